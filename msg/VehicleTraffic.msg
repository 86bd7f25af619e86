# Says that traffic control guides a vehicle on the plant's network, and where the vehicle is.
# Optional. Send it on every change, and about once a second, as the VDA 5050 bridge does.
# Such a vehicle gets a VehicleOutlook in place of move goals, so it must clear docks by itself.

std_msgs/Header header

string vehicle
string node              # the first at which it can change course; empty while that is not known
float64 seconds_to_node
string goal_id           # its open goal, if it has a route to that goal's dock
float64 seconds_to_dock  # with the waits that are expected on the way
bool is_queueing         # it waits for other vehicles, none of which has a fault
string held_up_by        # a vehicle with a fault that closes its way, if any
