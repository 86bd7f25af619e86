"""From the rows of a jobs table to its jobs."""

import math
import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import ValidationError

from agv_scheduler.files.errors import shorten
from agv_scheduler.files.tables.body import Body, is_blank
from agv_scheduler.files.tables.job_cells import NO_SINK, JobCells
from agv_scheduler.files.tables.job_columns import ROUTE_KEYS, Columns
from agv_scheduler.files.tables.names import Unit, fold, read_heading, read_id
from agv_scheduler.files.tables.sheet import MAX_ROWS, Cell, is_empty
from agv_scheduler.model import Job, Plant
from agv_scheduler.model.limits import MAX_ID_LENGTH, MAX_JOBS, MAX_OPERATIONS

_Result = TypeVar("_Result")
_Route = tuple[dict[str, float], ...]

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "合计", "总计", "合計"}


class JobRows:
    def __init__(self, body: Body, columns: Columns, cells: JobCells) -> None:
        self._body, self._sheet, self._columns, self._cells = body, body.sheet, columns, cells
        self._id_column = columns.by_key["job"].position
        timed = [columns.by_key.get("duration"), *columns.by_station.values()]
        self._time_columns = [column for column in timed if column is not None]
        numbers = [
            it for key, it in columns.by_key.items() if key in ("release", "due", "priority")
        ]
        body.number_columns = [column.position for column in (*self._time_columns, *numbers)]

        # For each job, in the order in which they first appear: its id and its first row.
        self._ids: list[str] = []
        self._first_rows: list[int] = []
        self._job_of_row: list[int] = []

    def build(self, plant: Plant | None, finish: Callable[[list[Job]], _Result]) -> _Result:
        self._check_surroundings()
        self._read_ids()
        routes = self._wide_routes() if self._columns.by_station else self._long_routes()
        fields = {
            key: self._read_field(key)
            for key in self._columns.by_key
            if key not in ("job", *ROUTE_KEYS)
        }
        self._sheet.raise_faults()
        quantities = _or_default(fields.pop("quantity", [None] * len(routes)), 1)
        self._check_limits(routes, quantities)
        jobs = self._jobs(routes, fields, plant)
        owners = [job for job, quantity in enumerate(quantities) for _ in range(quantity)]
        if set(quantities) != {1}:
            jobs = [part for it in zip(jobs, quantities, strict=True) for part in _parts(*it)]
            self._check_part_ids(jobs, owners)
        try:
            return finish(jobs)
        except ValidationError as error:
            for fault in error.errors():
                owner = owners[next((it for it in fault["loc"] if isinstance(it, int)), 0)]
                self._job_fault(fault["msg"], owner)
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

    def _read_ids(self) -> None:
        body, jobs = self._body, dict[str, int]()
        names = body.read(self._id_column, _job_id)
        self._sheet.raise_faults()
        for position, name in enumerate(filter(None, names)):
            job = jobs.setdefault(unicodedata.normalize("NFC", name), len(jobs))
            self._job_of_row.append(job)
            if job == MAX_JOBS:
                cause = f"there are more jobs than the limit of {MAX_JOBS:,}"
                raise self._sheet.refusal(cause, body.indices[position])
            if job == len(self._ids):
                self._ids.append(name)
                self._first_rows.append(position)
            elif self._columns.by_station:
                first = body.line(self._first_rows[job])
                body.fault(f"the id {name!r} is used twice, first on line {first}", position)
        self._sheet.raise_faults()
        if not self._columns.by_station:
            self._point_out_look_alikes()

    def _point_out_look_alikes(self) -> None:
        seen: dict[str, str] = {}
        for name, position in zip(self._ids, self._first_rows, strict=True):
            folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
            if (first := seen.setdefault(folded, name)) != name:
                cause = f"{name!r} and {first!r} look alike, but are read as two jobs"
                self._sheet.note(cause, self._body.indices[position], self._id_column)

    def _wide_routes(self) -> list[_Route]:
        is_sum = len(self._ids) > 3 and len(self._columns.by_station) > 1
        steps = []
        for station, column in self._columns.by_station.items():
            times = self._body.times(*column)
            operations = {it: None if it is None else {station: it} for it in set(times)}
            steps.append(map(operations.__getitem__, times))
            if 0 in operations:
                cause = "0 is a visit that takes no time; to skip a station, leave its cell empty"
                self._sheet.note(cause, self._body.indices[times.index(0)], column.position)
            is_sum = is_sum and math.isclose(sum(filter(None, times[:-1])), times[-1] or 0)
        if is_sum:
            cause = "this row is the sum of those above it, but is read as a job"
            self._sheet.note(cause, self._body.indices[-1])
        return [tuple(filter(None, row)) for row in zip(*steps, strict=True)]

    def _long_routes(self) -> list[_Route]:
        body, columns = self._body, [self._columns.by_key[key] for key in ROUTE_KEYS]
        steps = body.read(columns[0].position, body.number)
        stations = body.read(columns[1].position, self._cells.station)
        durations = body.times(*columns[2])
        self._sheet.raise_faults()
        routes: list[dict[float, dict[str, float]]] = [{} for _ in self._ids]
        rows = zip(self._job_of_row, steps, stations, durations, strict=True)
        for position, row in enumerate(rows):
            job, step, station, duration = row
            if step is None or station is None or duration is None:
                # A row with none of the three is a job that only travels from depot to depot.
                if row[1:] != (None, None, None):
                    body.fault("should not be empty", position, columns[row.index(None) - 1][0])
            elif station in (choices := routes[job].setdefault(step, {})):
                cause = f"job {self._ids[job]!r} has {station!r} twice in step {step:g}"
                body.fault(cause, position)
            else:
                choices[station] = duration
        return [tuple(route[step] for step in sorted(route)) for route in routes]

    def _read_field(self, key: str) -> list[Any]:
        """Each job's value or None. Any of its rows may give it, and those that do must agree."""
        column = self._columns.by_key[key]
        values = self._cells.read(key, column)
        if len(values) == len(self._ids):
            return values
        given_in: dict[int, int] = {}
        for position, (job, value) in enumerate(zip(self._job_of_row, values, strict=True)):
            if value is not None and values[first := given_in.setdefault(job, position)] != value:
                cause = f"differs from the {key} of job {self._ids[job]!r} on line"
                self._body.fault(f"{cause} {self._body.line(first)}", position, column.position)
        return [values[given_in.get(job, first)] for job, first in enumerate(self._first_rows)]

    def _check_limits(self, routes: list[_Route], quantities: list[int]) -> None:
        jobs = operations = 0
        for job, (route, quantity) in enumerate(zip(routes, quantities, strict=True)):
            jobs, operations = jobs + quantity, operations + quantity * sum(map(len, route))
            if jobs > MAX_JOBS or operations > 2 * MAX_ROWS:
                cause = f"there are more than {MAX_JOBS:,} jobs or {2 * MAX_ROWS:,} operations"
                raise self._sheet.refusal(cause, self._body.indices[self._first_rows[job]])
            if len(route) > MAX_OPERATIONS:
                self._job_fault(f"has more operations than the limit of {MAX_OPERATIONS:,}", job)
        self._sheet.raise_faults()

    def _jobs(
        self, routes: list[_Route], fields: dict[str, list[Any]], plant: Plant | None
    ) -> list[Job]:
        """Not validated again: each cell has been, and that would double the time of reading."""
        defaults = {key: it.default for key, it in Job.model_fields.items() if not it.is_required()}
        if plant is not None:
            defaults.update(source=plant.first_depot, sink=plant.first_depot)
        columns: dict[str, list[Any]] = {"id": self._ids, "operations": routes}
        for key, default in defaults.items():
            columns[key] = _or_default(fields.get(key, [None] * len(routes)), default)
        columns["sink"] = [None if sink == NO_SINK else sink for sink in columns["sink"]]
        rows = zip(*columns.values(), strict=True)
        blank = Job(id="blank", operations=())
        return [blank.model_copy(update=dict(zip(columns, row, strict=True))) for row in rows]

    def _check_part_ids(self, parts: list[Job], owners: list[int]) -> None:
        seen: set[str] = set()
        for part, owner in zip(parts, owners, strict=True):
            if part.id in seen or len(part.id) > MAX_ID_LENGTH:
                fault = "used twice" if part.id in seen else "too long"
                self._job_fault(
                    f"with numbers for quantities, the id {part.id!r} is {fault}", owner
                )
            seen.add(part.id)
        self._sheet.raise_faults()

    def _job_fault(self, cause: str, job: int) -> None:
        self._body.fault(f"job {shorten(self._ids[job])!r}: {cause}", self._first_rows[job])


def _or_default(values: list[Any], default: Any) -> list[Any]:
    return [default if value is None else value for value in values]


def _parts(job: Job, quantity: int) -> list[Job]:
    if quantity == 1:
        return [job]
    return [job.model_copy(update={"id": f"{job.id}-{n + 1}"}) for n in range(quantity)]


def _job_id(cell: Cell) -> str:
    if not (name := read_id(cell)):
        raise ValueError("should not be empty; each row needs its job's id")
    # Text that is pasted from web pages has no-break spaces.
    return name.replace("\u00a0", " ")


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""
