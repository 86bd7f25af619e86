# The scheduler has taken a goal back. The vehicle stops, leaves the transfer undone, and reports
# the goal as GOAL_FAILED. It is repeated while the vehicle reports the goal as under way.

std_msgs/Header header

string vehicle
string goal_id  # of the TransportGoal
