# The whole state of a vehicle. Send it on every change, and about once a second.

uint8 GOAL_NONE=0          # no goal yet
uint8 GOAL_DRIVING=1       # accepted, and on the way or waiting
uint8 GOAL_TRANSFERRING=2  # optional: the pick or drop has begun
uint8 GOAL_DONE=3
uint8 GOAL_FAILED=4

std_msgs/Header header  # a state stamped before the vehicle's last one is ignored

string vehicle
string station     # where it is, or where it was last; a place that is no station changes nothing
string[] parts     # on board, by job id
string goal_id     # of the last TransportGoal that it accepted
uint8 goal_status
string message     # why that goal failed, for people
