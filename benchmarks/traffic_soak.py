"""Run random layouts through the VDA 5050 bridge, and count meetings and deadlocks."""

import argparse
import random
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial

from agv_scheduler import check_plan
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.simulation import StalledError
from agv_scheduler.simulation.faults.durations import noisy
from agv_scheduler.simulation.fleet_loop import FleetLoop
from agv_scheduler.vda5050.config.settings import BridgeSettings
from benchmarks.random_layouts import random_layout

# It is the traffic that is on trial, so the first feasible plan and few heartbeats will do.
QUICK_PLANS = DispatchSettings(
    time_limit=None,
    generation_limit=0,
    threads=1,
    replan_interval=300,
    drift_tolerance=1e6,
    silence_timeout=150,
    settle_time=150,
    stall_timeout=None,
)


def soak_loop(seed: int, with_faults: bool, counts: Counter[str]) -> FleetLoop:
    """Set up the run of one random layout. Its faults are added to `counts` as they happen."""
    rng = random.Random(seed)
    problem, fleet = random_layout(rng)
    loop = FleetLoop(
        problem,
        fleet,
        QUICK_PLANS,
        settings=BridgeSettings(base_length=rng.choice([0, 5, 25, 1000]), report_period=60),
        tick=5.0,
        durations=noisy(rng.choice([0.2, 0.5, 0.9]), seed),
        latency=rng.choice([0.0, 0.1, 0.4]),
        line_guided=frozenset(each.id for each in problem.vehicles if rng.random() < 0.2),
        seed=seed,
    )
    for vehicle in loop.vehicles.values():
        vehicle.battery.charge = rng.choice([100.0, 100.0, 100.0, 20.3])
    if with_faults:
        _add_faults(loop, rng, counts)
    return loop


def _add_faults(loop: FleetLoop, rng: random.Random, counts: Counter[str]) -> None:
    loss = rng.choice([0.0, 0.02, 0.15])
    loop.loses = lambda message: rng.random() < loss
    # One fault a vehicle at a time, and none before all have been heard.
    for name in rng.sample(sorted(loop.vehicles), rng.randint(1, len(loop.vehicles))):
        vehicle, seconds = loop.vehicles[name], rng.choice([1, 10, 100])
        faults = {
            "drop-offs": (partial(loop.disconnect, name), partial(loop.connect, name)),
            "reboots": (partial(vehicle.reboot, seconds), lambda: None),
            "manual modes": [partial(vehicle.set_mode, mode) for mode in ("MANUAL", "AUTOMATIC")],
            "fatal errors": [partial(vehicle.set_fatal_error, text) for text in ("no drive", "")],
        }
        kind = rng.choice(sorted(faults))
        _schedule_fault(loop, counts, kind, rng.uniform(20, 400), seconds, *faults[kind])
    for start in range(20, 420, 100):
        if rng.random() < 0.4:
            begin, seconds = start + rng.uniform(0, 60), rng.choice([0.01, 3, 30])
            loses_state = rng.random() < 0.3
            kind = "bridge restarts" + (" without its state" if loses_state else "")
            kill = partial(loop.kill_bridge, loses_state)
            _schedule_fault(loop, counts, kind, begin, seconds, kill, loop.start_bridge)


def _schedule_fault(
    loop: FleetLoop,
    counts: Counter[str],
    kind: str,
    start: float,
    seconds: float,
    begin: Callable[[], object],
    end: Callable[[], object],
) -> None:
    loop.at(start, partial(counts.update, [kind]))
    loop.at(start, begin)
    loop.at(start + seconds, end)


def soak(seeds: range, with_faults: bool = False) -> tuple[Counter[str], dict[int, str]]:
    """Run each seed. Return the counts of all runs, and the first fault of each that went wrong."""
    counts, wrong = Counter[str](), {}
    for seed in seeds:
        loop = soak_loop(seed, with_faults, counts)
        try:
            trace = loop.run()
            violations = check_plan(loop.problem, trace, any_durations=True)
            faults = [*loop.shop.failures, *loop.notices, *(each.message for each in violations)]
        except StalledError as error:
            faults = [str(error)]
            counts["deadlocks"] += 1
        if faults:
            wrong[seed] = faults[0]
        counts.update(
            layouts=1,
            vehicles=len(loop.vehicles),
            transfers=loop.shop.finished_transfers,
            meetings=len(loop.shop.meetings),
            deadlocks=0,
        )
    return counts, wrong


def main() -> int:
    """Run the soak, print its counts, and return the exit code."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.traffic_soak", description=__doc__)
    parser.add_argument("--layouts", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--faults", action="store_true", help="lose messages, reboot, and so on")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.layouts)
    counts, wrong = soak(seeds, arguments.faults)
    for seed, fault in wrong.items():
        print(f"seed {seed}: {fault}")
    print(", ".join(f"{count:,} {name}" for name, count in sorted(counts.items())))
    print(f"{len(wrong)} layouts went wrong")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
