"""A simulated shop, and the loop that lets the dispatcher run it."""

from agv_scheduler.simulation.closed_loop import StalledError
from agv_scheduler.simulation.faults.scenario import Scenario
from agv_scheduler.simulation.faults.scenario_file import read_scenario
from agv_scheduler.simulation.result import Replan, SimulationResult
from agv_scheduler.simulation.simulating import simulate

__all__ = ["Replan", "Scenario", "SimulationResult", "StalledError", "read_scenario", "simulate"]
