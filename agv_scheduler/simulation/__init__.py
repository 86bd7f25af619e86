"""A simulated shop, and the loop that lets the dispatcher run it. None of it needs ROS.

Start reading at `runs`. Each layer imports only from those below it:

- `runs`: `simulate`.
- `traffic_run`: what `simulate` adds to the fleet loop for a run with traffic.
- `closed_loop`, `fleet_loop`: join the dispatcher to a shop, the second through the bridge.
- `result`: what a run returns.
- `faults`: scenarios, and a shop in which their faults happen.
- `vda5050`: simulated VDA 5050 vehicles, and a shop for them.
- `shop`: the shop itself, with its vehicles, work stations and depots.
"""

from agv_scheduler.simulation.faults.scenario import Scenario, read_scenario
from agv_scheduler.simulation.result import Replan, SimulationResult, StalledError
from agv_scheduler.simulation.runs import simulate

__all__ = ["Replan", "Scenario", "SimulationResult", "StalledError", "read_scenario", "simulate"]
