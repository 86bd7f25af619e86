"""Traffic control on a guide-path network. It knows no protocol, and no scheduler.

- `berth_allocation` decides which berth each vehicle drives to, and when.
- `route_search` finds a route in time, and its places in the queues.
- `forecast` works out from the queues when each move will happen.
- `reservations` keeps vehicles apart: which vehicle may use which zone, and in what order.
- `trip` has the data that all of these share.
- `map_matching` finds the node or lane that a vehicle is on.

A berth is a dock, a parking place or a charger. A trip is a vehicle's route to a berth.
"""
