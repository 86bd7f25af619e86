"""`agv-scheduler sweep`: compares the plant with variants that have other fleets and buffers."""

from __future__ import annotations

import argparse
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from agv_scheduler.cli import console
from agv_scheduler.cli.arguments import (
    Commands,
    add_command,
    add_problem_arguments,
    add_search_flags,
    number_between,
)
from agv_scheduler.cli.common import load_problem, load_search
from agv_scheduler.sweep.sizes import ONE_MORE, Size, SweepError, parse_sizes

if TYPE_CHECKING:
    from agv_scheduler.model import Problem
    from agv_scheduler.sweep.comparison import Comparison
    from agv_scheduler.sweep.variants import Variant

_WIDTH = 100


def register(commands: Commands) -> None:
    """Add the `sweep` command and its arguments to the parser."""
    purpose = "find out whether more vehicles, larger ones or bigger buffers help most"
    command = add_command(commands, "sweep", _run, purpose)
    command.epilog = (
        "SIZES is a list such as 1,2,4 or 1-3; +1 is one more than now. Every combination is "
        "planned, and so is the plant as it is. With none of the three flags, each is +1. "
        "If the plant has a network, each search is a simulated run with traffic. Its replans "
        "share the time limit, and each has the generation limit."
    )
    add_problem_arguments(command, fleet_flag=False)
    for flag, parse, meaning in (
        ("--vehicles", _sizes(1, 1024), "numbers of vehicles; new ones are copies of the last"),
        ("--capacity", _sizes(1, 10**6), "capacities of each vehicle"),
        ("--buffers", _sizes(0, 10**6, True), "places in each input and output; also unlimited"),
    ):
        command.add_argument(
            flag, type=parse, action="extend", default=[], metavar="SIZES", help=meaning
        )
    command.add_argument(
        "--station",
        action="append",
        default=[],
        metavar="ID",
        help="vary only this station's buffers; may be repeated (default: all work stations)",
    )
    command.add_argument(
        "--repeats",
        type=number_between(int, 1, 100),
        default=3,
        metavar="N",
        help="searches of each variant, with seeds in a row, to show the noise (default: 3)",
    )
    command.add_argument(
        "--traffic",
        action=argparse.BooleanOptionalAction,
        help="run each variant with traffic, or only plan it (default: traffic, given a network)",
    )
    add_search_flags(command, "each search", algorithm_flag=False)
    command.add_argument("--output", metavar="FILE", help="write the table here: .csv or .xlsx")
    command.add_argument("--report", metavar="FILE", help="write the charts here, as HTML")


def _sizes(least: int, most: int, may_be_unlimited: bool = False) -> Callable[[str], list[Size]]:
    def parse(text: str) -> list[Size]:
        try:
            return parse_sizes(text, least, most, may_be_unlimited=may_be_unlimited)
        except SweepError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _run(arguments: argparse.Namespace) -> int:
    try:
        if arguments.output and Path(arguments.output).suffix.lower() not in (".csv", ".xlsx"):
            raise SweepError(f"--output {arguments.output}: name the table .csv or .xlsx")
        problem = load_problem(arguments, arguments.output, arguments.report)
        variants = _variants(problem, arguments)
    except SweepError as error:
        console.warn(str(error))
        return console.EXIT_BAD_INPUT
    load_search("hybrid")
    from agv_scheduler.cli.sweep_trials import compare

    stop = console.StopRequest()
    with console.on_interrupt(stop):
        comparison = compare(problem, variants, arguments, stop)
        try:
            _show(comparison, console.text_stream(arguments.report))
        finally:
            _save(problem, comparison, arguments)
    return 0


def _variants(problem: Problem, arguments: argparse.Namespace) -> list[Variant]:
    from agv_scheduler.sweep.variants import make_variants

    if not problem.jobs:
        raise SweepError(f"{arguments.problem} has no jobs to size the plant for")
    if arguments.traffic and problem.network is None:
        raise SweepError(
            f"{arguments.problem}: --traffic needs a `network`, and the plant has none"
        )
    sizes = [arguments.vehicles, arguments.capacity, arguments.buffers]
    if not any(sizes):
        sizes = [[ONE_MORE]] * 3
    vehicles, capacity, buffers = sizes
    if arguments.station and not buffers:
        raise SweepError("--station chooses whose buffers to vary, so it needs --buffers")
    variants = make_variants(problem, vehicles, capacity, buffers, arguments.station)
    if buffers and not any("buffers" in it.changes for it in variants):
        current = variants[0].labels["buffers"]
        console.warn(f"the buffers are not varied: these sizes leave them as they are ({current})")
    if len(variants) == 1:
        raise SweepError("these sizes are the plant's own, so there is nothing to compare")
    return variants


def _show(comparison: Comparison, stream: TextIO) -> None:
    from agv_scheduler.sweep.summary import summarise
    from agv_scheduler.sweep.table import text_rows

    rows = text_rows(comparison)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *figures, evidence in rows:
        print(*map(str.rjust, figures, widths), evidence, sep="  ", file=stream)
    answer, details, caveats = summarise(comparison)
    paragraphs = [
        "\n".join(_wrapped(it, indent="  ") for it in details),
        _wrapped(" ".join(caveats)),
        _wrapped(answer),
    ]
    print(*(f"\n{it}" for it in paragraphs if it), sep="\n", file=stream)


def _wrapped(text: str, indent: str = "") -> str:
    # A figure stays on one line with its unit.
    joined = re.sub(r"(?<=\d) s\b", "\0s", text)
    return textwrap.fill(joined, _WIDTH, subsequent_indent=indent).replace("\0", " ")


def _save(problem: Problem, comparison: Comparison, arguments: argparse.Namespace) -> None:
    if arguments.output is not None:
        from agv_scheduler.files import write_table
        from agv_scheduler.sweep.table import spreadsheet_rows

        write_table(arguments.output, *spreadsheet_rows(comparison))
    if arguments.report is not None:
        from agv_scheduler.report.sweep_report import write_sweep_report

        write_sweep_report(arguments.report, problem, comparison)
