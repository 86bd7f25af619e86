# Whether a vehicle takes work. Optional: one that never sends it is available.
# Send it on every change, and about once a second. Its VehicleState must go on meanwhile.

uint8 AVAILABILITY_AVAILABLE=0
uint8 AVAILABILITY_FINISHING=1    # it delivers what it has on board, as with a low battery
uint8 AVAILABILITY_UNAVAILABLE=2  # it gets no goal, as in manual mode; the one that it has stands

std_msgs/Header header

string vehicle
uint8 availability
string reason  # for people
