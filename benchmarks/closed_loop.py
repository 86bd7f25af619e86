"""Compare the scheduler with the dispatching rules in a running shop.

flow:   mean flow time while jobs arrive at random, against the best rule
due:    weighted tardiness when they have due dates, against the earliest-due-date rule
batch:  the makespan when all jobs are there at the start, against the objective `makespan`
"""

import argparse
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from agv_scheduler import solve
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.cli import console, number_between
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.files import InputError
from agv_scheduler.model import Plan, Problem, check_plan
from agv_scheduler.simulation.closed_loop import ClosedLoop
from benchmarks.arrivals import as_batch, seconds_per_job, with_arrivals, with_due_dates
from benchmarks.closed_loop_tables import FOR_MAKESPAN, HINDSIGHT, SCHEDULER, Case, Results, tables
from benchmarks.command import run_command, run_log
from benchmarks.peers.dispatch_rules import RULES, run_rule
from benchmarks.peers.multi_load_rules import MULTI_LOAD_RULES, run_multi_load_rule
from benchmarks.plain_shops import PLAIN_SHOPS, plain_shop
from benchmarks.problems import Entry

_COLUMNS = ("measure", "set", "shop", "load", "seed", "contender", "value", "searches")
_RULES_BY_MEASURE = {"flow": (*RULES, "greedy"), "due": (*RULES, *MULTI_LOAD_RULES), "batch": ()}


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(_parser().parse_args(argv), _compare)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.closed_loop",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    count = {"type": number_between(int, 1, 100_000), "metavar": "N"}
    seconds = {"type": number_between(float, 0, 10**9), "metavar": "S"}
    add: Callable[..., object] = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH", help="a problem, or a folder of them")
    add(
        "--shops",
        nargs="+",
        metavar="NAME",
        help=f"only these of the problems, and of the plain shops {', '.join(PLAIN_SHOPS)}",
    )
    measures = list(_RULES_BY_MEASURE)
    add("--measure", nargs="+", choices=measures, default=measures, help="(default: all)")
    loads = {"nargs": "+", "type": number_between(float, 0.01, 100), "metavar": "SHARE"}
    add(
        "--load",
        **loads,
        default=[0.6, 0.8, 0.95],
        help="arrival rates, as shares of the best known throughput (default: 0.6 0.8 0.95)",
    )
    add("--due-load", **loads, help="other rates for the measure `due`")
    add("--jobs", **count, default=36, help="jobs that arrive in one run (default: %(default)s)")
    add("--seeds", **count, default=1, help="seeds 0 to N-1 (default: %(default)s)")
    add(
        "--allowance",
        type=number_between(float, 1, 100),
        default=1.5,
        metavar="FACTOR",
        help="a job's mean time until it is due, over its work content (default: %(default)s)",
    )
    add(
        "--hindsight",
        **seconds,
        help="for `flow`: also search this long from the scheduler's trace, knowing all arrivals",
    )
    add("--rules-only", action="store_true", help="leave the scheduler out")
    add("--vehicles", **count, help="for job-shop text files (default: 2)")
    add("--csv", type=Path, metavar="FILE", help="write a row here after each run")
    add = parser.add_argument_group(
        "the scheduler, by default as the node runs point vehicles"
    ).add_argument
    add("--objective", choices=OBJECTIVES)
    add("--time-limit", **seconds, help="seconds for each search")
    add("--generation-limit", **count, help="generations for each search, in place of seconds")
    add("--threads", **count)
    add("--search-delay", **seconds, default=0.0, help="shop seconds that a search takes")
    return parser


@dataclass
class _Shop:
    group: str
    name: str
    problem: Problem
    best_known: float | None = None

    @cached_property
    def seconds_per_job(self) -> float:
        return seconds_per_job(self.problem, self.best_known)


class _Run(NamedTuple):
    trace: Plan
    searches: int | None = None
    # The commands that the shop refused.
    failures: Sequence[str] = ()


def _compare(arguments: argparse.Namespace, entries: list[Entry]) -> int:
    shops = _chosen_shops(entries, arguments.shops)
    results: Results = {}
    exit_code = 0
    try:
        with run_log(arguments.csv, _COLUMNS, entries) as log:
            for case, shop in _cases(arguments, shops):
                values: dict[str, list[float]] = {}
                for seed in range(arguments.seeds):
                    problem = _problem(case, shop, seed, arguments)
                    for name, (trace, searches, failures) in _runs(case, problem, seed, arguments):
                        faults = [*failures, *map(str, check_plan(problem, trace))]
                        exit_code |= console.report_errors(f"{name} on {shop.name}", faults)
                        value = _value(case.measure, problem, trace)
                        values.setdefault(name, []).append(value)
                        log(*case, seed, name, round(value, 3), searches)
                if values:
                    results[case] = {name: mean(runs) for name, runs in values.items()}
    finally:
        if results:
            print(tables(results))
    return exit_code


def _chosen_shops(entries: list[Entry], names: list[str] | None) -> list[_Shop]:
    shops = [_Shop(it.folder, it.name, it.problem, it.best_known) for it in entries]
    shops += [_Shop("plain", name, plain_shop(name)) for name in PLAIN_SHOPS]
    known = [shop.name for shop in shops]
    for name in names or ():
        if name not in known:
            raise InputError(f"--shops: there is no {name!r} among {', '.join(known)}")
    return [shop for shop in shops if shop.name in (names or known)]


def _cases(arguments: argparse.Namespace, shops: list[_Shop]) -> Iterator[tuple[Case, _Shop]]:
    loads = {"flow": arguments.load, "due": arguments.due_load or arguments.load, "batch": [None]}
    for measure, shop in product(arguments.measure, shops):
        for load in loads[measure]:
            yield Case(measure, shop.group, shop.name, load), shop


def _problem(case: Case, shop: _Shop, seed: int, arguments: argparse.Namespace) -> Problem:
    if case.load is None:
        return as_batch(shop.problem)
    # Each case has a stream of its own, so that chance evens out in the means over the cases.
    rng = random.Random(f"{case.shop} {case.load} {seed}")
    problem = with_arrivals(shop.problem, arguments.jobs, shop.seconds_per_job / case.load, rng)
    return with_due_dates(problem, arguments.allowance, rng) if case.measure == "due" else problem


def _contenders(case: Case, arguments: argparse.Namespace) -> tuple[str, ...]:
    rules = _RULES_BY_MEASURE[case.measure]
    if arguments.rules_only:
        return rules
    return (*rules, SCHEDULER) if rules else (FOR_MAKESPAN, SCHEDULER)


def _runs(
    case: Case, problem: Problem, seed: int, arguments: argparse.Namespace
) -> Iterator[tuple[str, _Run]]:
    """Yield each contender with its run."""
    for name in _contenders(case, arguments):
        yield name, (run := _run(problem, name, seed, arguments))
        if name == SCHEDULER and case.measure == "flow" and arguments.hindsight:
            found = solve(
                problem,
                objective="flow_time",
                initial_plan=run.trace,
                time_limit=arguments.hindsight,
                seed=seed,
            )
            yield HINDSIGHT, _Run(found.plan)


def _run(problem: Problem, contender: str, seed: int, arguments: argparse.Namespace) -> _Run:
    if contender in RULES:
        return _Run(run_rule(problem, contender))
    if contender in MULTI_LOAD_RULES:
        return _Run(run_multi_load_rule(problem, contender))
    options = {
        name: value
        for name in ("objective", "time_limit", "generation_limit", "threads")
        if (value := getattr(arguments, name)) is not None
    }
    if arguments.generation_limit:
        options.setdefault("time_limit", None)
    if contender == FOR_MAKESPAN:
        options["objective"] = "makespan"
    settings = DispatchSettings(seed=seed, **options)
    result = ClosedLoop(problem, settings, search_delay=arguments.search_delay).run()
    return _Run(result.trace, len(result.replans), result.failures)


def _value(measure: str, problem: Problem, trace: Plan) -> float:
    ends = trace.job_ends()
    if measure == "flow":
        return mean(ends[job.id] - job.release for job in problem.jobs)
    if measure == "due":
        dated = ((job, job.due) for job in problem.jobs if job.due is not None)
        return mean(job.priority * max(0.0, ends[job.id] - due) for job, due in dated)
    return trace.makespan


if __name__ == "__main__":
    sys.exit(main())
