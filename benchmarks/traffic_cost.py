"""What traffic costs: a shop's makespan as planned, as run without traffic, and as run with it."""

import argparse
import sys
from statistics import mean

from agv_scheduler import InputError, read_problem, simulate, solve
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.simulation.fleet_loop import FleetLoop
from agv_scheduler.vda5050.config.fleet import read_fleet
from benchmarks.command import figure, markdown_table, percent


def main() -> int:
    """Print a table of the three makespans, over several seeds."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.traffic_cost", description=__doc__)
    parser.add_argument("problem")
    parser.add_argument("fleet")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--generations", type=int, default=10, help="for each search")
    arguments = parser.parse_args()
    try:
        problem = read_problem(arguments.problem)
        if problem.network is None:
            raise InputError(f"{arguments.problem}: has no network")
        fleet = read_fleet(arguments.fleet, problem)
    except InputError as error:
        parser.error(str(error))
    planned, without, with_traffic = [], [], []
    for seed in range(max(arguments.seeds, 1)):
        limits = {"generation_limit": arguments.generations, "seed": seed, "threads": 1}
        planned.append(solve(problem, **limits).plan.makespan)
        without.append(simulate(problem, **limits).trace.makespan)
        settings = DispatchSettings(objective="makespan", time_limit=None, **limits)
        loop = FleetLoop(problem, fleet, settings)
        with_traffic.append(loop.run().makespan)
    rows = [["Makespan, s", "Mean", "Least", "Most", "Against the plan"]]
    for name, spans in (
        ("The plan", planned),
        ("Run without traffic", without),
        ("Run with traffic", with_traffic),
    ):
        figures = (figure(of(spans)) for of in (mean, min, max))
        rows.append([name, *figures, percent(mean(spans) / mean(planned) - 1)])
    print(markdown_table(rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
