"""The executables. They import late, so that Ctrl-C is clean from the first moment."""

import sys

from agv_scheduler.ros.support.signals import StopSignals

# The executor gives up the GIL many times on the way to a goal. With Python's 5 ms, the search's
# and the plan publisher's threads would hold it up each time.
_GIL_TURN_SECONDS = 0.0002


def run_scheduler() -> int:
    signals = StopSignals()
    sys.setswitchinterval(_GIL_TURN_SECONDS)
    from agv_scheduler.ros.scheduler.node import Scheduler
    from agv_scheduler.ros.support.process import run_node

    return run_node("scheduler", lambda name, life: Scheduler(name, life, signals), signals)


def run_simulated_fleet() -> int:
    signals = StopSignals()
    from agv_scheduler.ros.simulation.fleet import SimulatedFleet
    from agv_scheduler.ros.support.process import run_node

    return run_node("simulated_fleet", SimulatedFleet, signals)


def run_live_page() -> int:
    signals = StopSignals()
    from agv_scheduler.ros.nodes.live_page import LivePage
    from agv_scheduler.ros.support.process import run_node

    return run_node("live_page", LivePage, signals)


def run_vda5050_bridge() -> int:
    signals = StopSignals()
    from agv_scheduler.ros.nodes.vda5050_bridge import Vda5050Bridge
    from agv_scheduler.ros.support.process import run_node

    return run_node("vda5050_bridge", Vda5050Bridge, signals)


def run_simulated_vda5050_fleet() -> int:
    signals = StopSignals()
    from agv_scheduler.ros.simulation.vda5050_fleet import SimulatedVda5050Fleet
    from agv_scheduler.ros.support.process import run_node

    return run_node("simulated_vda5050_fleet", SimulatedVda5050Fleet, signals)
