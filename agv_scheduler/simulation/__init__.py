"""A simulated shop, and the loop that lets the dispatcher run it."""

from agv_scheduler.simulation.closed_loop import StalledError, simulate
from agv_scheduler.simulation.result import Replan, SimulationResult

__all__ = ["Replan", "SimulationResult", "StalledError", "simulate"]
