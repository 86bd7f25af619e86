"""Compare solvers' makespans on the same problems, with the same time and cores, one at a time."""

import argparse
import gc
import math
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean, median

from agv_scheduler.cli import console
from agv_scheduler.files import InputError, write_plan
from agv_scheduler.model import ShopState, check_plan
from agv_scheduler.search import lower_bound
from benchmarks.command import figure, markdown_table, new_parser, percent, run_command, run_log
from benchmarks.problems import Entry, UnsupportedError
from benchmarks.solvers import SOLVERS, Limits

_COLUMNS = (
    *("set", "problem", "solver", "seed"),
    *("makespan", "best_known", "lower_bound", "seconds", "time_limit", "note"),
)
_TOLERANCE = 1e-6  # seconds
_FAULTY = "FAULTY"


@dataclass(frozen=True)
class _Run:
    # None unless the solver gave a plan that keeps the rules.
    makespan: float | None
    seconds: float
    note: str


@dataclass
class _Row:
    entry: Entry
    bound: float
    runs: dict[str, list[_Run]] = field(default_factory=dict)

    def median(self, solver: str) -> float:
        """A run without a plan counts as worse than any with one."""
        return median(math.inf if it.makespan is None else it.makespan for it in self.runs[solver])


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("compare", __doc__, "each run", seconds=1.0)
    parser.add_argument(
        "--solvers",
        nargs="+",
        choices=SOLVERS,
        default=["hybrid"],
        metavar="NAME",
        help=f"any of {', '.join(SOLVERS)} (default: hybrid)",
    )
    parser.add_argument(
        "--plans", type=Path, metavar="DIR", help="save each plan as DIR/SET/NAME.SOLVER.SEED.json"
    )
    return run_command(parser.parse_args(argv), _compare)


def _compare(arguments: argparse.Namespace, entries: list[Entry]) -> int:
    solvers = list(dict.fromkeys(arguments.solvers))
    _prepare(solvers, entries, arguments.plans)
    rows: list[_Row] = []
    try:
        with run_log(arguments.csv, _COLUMNS, entries) as log:
            for entry in entries:
                row = _Row(entry, lower_bound(entry.problem, ShopState(), "makespan"))
                for solver in solvers:
                    for seed in range(arguments.seeds if SOLVERS[solver].searches else 1):
                        limits = Limits(arguments.time_limit, seed, arguments.threads)
                        run = _run(row, solver, limits, arguments.plans)
                        row.runs.setdefault(solver, []).append(run)
                        values = run.makespan, entry.best_known, round(row.bound, 3)
                        times = round(run.seconds, 3), limits.time_limit
                        log(entry.folder, entry.name, solver, seed, *values, *times, run.note)
                rows.append(row)
    finally:
        if rows:
            print(_tables(rows, solvers, arguments.time_limit))
    notes = (run.note for row in rows for runs in row.runs.values() for run in runs)
    return console.EXIT_FAILED if _FAULTY in notes else 0


def _prepare(solvers: list[str], entries: list[Entry], plans: Path | None) -> None:
    for folder in {plans / entry.folder for entry in entries} if plans else ():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    for solver in solvers:
        try:
            SOLVERS[solver].prepare()
        except ImportError as error:
            advice = "pip install -r benchmarks/requirements.txt"
            raise InputError(f"{solver}: {error}; run `{advice}`") from None


def _run(row: _Row, solver: str, limits: Limits, plans: Path | None) -> _Run:
    entry = row.entry
    gc.collect()
    began = time.perf_counter()
    try:
        plan, note = SOLVERS[solver].run(entry.problem, limits)
    except UnsupportedError as error:
        print(f"{entry.name}: {error}", file=sys.stderr)
        plan, note = None, "refused"
    seconds = time.perf_counter() - began
    if plan is None:
        return _Run(None, seconds, note or "no plan")
    if plans:
        write_plan(plan, plans / entry.folder / f"{entry.name}.{solver}.{limits.seed}.json")
    faults = [str(violation) for violation in check_plan(entry.problem, plan)]
    if not faults and plan.makespan < row.bound - _TOLERANCE:
        faults = [f"its makespan {plan.makespan} is below the lower bound {row.bound}"]
    if console.report_errors(f"the plan of {solver} for {entry.name}", faults):
        return _Run(None, seconds, _FAULTY)
    return _Run(plan.makespan, seconds, note)


def _tables(rows: list[_Row], solvers: list[str], time_limit: float) -> str:
    """A table for each folder."""
    tables = []
    for folder in dict.fromkeys(row.entry.folder for row in rows):
        members = [row for row in rows if row.entry.folder == folder]
        lines = [[folder, "Best known", "Lower bound", *solvers]]
        for row in members:
            known = row.entry.name, figure(row.entry.best_known), figure(row.bound)
            lines.append([*known, *(_cell(row, solver) for solver in solvers)])
        if rated := [(row, best) for row in members if (best := row.entry.best_known)]:
            bound_gap = percent(mean(row.bound / best - 1 for row, best in rated))
            lines.append(["Mean gap", "", bound_gap, *(_mean_gap(rated, it) for it in solvers)])
            lines.append(["At or below best", "", "", *(_hits(rated, it) for it in solvers)])
        overruns = (_overrun(members, solver, time_limit) for solver in solvers)
        lines.append(["Worst overrun", "", "", *overruns])
        tables.append(markdown_table(lines))
    return "\n\n".join(tables)


def _cell(row: _Row, solver: str) -> str:
    failures = [run.note for run in row.runs[solver] if run.makespan is None]
    value, best = row.median(solver), row.entry.best_known
    if _FAULTY in failures:
        return _FAULTY
    if value == math.inf:
        return failures[0]
    return figure(value) + (f" ({percent(value / best - 1)})" if best else "")


def _mean_gap(rated: list[tuple[_Row, float]], solver: str) -> str:
    gaps = [value / best - 1 for row, best in rated if (value := row.median(solver)) < math.inf]
    if not gaps:
        return ""
    return percent(mean(gaps)) + (f" on {len(gaps)}" if len(gaps) < len(rated) else "")


def _hits(rated: list[tuple[_Row, float]], solver: str) -> str:
    return f"{sum(row.median(solver) <= best + _TOLERANCE for row, best in rated)} of {len(rated)}"


def _overrun(rows: list[_Row], solver: str, time_limit: float) -> str:
    if not SOLVERS[solver].searches:
        return ""
    longest = max(run.seconds for row in rows for run in row.runs[solver])
    return f"{1000 * max(longest - time_limit, 0):,.0f} ms"


if __name__ == "__main__":
    sys.exit(main())
