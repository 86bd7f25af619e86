"""Find and read the problems that a benchmark is given, with their best known makespans."""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

from agv_scheduler.files import InputError, read_problem
from agv_scheduler.files.errors import ContentError, InputMessage, input_error
from agv_scheduler.files.text import read_text
from agv_scheduler.model import Problem

_SUFFIXES = (".json", ".yaml", ".yml", ".dat", ".fjs", ".txt")


class UnsupportedError(ValueError):
    """A solver does not take this problem. The message says why."""


@dataclass(frozen=True)
class Entry:
    path: Path
    problem: Problem
    best_known: float | None

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> str:
        return self.path.absolute().parent.name


def read_entries(paths: Iterable[Path], vehicles: int | None = None) -> list[Entry]:
    """The problems in these files and folders, all read now so that none fails a long run."""
    files: dict[tuple[str, str], Path] = {}
    for file in (file for path in paths for file in _problem_files(path)):
        first = files.setdefault((file.absolute().parent.name, file.stem), file)
        if first.resolve() != file.resolve():
            raise InputError(f"{file}: its results could not be told from those of {first}")
    tables = {file.parent: _best_known(file.parent / "best_known.csv") for file in files.values()}
    entries = [
        Entry(file, read_problem(file, vehicles=vehicles), tables[file.parent].get(file.stem))
        for file in files.values()
    ]
    for entry in entries:
        if not entry.problem.jobs:
            raise InputError(f"{entry.path}: has no jobs")
    return entries


def _problem_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in path.iterdir()
        if file.suffix.lower() in _SUFFIXES and not file.name.lower().startswith((".", "readme"))
    ]
    if not files:
        raise InputError(f"{path}: has no problem files ({', '.join(_SUFFIXES)})")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda it: it[0].zfill(12), file.name))


def _best_known(path: Path) -> dict[str, float]:
    if not path.exists():
        return {}
    try:
        rows = csv.DictReader(io.StringIO(read_text(path)), restval="", skipinitialspace=True)
        if not {"name", "makespan"} <= set(rows.fieldnames or ()):
            raise ContentError("needs the comma-separated columns `name` and `makespan`", 1)
        return {
            row["name"].strip(): _makespan(row["makespan"], rows.line_num)
            for row in rows
            if row["makespan"].strip()
        }
    except ContentError as error:
        raise input_error(path, error.message) from None
    except csv.Error as error:
        raise input_error(path, InputMessage(str(error))) from None


def _makespan(text: str, line: int) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ContentError(f"the makespan should be a number above 0, but is {text!r}", line)


def with_job_count(problem: Problem, count: int) -> Problem:
    """The problem's first jobs, repeated under new ids if there are too few."""
    jobs = zip(range(count), cycle(problem.jobs), strict=False)
    return Problem.of(problem.plant, (job.model_copy(update={"id": f"J{n}"}) for n, job in jobs))
