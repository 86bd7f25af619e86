"""What can go wrong in the simulated shop.

A `scenario` lists the faults. `channel` applies those of the network, `durations` those that
cost time, and `faulty_shop` all others.
"""
