# The runs that a station has yet to start, in order. It replaces the order before it.
# An `any` station starts only what is ordered. A `fifo` station runs parts as they come, and
# needs its order only where a part's next operation could be done there or elsewhere.

std_msgs/Header header

string station
OrderedRun[] runs
