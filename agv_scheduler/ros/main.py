"""The executables. They import late, so that Ctrl-C is clean from the first moment."""

from agv_scheduler.ros.signals import StopSignals


def run_scheduler() -> int:
    signals = StopSignals()
    from agv_scheduler.ros.process import run_node
    from agv_scheduler.ros.scheduler import Scheduler

    return run_node("scheduler", lambda name, life: Scheduler(name, life, signals), signals)


def run_simulated_fleet() -> int:
    signals = StopSignals()
    from agv_scheduler.ros.process import run_node
    from agv_scheduler.ros.simulated_fleet import SimulatedFleet

    return run_node("simulated_fleet", SimulatedFleet, signals)
