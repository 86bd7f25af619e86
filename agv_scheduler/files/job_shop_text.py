"""Reads the text format of the literature on flexible job shops with transport.

2 2            jobs, machines
1 2 1 5 2 7    a job: its operations; for each, its machines, as `machine duration` pairs
2 1 2 4 1 1 3
0 6 8          the travel times, from each row's station to each column's, depot first
6 0 4
8 4 0
"""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from agv_scheduler.files.document import Document
from agv_scheduler.files.errors import ContentError, shorten
from agv_scheduler.model.fields import MAX_SECONDS
from agv_scheduler.model.limits import MAX_JOBS, MAX_OPERATIONS, MAX_STATIONS

_USUAL_VEHICLES = 2
_SURPLUS_LINES_COUNTED = 10_000
_DEPOT = "LU"
_SUFFIXES = (".dat", ".fjs", ".txt")
_NUMBER = re.compile(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class _Line:
    """One line of the file, which hands out its numbers from left to right."""

    def __init__(self, number: int, words: list[str]) -> None:
        self.number, self.words = number, words
        self.place = ""
        self._taken = 0

    @property
    def left(self) -> int:
        return len(self.words) - self._taken

    def error(self, cause: str) -> ContentError:
        """An error at this line, and at the part of the problem that is being read."""
        return ContentError(cause, self.number, self.place)

    def seconds(self, what: str) -> float:
        """Take the next number as a time. `what` names it in an error."""
        value = self._take(what)
        if value is None or value > MAX_SECONDS:
            raise self._wrong(what, f"a number such as 90 or 1.5, from 0 to {MAX_SECONDS:,.0f}")
        return value

    def count(self, what: str, most: int) -> int:
        """Take the next number as a whole number from 1 to `most`. `what` names it in an error."""
        value = self._take(what)
        if value is None or not 1 <= value <= most or not value.is_integer():
            raise self._wrong(what, f"a whole number from 1 to {most:,}")
        return int(value)

    def _take(self, what: str) -> float | None:
        if not self.left:
            raise self.error(f"the line ends before {what}")
        word = self.words[self._taken]
        self._taken += 1
        return float(word) if _NUMBER.fullmatch(word) else None

    def _wrong(self, what: str, expected: str) -> ContentError:
        word = shorten(self.words[self._taken - 1])
        return self.error(f"{what} (entry {self._taken}) should be {expected}, but is '{word}'")


def is_job_shop_text(text: str, suffix: str) -> bool:
    """Whether a text is in this format.

    It is if its first line, comments aside, is one that no JSON or YAML problem starts with.
    """
    first = next(_lines(text), None)
    if first is None or suffix in (".json", ".yaml", ".yml"):
        return False
    start = " ".join(first.words)
    if ":" in start or start.startswith(("{", "[", "---", "%")):
        return False
    return suffix in _SUFFIXES or start[0].isdigit()


def parse_job_shop_text(text: str, name: str, vehicles: int | None) -> Document:
    """Parse the text into the data of a problem.

    The problem is the one that the literature means: single loads, no limits, and no return to the
    depot.
    """
    rest = _lines(text)
    header = next(rest)
    job_count, machine_count = _counts(header)
    lines = list(islice(rest, job_count + machine_count + _SURPLUS_LINES_COUNTED))
    if len(lines) < job_count:
        raise header.error(f"{job_count} jobs are announced, but {len(lines)} lines follow")
    jobs = [_job(line, number, machine_count) for number, line in enumerate(lines[:job_count], 1)]
    travel_time = _travel_times(lines[job_count:], lines[job_count - 1], machine_count)
    data = {
        "name": name.encode(errors="replace").decode(),
        "stations": [
            {"id": station, "depot": True} if station == _DEPOT else {"id": station, "queue": "any"}
            for station in travel_time
        ],
        "travel_time": travel_time,
        "vehicles": [{"id": f"agv{n + 1}"} for n in range(vehicles or _USUAL_VEHICLES)],
        "jobs": jobs,
    }
    return Document(data, lambda place: None)


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(io.StringIO(text, newline="\n"), 1):
        # DOS editors end a file with Ctrl-Z.
        if words := line.partition("#")[0].rstrip("\x1a\n").split():
            yield _Line(number, words)


def _counts(header: _Line) -> tuple[int, int]:
    header.place = "the first line of the job-shop text format"
    counts = (
        header.count("the number of jobs", MAX_JOBS),
        header.count("the number of machines", MAX_STATIONS - 1),
    )
    if header.left:
        # In the published files: the mean number of machines for an operation.
        header.seconds("the third number")
    if header.left:
        raise header.error(f"should have 2 or 3 numbers, but has {len(header.words)}")
    return counts


def _job(line: _Line, number: int, machine_count: int) -> dict[str, Any]:
    line.place = f"job {number}"
    operations = []
    for step in range(1, line.count("the number of operations", MAX_OPERATIONS) + 1):
        line.place = f"job {number}, operation {step}"
        choices: dict[str, float] = {}
        for _ in range(line.count("the number of machines", machine_count)):
            machine = line.count("a machine", machine_count)
            if f"M{machine}" in choices:
                raise line.error(f"machine {machine} is listed twice")
            choices[f"M{machine}"] = line.seconds(f"the duration on machine {machine}")
        operations.append(choices)
    if line.left:
        raise line.error(f"this is the job's last operation, but {line.left} more entries follow")
    return {"id": f"J{number}", "sink": None, "operations": operations}


def _travel_times(
    rows: list[_Line], last_job: _Line, machine_count: int
) -> dict[str, dict[str, float]]:
    size, place = machine_count + 1, "the travel matrix"
    if len(rows) != size:
        wrong_line = rows[size] if len(rows) > size else [last_job, *rows][-1]
        cause = (
            f"should have {size} rows after the jobs, for the depot and {machine_count} machines, "
            f"but has {len(rows) or 'none'}"
        )
        raise ContentError(cause, wrong_line.number, place)
    stations = [_DEPOT, *(f"M{machine}" for machine in range(1, size))]
    travel_time = {}
    for origin, row in zip(stations, rows, strict=True):
        row.place = f"{place}, from {origin}"
        if row.left != size:
            raise row.error(f"should have {size} entries, but has {row.left}")
        times = {target: row.seconds(f"the time to {target}") for target in stations}
        if times.pop(origin):
            raise row.error("the time from a station to itself must be 0")
        travel_time[origin] = times
    return travel_time
