# Drive to `station`, then pick or drop the part of `job`; a move only drives.
# It is repeated until the vehicle's state echoes `id`, and a repeat must do nothing.
# A vehicle gets its next goal only after it has reported the last one done or failed.

uint8 ACTION_MOVE=0
uint8 ACTION_PICK=1
uint8 ACTION_DROP=2

std_msgs/Header header

string id
string vehicle
uint8 action
string station  # for a move, it may be one of the plant's waiting places
string job      # empty for a move
