"""The entry points of the executables. They import late, so that Ctrl-C is clean at once."""

import sys
from functools import partial

from agv_scheduler.ros.support.signals import StopSignals

# The executor gives up the GIL many times on the way to a goal. With Python's 5 ms, the search's
# and the plan publisher's threads would hold it up each time.
_SWITCH_INTERVAL_SECONDS = 0.0002


def run_scheduler() -> int:
    """Run the `scheduler` node, and return the exit code."""
    signals = StopSignals()
    sys.setswitchinterval(_SWITCH_INTERVAL_SECONDS)
    from agv_scheduler.ros.scheduler.node import Scheduler
    from agv_scheduler.ros.support.process import run_node

    return run_node("scheduler", partial(Scheduler, signals=signals), signals)


def run_simulated_fleet() -> int:
    """Run the `simulated_fleet` node, and return the exit code."""
    signals = StopSignals()
    from agv_scheduler.ros.simulation.fleet import SimulatedFleet
    from agv_scheduler.ros.support.process import run_node

    return run_node("simulated_fleet", SimulatedFleet, signals)


def run_live_page() -> int:
    """Run the `live_page` node, and return the exit code."""
    signals = StopSignals()
    from agv_scheduler.ros.nodes.live_page import LivePage
    from agv_scheduler.ros.support.process import run_node

    return run_node("live_page", LivePage, signals)


def run_vda5050_bridge() -> int:
    """Run the `vda5050_bridge` node, and return the exit code."""
    signals = StopSignals()
    from agv_scheduler.ros.nodes.vda5050_bridge import Vda5050Bridge
    from agv_scheduler.ros.support.process import run_node

    return run_node("vda5050_bridge", Vda5050Bridge, signals)


def run_simulated_vda5050_fleet() -> int:
    """Run the `simulated_vda5050_fleet` node, and return the exit code."""
    signals = StopSignals()
    from agv_scheduler.ros.simulation.vda5050_fleet import SimulatedVda5050Fleet
    from agv_scheduler.ros.support.process import run_node

    return run_node("simulated_vda5050_fleet", SimulatedVda5050Fleet, signals)
