"""Reads the columns that describe a job as a whole: all but its id and its route."""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial
from typing import Any

from agv_scheduler.files.options import JobsOptions
from agv_scheduler.files.tables.data_table import (
    DataTable,
    as_datetime,
    as_duration,
    in_range,
    is_blank,
)
from agv_scheduler.files.tables.job_columns import Column
from agv_scheduler.files.tables.names import StationLookup, TimeUnit, fold, read_id
from agv_scheduler.files.tables.sheet import Cell
from agv_scheduler.files.values import is_clock, is_date, parse_date
from agv_scheduler.model.fields import MAX_COUNT

# Stands for `sink: null`, where None is an empty cell. No id has a line break.
NO_SINK = "\n"
# What spreadsheets store for the years 2020 to 2050.
_DAY_NUMBERS = (43_831, 55_153)


class JobCells:
    """Converts the cells of a jobs table to values of a job's fields.

    `stations` is None where the plant is not known.
    """

    def __init__(
        self, table: DataTable, options: JobsOptions, stations: StationLookup | None
    ) -> None:
        self._table, self._options, self._stations = table, options, stations
        self._has_early_due = False

    def read(self, key: str, column: Column) -> list[Any]:
        """Read the column of the field `key`, with None for each empty cell."""
        if key in ("release", "due"):
            values = self._table.times(*column, partial(self._moment, column.unit, key == "due"))
            if column.unit == TimeUnit() and self._options.time_unit is None:
                self._check_day_numbers(column.position, values)
            return values
        converters: dict[str, Callable[[Cell], Any]] = {
            "quantity": partial(self._whole_number, least=0),
            "size": partial(self._whole_number, least=1),
            "priority": self._weight,
            "source": self.station,
            "sink": self._sink,
        }
        return self._table.read(column.position, converters[key])

    def _check_day_numbers(self, column: int, values: list[float | None]) -> None:
        """Report times that may be a spreadsheet's day numbers.

        A date that has lost its format is a number of days, which passes for seconds.
        """
        given = [value for value in values if value]
        if not given or not _DAY_NUMBERS[0] <= min(given) <= max(given) <= _DAY_NUMBERS[1]:
            return
        table, first = self._table, values.index(given[0])
        try:
            table.number(table.cells(column)[first])
        except ValueError:
            return
        cause = (
            f"{given[0]:g} may be a date that has lost its format; format the column as dates, "
            f"or confirm that these are seconds with {self._options.as_written('time_unit', 's')}"
        )
        if "date" in fold(table.headings[column]) or any(round(it, 3) != it for it in given):
            table.add_error(cause, first, column)
        else:
            table.sheet.add_warning(cause, table.indices[first], column)

    def station(self, cell: Cell) -> str | None:
        """Read a cell as a station's id; None if it is blank."""
        name = read_id(cell)
        if self._stations is not None and (found := self._stations.find(name)):
            return found
        if is_blank(name):
            return None
        return name if self._stations is None else self._stations.require(name)

    def _sink(self, cell: Cell) -> str | None:
        name = read_id(cell)
        if fold(name) in ("none", "null") and not (self._stations and self._stations.find(name)):
            return NO_SINK
        return self.station(cell)

    def _whole_number(self, cell: Cell, least: int) -> int | None:
        value = self._table.number(cell)
        if value is not None and not (least <= value <= MAX_COUNT and value == int(value)):
            raise ValueError(f"should be a whole number from {least} up, but is {value:g}")
        return None if value is None else int(value)

    def _weight(self, cell: Cell) -> float | None:
        value = self._table.number(cell)
        if value is not None and not 0 <= value < float("inf"):
            raise ValueError(f"should be a weight from 0 up, but is {value:g}")
        return value

    def _moment(self, unit: TimeUnit, is_due: bool, cell: Cell) -> float | None:
        if isinstance(cell, str) and is_date(cell):
            return self._since_start(parse_date(cell, self._options.date_order), is_due)
        if isinstance(cell, date) and as_duration(cell) is None:
            return self._since_start(as_datetime(cell), is_due)
        if self._options.clock_may_be_time_of_day and (
            is_clock(cell) if isinstance(cell, str) else as_duration(cell) is not None
        ):
            raise ValueError(
                f"{cell} may be a time of day, or count from now; give --start today or --start now"
            )
        return self._table.seconds(cell, unit)

    def _since_start(self, moment: datetime, is_due: bool) -> float:
        if self._options.start is None:
            option = self._options.as_written("start", f"'{moment:%Y-%m-%d} 06:00'")
            raise ValueError(f"is a date, so the plan needs one for its time 0, such as {option}")
        try:
            seconds = round(moment.timestamp() - self._options.start.timestamp(), 3)
        except (OverflowError, OSError, ValueError):
            raise ValueError(f"the date {moment} is out of range") from None
        if seconds < 0 and is_due and not self._has_early_due:
            self._has_early_due = True
            self._table.sheet.add_warning(
                f"due times before the start, such as {moment}, count as 0 s"
            )
        return in_range(max(seconds, 0.0))
