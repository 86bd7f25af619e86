# The scheduler has taken a goal back. The vehicle stops, leaves the transfer undone, and reports
# the goal as GOAL_FAILED. It is repeated while the vehicle reports the goal as under way, or is
# silent.
# A transfer that has begun is finished and reported as usual. A goal that has ended stays as it is.
# A withdrawal may overtake its goal, which the vehicle then never starts.

std_msgs/Header header

string vehicle
string goal_id  # of the TransportGoal
