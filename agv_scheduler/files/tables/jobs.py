"""A jobs table, in the long form (a row an operation) or the wide one (a column a station)."""

import math
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from agv_scheduler.files.errors import FilePath
from agv_scheduler.files.options import JobsOptions
from agv_scheduler.files.tables.body import Body, is_blank
from agv_scheduler.files.tables.job_cells import NO_SINK, JobCells
from agv_scheduler.files.tables.job_columns import ROUTE_KEYS, Columns, JobHeader
from agv_scheduler.files.tables.names import Unit, fold, read_heading, read_id
from agv_scheduler.files.tables.opening import read_table
from agv_scheduler.files.tables.sheet import MAX_ROWS, Cell, Sheet, is_empty
from agv_scheduler.model import Job, Plant, Problem
from agv_scheduler.model.limits import MAX_JOBS

_Result = TypeVar("_Result")

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "合计", "总计", "合計"}
_NO_HEADER = (
    "no header was found; a jobs table is CSV or XLSX with the columns job, step, station and "
    "duration, or with job and a column for each station"
)


def read_problem_table(path: FilePath, plant: Plant, options: JobsOptions) -> Problem:
    return _read(path, plant, options, lambda jobs: Problem.of(plant, jobs))


def read_jobs(path: FilePath, options: JobsOptions) -> list[Job]:
    """For a plant that is not at hand, so the stations are not checked."""
    return _read(path, None, options, list)


def _read(
    path: FilePath,
    plant: Plant | None,
    options: JobsOptions,
    finish: Callable[[list[Job]], _Result],
) -> _Result:
    header = JobHeader(plant)

    def parse(sheet: Sheet) -> _Result:
        rating, header_row = sheet.header(header.rating)
        if not rating:
            raise sheet.refusal(_NO_HEADER)
        body = Body(sheet, header_row, options)
        columns = header.columns(body)
        cells = JobCells(body, options, header.stations if plant else None)
        return _JobRows(body, columns, cells).build(plant, finish)

    return read_table(path, options, "jobs", header.rating, parse)


@dataclass(slots=True)
class _Draft:
    position: int
    fields: dict[str, Any]
    steps: dict[float, dict[str, float]] = field(default_factory=dict)


class _JobRows:
    def __init__(self, body: Body, columns: Columns, cells: JobCells) -> None:
        self._body, self._sheet, self._columns, self._cells = body, body.sheet, columns, cells
        self._id_column = columns.by_key["job"].position
        timed = [columns.by_key.get("duration"), *columns.by_station.values()]
        self._time_columns = [column for column in timed if column is not None]
        numbers = [
            it for key, it in columns.by_key.items() if key in ("release", "due", "priority")
        ]
        body.number_columns = [column.position for column in (*self._time_columns, *numbers)]

    def build(self, plant: Plant | None, finish: Callable[[list[Job]], _Result]) -> _Result:
        self._check_surroundings()
        drafts, of_row = self._drafts()
        if self._columns.by_station:
            self._read_wide_routes(of_row)
        else:
            self._read_long_routes(of_row)
        for key in self._columns.by_key:
            if key not in ("job", *ROUTE_KEYS):
                self._read_field(key, of_row)
        self._sheet.raise_faults()
        parts = list(self._parts(drafts, plant))
        try:
            return finish(TypeAdapter(list[Job]).validate_python([it for _, it in parts]))
        except ValidationError as error:
            for fault in error.errors():
                number = next((it for it in fault["loc"] if isinstance(it, int)), 0)
                position, job = parts[number]
                self._body.fault(f"job {job['id']!r}: {fault['msg']}", position)
            self._sheet.raise_faults()
            raise

    def _check_surroundings(self) -> None:
        body, rows = self._body, self._sheet.rows
        if body.indices and self._is_total(rows[body.indices[-1]]):
            self._sheet.note("the row of totals is ignored", body.indices.pop())
        if not body.indices:
            raise self._sheet.refusal("there are no jobs below the header", body.header)
        if body.header and self._is_job(rows[body.header - 1]):
            cause = "this looks like a job, but stands above the header; was the header sorted too?"
            raise self._sheet.refusal(cause, body.header - 1)
        if all(column.unit == Unit() for column in self._time_columns):
            body.check_title()

    def _is_total(self, row: list[Cell]) -> bool:
        station = self._columns.by_key.get("station")
        if station is not None and not is_blank(_at(row, station.position)):
            return False
        return fold(read_heading(_at(row, self._id_column))).rstrip(":") in _TOTALS

    def _is_job(self, row: list[Cell]) -> bool:
        if is_empty(_at(row, self._id_column)) or sum(not is_empty(it) for it in row) < 3:
            return False
        try:
            times = [self._body.seconds(_at(row, at), unit) for at, unit in self._time_columns]
        except ValueError:
            return False
        return any(times)

    def _drafts(self) -> tuple[list[_Draft], list[_Draft]]:
        """Each job, in the order in which they first appear, and the job of each row."""
        ids = self._body.read(self._id_column, _job_id)
        self._sheet.raise_faults()
        drafts: dict[str, _Draft] = {}
        of_row = []
        for position, name in enumerate(ids):
            key = unicodedata.normalize("NFC", name or "")
            if (draft := drafts.get(key)) is None:
                draft = drafts[key] = _Draft(position, {"id": name})
                if len(drafts) > MAX_JOBS:
                    cause = f"there are more jobs than the limit of {MAX_JOBS:,}"
                    raise self._sheet.refusal(cause, self._body.indices[position])
            elif self._columns.by_station:
                cause = f"the id {name!r} is used twice, first on line"
                self._body.fault(f"{cause} {self._body.line(draft.position)}", position)
            of_row.append(draft)
        self._sheet.raise_faults()
        if not self._columns.by_station:
            self._point_out_look_alikes(drafts)
        return list(drafts.values()), of_row

    def _point_out_look_alikes(self, drafts: dict[str, _Draft]) -> None:
        seen: dict[str, str] = {}
        for name, draft in drafts.items():
            folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
            if (first := seen.setdefault(folded, name)) != name:
                cause = f"{name!r} and {first!r} look alike, but are read as two jobs"
                self._sheet.note(cause, self._body.indices[draft.position], self._id_column)

    def _read_wide_routes(self, of_row: list[_Draft]) -> None:
        is_sum = len(of_row) > 3 and len(self._columns.by_station) > 1
        for step, (station, column) in enumerate(self._columns.by_station.items()):
            times = self._body.times(*column)
            for draft, seconds in zip(of_row, times, strict=True):
                if seconds is not None:
                    draft.steps[step] = {station: seconds}
            if 0 in times:
                cause = "0 is a visit that takes no time; to skip a station, leave its cell empty"
                self._sheet.note(cause, self._body.indices[times.index(0)], column.position)
            is_sum = is_sum and math.isclose(sum(filter(None, times[:-1])), times[-1] or 0)
        if is_sum:
            cause = "this row is the sum of those above it, but is read as a job"
            self._sheet.note(cause, self._body.indices[-1])

    def _read_long_routes(self, of_row: list[_Draft]) -> None:
        body, columns = self._body, [self._columns.by_key[key] for key in ROUTE_KEYS]
        steps = body.read(columns[0].position, body.number)
        stations = body.read(columns[1].position, self._cells.station)
        durations = body.times(*columns[2])
        self._sheet.raise_faults()
        for position, row in enumerate(zip(of_row, steps, stations, durations, strict=True)):
            draft, step, station, duration = row
            if step is None or station is None or duration is None:
                # A row with none of the three is a job that only travels from depot to depot.
                if row[1:] != (None, None, None):
                    body.fault("should not be empty", position, columns[row.index(None) - 1][0])
            elif station in (choices := draft.steps.setdefault(step, {})):
                cause = f"job {draft.fields['id']!r} has {station!r} twice in step {step:g}"
                body.fault(cause, position)
            else:
                choices[station] = duration

    def _read_field(self, key: str, of_row: list[_Draft]) -> None:
        """Of a job's rows, any may give the value, and those that do must agree."""
        column = self._columns.by_key[key]
        values = self._cells.read(key, column)
        for position, (draft, value) in enumerate(zip(of_row, values, strict=True)):
            if value is not None and draft.fields.setdefault(key, value) != value:
                first = next(
                    at for at, it in enumerate(of_row) if it is draft and values[at] is not None
                )
                cause = f"differs from the {key} of job {draft.fields['id']!r} on line"
                self._body.fault(f"{cause} {self._body.line(first)}", position, column.position)

    def _parts(
        self, drafts: list[_Draft], plant: Plant | None
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each part's first row and its fields. A quantity makes several parts of one job."""
        jobs = operations = 0
        # Filled in here, since the model would copy each job to do so.
        depots = dict.fromkeys(("source", "sink"), plant.first_depot) if plant else {}
        names: set[str] = set()
        for draft in drafts:
            route = [draft.steps[step] for step in sorted(draft.steps)]
            fields = {**depots, **draft.fields, "operations": route}
            quantity = fields.pop("quantity", 1)
            if fields.get("sink") == NO_SINK:
                fields["sink"] = None
            jobs, operations = jobs + quantity, operations + quantity * sum(map(len, route))
            if jobs > MAX_JOBS or operations > 2 * MAX_ROWS:
                cause = f"there are more than {MAX_JOBS:,} jobs or {2 * MAX_ROWS:,} operations"
                raise self._sheet.refusal(cause, self._body.indices[draft.position])
            for number in range(1, quantity + 1):
                part = fields if quantity == 1 else {**fields, "id": f"{fields['id']}-{number}"}
                if part["id"] in names:
                    cause = f"the id {part['id']!r} is used twice, as a quantity numbers its parts"
                    raise self._sheet.refusal(cause, self._body.indices[draft.position])
                names.add(part["id"])
                yield draft.position, part


def _job_id(cell: Cell) -> str:
    if not (name := read_id(cell)):
        raise ValueError("should not be empty; each row needs its job's id")
    # Text that is pasted from web pages has no-break spaces.
    return name.replace("\u00a0", " ")


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""
