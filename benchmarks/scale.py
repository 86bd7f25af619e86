"""Measure the time to the first plan and the peak memory, as a problem's jobs are multiplied."""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from agv_scheduler import check_plan, read_problem, solve
from benchmarks.command import figure, markdown_table
from benchmarks.problems import with_job_count


def measure(path: Path, factor: int, time_limit: float) -> list[str]:
    problem = read_problem(path)
    problem = with_job_count(problem, factor * len(problem.jobs))
    first = solve(problem, time_limit=0)
    searched = solve(problem, time_limit=time_limit)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if faults := check_plan(problem, first.plan) + check_plan(problem, searched.plan):
        raise RuntimeError(f"a plan breaks a rule: {faults[0]}")
    return [
        f"{len(problem.jobs):,}",
        f"{first.seconds:.2f} s",
        figure(first.value),
        f"{searched.seconds:.2f} s",
        figure(searched.value),
        figure(searched.lower_bound),
        f"{megabytes:.0f} MB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("--factors", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    rows = [["Jobs", "First plan", "Makespan", "Search", "Makespan", "Bound", "Peak memory"]]
    for factor in arguments.factors:
        # A process of its own, so that the peak is this size's alone.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows.append(
                pool.submit(measure, arguments.problem, factor, arguments.time_limit).result()
            )
    print(markdown_table(rows))


if __name__ == "__main__":
    main()
