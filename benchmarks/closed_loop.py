"""Compare mean flow times while jobs arrive over time: the dispatcher against both rules."""

import argparse
import random
import sys
from collections.abc import Sequence
from itertools import product
from statistics import mean

from agv_scheduler.cli import console, number_between
from agv_scheduler.model import Plan, Problem, check_plan
from agv_scheduler.search import solve
from agv_scheduler.simulation import simulate
from benchmarks.command import figure, markdown_table, new_parser, percent, run_command, run_log
from benchmarks.peers.dispatch_rules import RULES, run_rule
from benchmarks.problems import Entry

_DISPATCHER = "dispatcher"
_CONTROLLERS = (_DISPATCHER, *RULES)
_COLUMNS = ("set", "problem", "load", "seed", "controller", "mean_flow_time", "makespan")


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("closed_loop", __doc__, "each replan", seconds=0.1)
    parser.add_argument(
        "--load",
        nargs="+",
        type=number_between(float, 0.01, 100),
        default=[0.6, 0.8, 1.0],
        metavar="SHARE",
        help="arrival rates, as shares of the best known throughput (default: 0.6 0.8 1.0)",
    )
    return run_command(parser.parse_args(argv), _compare)


def with_arrivals(problem: Problem, mean_gap: float, seed: int) -> Problem:
    """The jobs in their listed order, released by a Poisson process that starts with the first."""
    rng, release, jobs = random.Random(seed), 0.0, []
    for job in problem.jobs:
        jobs.append(job.model_copy(update={"release": round(release, 3)}))
        release += rng.expovariate(1) * mean_gap
    return Problem.of(problem.plant, jobs)


def _compare(arguments: argparse.Namespace, entries: list[Entry]) -> int:
    lines = [["Problem", "Load", *_CONTROLLERS, "Against the better rule"]]
    changes: dict[float, list[float]] = {load: [] for load in arguments.load}
    exit_code = 0
    try:
        with run_log(arguments.csv, _COLUMNS, entries) as log:
            for entry in entries:
                job_time = _best_makespan(entry, arguments.threads) / len(entry.problem.jobs)
                for load in changes:
                    flows: dict[str, list[float]] = {name: [] for name in _CONTROLLERS}
                    for seed, name in product(range(arguments.seeds), _CONTROLLERS):
                        problem = with_arrivals(entry.problem, job_time / load, seed)
                        trace, faults = _run(problem, name, seed, arguments)
                        exit_code |= console.report_errors(f"{name} on {entry.name}", faults)
                        flows[name].append(_mean_flow_time(problem, trace))
                        values = round(flows[name][-1], 3), round(trace.makespan, 3)
                        log(entry.folder, entry.name, load, seed, name, *values)
                    ours, *rules = (mean(flows[name]) for name in _CONTROLLERS)
                    changes[load].append(ours / min(rules) - 1 if min(rules) else 0.0)
                    figures = map(figure, (ours, *rules))
                    lines.append([entry.name, f"{load:g}", *figures, percent(changes[load][-1])])
    finally:
        for load, values_at_load in changes.items():
            if values_at_load:
                blanks = [""] * len(_CONTROLLERS)
                lines.append(["Mean", f"{load:g}", *blanks, percent(mean(values_at_load))])
        if len(lines) > 1:
            print(markdown_table(lines))
    return exit_code


def _best_makespan(entry: Entry, threads: int | None) -> float:
    if entry.best_known:
        return entry.best_known
    batch = with_arrivals(entry.problem, mean_gap=0, seed=0)
    return solve(batch, time_limit=1, threads=threads).plan.makespan


def _run(
    problem: Problem, controller: str, seed: int, arguments: argparse.Namespace
) -> tuple[Plan, list[str]]:
    if controller in RULES:
        trace, failures = run_rule(problem, controller), tuple[str, ...]()
    else:
        result = simulate(
            problem,
            objective="flow_time",
            time_limit=arguments.time_limit,
            seed=seed,
            threads=arguments.threads,
        )
        trace, failures = result.trace, result.failures
    return trace, [*failures, *map(str, check_plan(problem, trace))]


def _mean_flow_time(problem: Problem, trace: Plan) -> float:
    ends = trace.job_ends()
    return mean(ends[job.id] - job.release for job in problem.jobs)


if __name__ == "__main__":
    sys.exit(main())
