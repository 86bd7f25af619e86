"""What the benchmark commands have in common: flags, tables, the log of runs and exit codes."""

import argparse
import csv
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from agv_scheduler.cli import console, number_between
from agv_scheduler.files import InputError
from benchmarks.problems import Entry, read_entries


def new_parser(name: str, purpose: str, search: str, seconds: float) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"python -m benchmarks.{name}", description=purpose, allow_abbrev=False
    )
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="a problem, or a folder of them")
    add(
        "--time-limit",
        type=number_between(float, 0, 10**9),
        default=seconds,
        metavar="S",
        help=f"seconds for {search} (default: {seconds:g})",
    )
    whole_number = number_between(int, 1, 1024)
    add("--seeds", type=whole_number, default=3, metavar="N", help="seeds 0 to N-1 (default: 3)")
    add("--threads", type=whole_number, metavar="N", help="(default: all cores)")
    add("--vehicles", type=whole_number, metavar="N", help="for job-shop text files (default: 2)")
    add("--csv", type=Path, metavar="FILE", help="write a row here after each run")
    return parser


def run_command(
    arguments: argparse.Namespace, command: Callable[[argparse.Namespace, list[Entry]], int]
) -> int:
    try:
        return command(arguments, read_entries(arguments.paths, arguments.vehicles))
    except InputError as error:
        print(error, file=sys.stderr)
        return console.EXIT_BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return console.EXIT_INTERRUPTED


@contextmanager
def run_log(
    path: Path | None, columns: Sequence[str], entries: list[Entry]
) -> Iterator[Callable[..., None]]:
    """Gives a function that records a run at once: on standard error, and in the CSV file."""

    def show(*values: object) -> None:
        named = (f"{a}={b}" for a, b in zip(columns, values, strict=True) if b not in (None, ""))
        print(*named, file=sys.stderr)

    if path is None:
        yield show
        return
    with _open_log(path, entries) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)

        def record(*values: object) -> None:
            writer.writerow(values)
            show(*values)

        yield record


def _open_log(path: Path, entries: list[Entry]) -> TextIO:
    inputs = (
        it for entry in entries for it in (entry.path, entry.path.with_name("best_known.csv"))
    )
    try:
        if path.exists() and any(it.exists() and path.samefile(it) for it in inputs):
            raise InputError(f"{path}: is an input of this run, and would be overwritten")
        return path.open("w", newline="", encoding="utf-8", buffering=1)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def markdown_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the heading. All columns but the first hold figures."""
    cells = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.1f}".removesuffix(".0")


def percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:+.1f}%"
