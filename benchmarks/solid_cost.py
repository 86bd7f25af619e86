"""Measure what solid vehicles cost against point vehicles, without and with waiting places.

Each shop runs a batch, for its makespan, and jobs that arrive at random, for their mean flow time.
The searches have a generation limit, so the figures do not depend on the machine.
"""

import argparse
import random
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from agv_scheduler import Problem, check_plan, simulate
from agv_scheduler.cli import console, number_between
from benchmarks.arrivals import as_batch, seconds_per_job, with_arrivals
from benchmarks.command import markdown_table, percent, run_command
from benchmarks.problems import Entry

LOAD = 0.8
_HEADINGS = ["Makespan", "With waiting places", "Flow time", "With waiting places"]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.solid_cost", description=__doc__)
    add, count = parser.add_argument, number_between(int, 1, 100_000)
    add("paths", nargs="+", type=Path, metavar="PATH", help="a problem, or a folder of them")
    add("--seeds", type=count, default=3, metavar="N", help="seeds 0 to N-1 (default: 3)")
    add("--jobs", type=count, default=36, metavar="N", help="that arrive in a run (default: 36)")
    generations = number_between(int, 0, 100_000)
    add("--generation-limit", type=generations, default=1, metavar="N", help="(default: 1)")
    add("--vehicles", type=count, metavar="N", help="for job-shop text files (default: 2)")
    return run_command(parser.parse_args(argv), _compare)


def with_waiting_places(problem: Problem) -> Problem:
    """Add one waiting place at each station that has a limit on its docks."""
    limited = (it.id for it in problem.stations if problem.dock_count(it))
    places = [{"id": f"beside {name}", "near": name} for name in limited]
    return Problem(**{**dict(problem), "waiting_places": places})


def _compare(arguments: argparse.Namespace, entries: list[Entry]) -> int:
    errors: list[str] = []

    def value(problem: Problem, seed: int, is_batch: bool, are_solid: bool) -> float:
        result = simulate(
            problem,
            generation_limit=arguments.generation_limit,
            seed=seed,
            threads=1,
            objective="makespan" if is_batch else "balanced",
            solid_vehicles=are_solid,
        )
        errors.extend([*result.failures, *map(str, check_plan(problem, result.trace))])
        return result.trace.makespan if is_batch else result.flow_time

    def costs(problems: list[Problem], is_batch: bool) -> list[float]:
        runs = list(enumerate(problems))
        point = mean(value(it, seed, is_batch, False) for seed, it in runs)
        solid = mean(value(it, seed, is_batch, True) for seed, it in runs)
        roomy = mean(value(with_waiting_places(it), seed, is_batch, True) for seed, it in runs)
        return [solid / point - 1, roomy / point - 1]

    rows, seeds = [], range(arguments.seeds)
    for entry in entries:
        gap = seconds_per_job(entry.problem, entry.best_known) / LOAD
        streams = [
            with_arrivals(entry.problem, arguments.jobs, gap, random.Random(it)) for it in seeds
        ]
        rows.append(
            [*costs([as_batch(entry.problem) for _ in seeds], True), *costs(streams, False)]
        )
    lines = [
        [entry.name, str(len(entry.problem.vehicles)), *map(percent, row)]
        for entry, row in zip(entries, rows, strict=True)
    ]
    means = (percent(mean(column)) for column in zip(*rows, strict=True))
    print(markdown_table([["Shop", "Vehicles", *_HEADINGS], *lines, ["Mean", "", *means]]))
    return console.report_errors("the runs", errors)


if __name__ == "__main__":
    sys.exit(main())
