# A new job: one part and its route. Only `id` and `operations` have to be set.
# Send it again until `job_status` answers; a repeat with the same content does nothing.

std_msgs/Header header

string id
JobOperation[] operations        # in the order that they are done

int32 size 1                     # room that the part takes on a vehicle
builtin_interfaces/Time release  # when the part is at its source; zero: now
string source                    # a depot; empty: the plant's first
string sink                      # a depot; empty: the plant's first
bool no_sink                     # the part leaves the shop when its last operation ends
builtin_interfaces/Time due      # zero: no due time
float64 priority 1.0             # a weight, 0 or more
