# In place of BufferState, for a `fifo` station that counts its parts and cannot tell them apart.
# Send it on every change, and about once a second.
# A part is counted from the end of its drop to the end of its pick.

uint8 MACHINE_IDLE=0      # empty, or holding a part that it has not started
uint8 MACHINE_WORKING=1
uint8 MACHINE_FINISHED=2  # the part is done and still on the machine
uint8 MACHINE_DOWN=3      # broken down; the dock still works

std_msgs/Header header  # a state stamped before the station's last one is ignored

string station
int32 input
int32 machine       # 0 or 1
uint8 machine_status
int32 output
string last_run_id  # optional: the OrderedRun that the machine started last
