"""Builds the jobs from the rows of a jobs table."""

import math
import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import ValidationError

from agv_scheduler.files.errors import shorten
from agv_scheduler.files.tables.data_table import DataTable, is_blank
from agv_scheduler.files.tables.job_cells import NO_SINK, JobCells
from agv_scheduler.files.tables.job_columns import ROUTE_KEYS, JobColumns
from agv_scheduler.files.tables.names import TimeUnit, fold, read_heading, read_id
from agv_scheduler.files.tables.sheet import MAX_ROWS, Cell, is_empty
from agv_scheduler.model import Job, Plant
from agv_scheduler.model.limits import MAX_ID_LENGTH, MAX_JOBS, MAX_OPERATIONS

_Result = TypeVar("_Result")
_Route = tuple[dict[str, float], ...]

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "合计", "总计", "合計"}


class JobRows:
    """Groups the rows of a table by job, and builds each job with its route and its fields."""

    def __init__(self, table: DataTable, columns: JobColumns, cells: JobCells) -> None:
        self._table, self._sheet, self._columns, self._cells = table, table.sheet, columns, cells
        self._id_column = columns.by_key["job"].position
        timed = [columns.by_key.get("duration"), *columns.by_station.values()]
        self._time_columns = [column for column in timed if column is not None]
        numbers = [
            it for key, it in columns.by_key.items() if key in ("release", "due", "priority")
        ]
        table.number_columns = [column.position for column in (*self._time_columns, *numbers)]

        # For each job, in the order in which they first appear: its id and its first row.
        self._ids: list[str] = []
        self._first_rows: list[int] = []
        self._job_of_row: list[int] = []

    def build(self, plant: Plant | None, finish: Callable[[list[Job]], _Result]) -> _Result:
        """Build the jobs, one for each part of a quantity, and return `finish(jobs)`.

        A ValidationError from `finish` is reported at the first row of the job concerned.
        """
        self._check_first_and_last_rows()
        self._read_ids()
        routes = self._wide_routes() if self._columns.by_station else self._long_routes()
        fields = {
            key: self._read_field(key)
            for key in self._columns.by_key
            if key not in ("job", *ROUTE_KEYS)
        }
        self._sheet.raise_errors()
        quantities = _or_default(fields.pop("quantity", [None] * len(routes)), 1)
        self._check_limits(routes, quantities)
        jobs = self._jobs(routes, fields, plant)
        job_of_part = [job for job, quantity in enumerate(quantities) for _ in range(quantity)]
        if set(quantities) != {1}:
            jobs = [part for it in zip(jobs, quantities, strict=True) for part in _parts(*it)]
            self._check_part_ids(jobs, job_of_part)
        try:
            return finish(jobs)
        except ValidationError as error:
            for detail in error.errors():
                job_number = job_of_part[
                    next((it for it in detail["loc"] if isinstance(it, int)), 0)
                ]
                self._add_job_error(detail["msg"], job_number)
            self._sheet.raise_errors()
            raise

    def _check_first_and_last_rows(self) -> None:
        table, rows = self._table, self._sheet.rows
        if table.indices and self._is_total(rows[table.indices[-1]]):
            self._sheet.add_warning("the row of totals is ignored", table.indices.pop())
        if not table.indices:
            raise self._sheet.fatal_error("there are no jobs below the header", table.header)
        if table.header and self._is_job(rows[table.header - 1]):
            cause = "this looks like a job, but stands above the header; was the header sorted too?"
            raise self._sheet.fatal_error(cause, table.header - 1)
        if all(column.unit == TimeUnit() for column in self._time_columns):
            table.check_title()

    def _is_total(self, row: list[Cell]) -> bool:
        station = self._columns.by_key.get("station")
        if station is not None and not is_blank(_at(row, station.position)):
            return False
        return fold(read_heading(_at(row, self._id_column))).rstrip(":") in _TOTALS

    def _is_job(self, row: list[Cell]) -> bool:
        if is_empty(_at(row, self._id_column)) or sum(not is_empty(it) for it in row) < 3:
            return False
        try:
            times = [self._table.seconds(_at(row, at), unit) for at, unit in self._time_columns]
        except ValueError:
            return False
        return any(times)

    def _read_ids(self) -> None:
        table, jobs = self._table, dict[str, int]()
        names = table.read(self._id_column, _job_id)
        self._sheet.raise_errors()
        for position, name in enumerate(filter(None, names)):
            job = jobs.setdefault(unicodedata.normalize("NFC", name), len(jobs))
            self._job_of_row.append(job)
            if job == MAX_JOBS:
                cause = f"there are more jobs than the limit of {MAX_JOBS:,}"
                raise self._sheet.fatal_error(cause, table.indices[position])
            if job == len(self._ids):
                self._ids.append(name)
                self._first_rows.append(position)
            elif self._columns.by_station:
                first = table.line(self._first_rows[job])
                table.add_error(f"the id {name!r} is used twice, first on line {first}", position)
        self._sheet.raise_errors()
        if not self._columns.by_station:
            self._warn_of_similar_ids()

    def _warn_of_similar_ids(self) -> None:
        seen: dict[str, str] = {}
        for name, position in zip(self._ids, self._first_rows, strict=True):
            folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
            if (first := seen.setdefault(folded, name)) != name:
                cause = f"{name!r} and {first!r} look alike, but are read as two jobs"
                self._sheet.add_warning(cause, self._table.indices[position], self._id_column)

    def _wide_routes(self) -> list[_Route]:
        is_sum = len(self._ids) > 3 and len(self._columns.by_station) > 1
        steps = []
        for station, column in self._columns.by_station.items():
            times = self._table.times(*column)
            operations = {it: None if it is None else {station: it} for it in set(times)}
            steps.append(map(operations.__getitem__, times))
            if 0 in operations:
                cause = "0 is a visit that takes no time; to skip a station, leave its cell empty"
                self._sheet.add_warning(cause, self._table.indices[times.index(0)], column.position)
            is_sum = is_sum and math.isclose(sum(filter(None, times[:-1])), times[-1] or 0)
        if is_sum:
            cause = "this row is the sum of those above it, but is read as a job"
            self._sheet.add_warning(cause, self._table.indices[-1])
        return [tuple(filter(None, row)) for row in zip(*steps, strict=True)]

    def _long_routes(self) -> list[_Route]:
        table, columns = self._table, [self._columns.by_key[key] for key in ROUTE_KEYS]
        steps = table.read(columns[0].position, table.number)
        stations = table.read(columns[1].position, self._cells.station)
        durations = table.times(*columns[2])
        self._sheet.raise_errors()
        routes: list[dict[float, dict[str, float]]] = [{} for _ in self._ids]
        rows = zip(self._job_of_row, steps, stations, durations, strict=True)
        for position, row in enumerate(rows):
            job, step, station, duration = row
            if step is None or station is None or duration is None:
                # A row with none of the three is a job that only travels from depot to depot.
                if row[1:] != (None, None, None):
                    table.add_error(
                        "should not be empty", position, columns[row.index(None) - 1][0]
                    )
            elif station in (choices := routes[job].setdefault(step, {})):
                cause = f"job {self._ids[job]!r} has {station!r} twice in step {step:g}"
                table.add_error(cause, position)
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
                self._table.add_error(
                    f"{cause} {self._table.line(first)}", position, column.position
                )
        return [values[given_in.get(job, first)] for job, first in enumerate(self._first_rows)]

    def _check_limits(self, routes: list[_Route], quantities: list[int]) -> None:
        jobs = operations = 0
        for job, (route, quantity) in enumerate(zip(routes, quantities, strict=True)):
            jobs, operations = jobs + quantity, operations + quantity * sum(map(len, route))
            if jobs > MAX_JOBS or operations > 2 * MAX_ROWS:
                cause = f"there are more than {MAX_JOBS:,} jobs or {2 * MAX_ROWS:,} operations"
                raise self._sheet.fatal_error(cause, self._table.indices[self._first_rows[job]])
            if len(route) > MAX_OPERATIONS:
                self._add_job_error(
                    f"has more operations than the limit of {MAX_OPERATIONS:,}", job
                )
        self._sheet.raise_errors()

    def _jobs(
        self, routes: list[_Route], fields: dict[str, list[Any]], plant: Plant | None
    ) -> list[Job]:
        """Build the jobs without the model's validation.

        Each cell has been checked, and to validate again would double the time of reading.
        """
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

    def _check_part_ids(self, parts: list[Job], job_of_part: list[int]) -> None:
        seen: set[str] = set()
        for part, job_number in zip(parts, job_of_part, strict=True):
            if part.id in seen or len(part.id) > MAX_ID_LENGTH:
                flaw = "used twice" if part.id in seen else "too long"
                self._add_job_error(
                    f"with numbers for quantities, the id {part.id!r} is {flaw}", job_number
                )
            seen.add(part.id)
        self._sheet.raise_errors()

    def _add_job_error(self, cause: str, job: int) -> None:
        self._table.add_error(f"job {shorten(self._ids[job])!r}: {cause}", self._first_rows[job])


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
