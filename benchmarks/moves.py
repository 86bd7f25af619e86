"""Count how often each move of the local search is tried on a problem, and how often it pays."""

import argparse
from pathlib import Path

from agv_scheduler import ShopState, read_problem
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.search import compile_kernels
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.run import run_search
from benchmarks.command import markdown_table


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.moves", description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("--generation-limit", type=int, default=10)
    parser.add_argument("--objective", choices=OBJECTIVES, default="makespan")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args(argv)
    planning_input = PlanningInput(
        read_problem(arguments.problem), ShopState(), arguments.objective
    )
    compile_kernels()
    budget = Budget(None, arguments.generation_limit)
    outcome = run_search(planning_input, budget, arguments.seed, threads=None)
    rows = [["Move", "Tried", "Accepted", "Improved"]]
    for name, counts in outcome.move_counts.items():
        rows.append([name, *(f"{count:,}" for count in counts)])
    print(markdown_table(rows))
    print(f"\n{arguments.objective}: {outcome.schedule.value:g}")


if __name__ == "__main__":
    main()
