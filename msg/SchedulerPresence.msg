# A scheduler's heartbeat, by which two in one namespace notice each other.

std_msgs/Header header

string id  # new at each start
