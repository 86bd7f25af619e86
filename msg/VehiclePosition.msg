# Where a vehicle is on the plant's network, for displays. Sent a few times a second.

std_msgs/Header header

string vehicle
string map
float64 x          # m
float64 y          # m
float64 theta      # rad
string[] reserved  # the nodes that it holds, from the last one that it has reached
string[] route     # the nodes after those, to the end of its trip
float64 battery    # per cent; negative: not known
