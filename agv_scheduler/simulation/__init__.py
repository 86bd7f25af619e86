"""A simulated shop, and the loop that lets the dispatcher run it. None of it needs ROS.

Start reading at `closed_loop`. Each layer imports only from those below it:

- `closed_loop`: `simulate`, and the one loop that joins the dispatcher to a shop.
- `result`: what a run returns.
- `faults`: scenarios, and a shop in which their faults happen.
- `vda5050`: simulated VDA 5050 vehicles, and a shop for them.
- `shop`: the shop itself, with its vehicles, work stations and depots.
"""

from agv_scheduler.simulation.closed_loop import StalledError, simulate
from agv_scheduler.simulation.faults.scenario import Scenario, read_scenario
from agv_scheduler.simulation.result import Replan, SimulationResult

__all__ = ["Replan", "Scenario", "SimulationResult", "StalledError", "read_scenario", "simulate"]
