# The whole state of a work station. Send it on every change, and about once a second.
# Parts go by their job's id, and are listed from the end of their drop to the end of their pick.
# Depots do not report.

uint8 MACHINE_IDLE=0      # empty, or holding a part that it has not started
uint8 MACHINE_WORKING=1
uint8 MACHINE_FINISHED=2  # the part is done and still on the machine
uint8 MACHINE_DOWN=3      # broken down; the dock still works

std_msgs/Header header  # a state stamped before the station's last one is ignored

string station
string[] input        # oldest first
string machine        # empty: no part
uint8 machine_status
string[] output       # oldest first
string last_run_id    # the OrderedRun that the machine started last; optional at `fifo` stations
