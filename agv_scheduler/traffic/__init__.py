"""Traffic control on a guide-path network. It knows no protocol, and no scheduler.

- `reservations` keeps vehicles apart: which vehicle may use which node, and in what order.
- `berth_allocation` decides which berth each vehicle drives to.
- `map_matching` finds the node or lane that a vehicle is on.

A berth is a dock, a parking place or a charger. A trip is a vehicle's route to a berth.
"""
