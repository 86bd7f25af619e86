"""The rows below a header, read a column at a time."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from operator import itemgetter
from typing import TypeVar

from agv_scheduler.files.options import TableOptions
from agv_scheduler.files.tables.names import Unit, read_heading
from agv_scheduler.files.tables.sheet import (
    MAX_CELLS,
    TOO_LARGE,
    Cell,
    Formatted,
    Sheet,
    Unreadable,
    is_empty,
)
from agv_scheduler.files.values import UNITS, ValueReader, scaled
from agv_scheduler.model.fields import MAX_SECONDS

_Value = TypeVar("_Value")

_DASHES = ("", "-", "\u2013", "\u2014")
# For each choice of the decimal mark, the numbers that need no thought.
_PLAIN_NUMBERS = {
    None: re.compile(r"[0-9]+(?:\.[0-9]{1,2})?"),
    "point": re.compile(r"[0-9]+(?:\.[0-9]+)?"),
    "comma": re.compile(r"[0-9]+"),
}
_OTHER_UNIT = re.compile(r"\b(min|mins|minutes?|minuten|hours?|hrs)\b|分钟|小时", re.IGNORECASE)
# A duration of a day or more, in a cell with a clock's format, counts from the workbook's day 0.
_DAY_ZERO = {1899: datetime(1899, 12, 31), 1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}


def is_blank(cell: Cell) -> bool:
    """People put a dash for a value that does not apply."""
    return isinstance(cell, str) and cell.strip() in _DASHES


def as_span(cell: Cell) -> timedelta | None:
    """The length of time in a cell that a spreadsheet formats as a time."""
    if isinstance(cell, timedelta):
        return cell
    if isinstance(cell, time):
        return datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, date) and cell.year in _DAY_ZERO:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return moment - _DAY_ZERO[cell.year] if moment.month < 3 else None
    return None


class Body:
    """Leaves out empty rows and comments. Positions count the rows that are left."""

    def __init__(self, sheet: Sheet, header: int, options: TableOptions) -> None:
        self.sheet, self.header, self.options = sheet, header, options
        self.indices = [
            index
            for index, row in enumerate(sheet.rows)
            if index > header and not all(map(is_empty, row)) and not _is_comment(row)
        ]
        self.width = max(len(sheet.rows[index]) for index in (header, *self.indices))
        if self.width * len(self.indices) > MAX_CELLS:
            raise sheet.refusal(TOO_LARGE)
        self.headings = [read_heading(cell) for cell in sheet.rows[header]]
        self.headings += [""] * (self.width - len(self.headings))
        # The columns whose numbers show the file's decimal mark.
        self.number_columns: Iterable[int] = ()
        self.values = ValueReader(options, self._number_texts, sheet.delimiter == ",")

    def cells(self, column: int) -> list[Cell]:
        rows = list(map(self.sheet.rows.__getitem__, self.indices))
        try:
            return list(map(itemgetter(column), rows))
        except IndexError:
            return [row[column] if column < len(row) else "" for row in rows]

    def read(self, column: int, convert: Callable[[Cell], _Value]) -> list[_Value | None]:
        """None, and a fault, where `convert` raises a ValueError."""
        cells = self.cells(column)
        values: dict[Cell, _Value | None] = dict.fromkeys(cells)
        for cell in values:
            try:
                values[cell] = convert(cell)
            except ValueError as error:
                # Once for each wrong value, so that other faults get their turn.
                others = cells.count(cell) - 1
                more = f" (and in {others:,} more row{'s' * (others > 1)})" if others else ""
                self.fault(f"{error}{more}", cells.index(cell), column)
        return list(map(values.__getitem__, cells))

    def fault(self, cause: str, position: int, column: int | None = None) -> None:
        label = "" if column is None else self.headings[column]
        self.sheet.fault(cause, self.indices[position], column, label)

    def line(self, position: int) -> int:
        return self.sheet.lines[self.indices[position]]

    def number(self, cell: Cell) -> float | None:
        if isinstance(cell, str):
            return None if is_blank(cell) else self.values.number(cell)
        if isinstance(cell, int | float):
            return float(cell)
        if isinstance(cell, Formatted):
            return cell.value
        if isinstance(cell, Unreadable):
            raise ValueError(cell.cause)
        raise ValueError(f"should be a number, but the spreadsheet has turned it into {cell}")

    def seconds(self, cell: Cell, unit: Unit) -> float | None:
        size = self._unit_seconds(unit)
        if isinstance(cell, str):
            return None if is_blank(cell) else in_range(self.values.seconds(cell, size, unit.clock))
        if (span := as_span(cell)) is None:
            if isinstance(cell, date):
                raise ValueError(f"should be a length of time, but is the date {cell}")
            return in_range(scaled(self.number(cell) or 0.0, size))
        if (unit.clock or self.options.clock) == "m:ss" and span >= timedelta(hours=1):
            raise ValueError(f"should be m:ss, but the spreadsheet holds {span}; type 0:m:ss")
        return in_range(round(span.total_seconds(), 3))

    def times(
        self, column: int, unit: Unit, convert: Callable[[Cell], float | None] | None = None
    ) -> list[float | None]:
        """`convert` is for the cells that are more than a plain number."""
        self.check_unit(column, unit)
        size, is_plain = self._unit_seconds(unit), _PLAIN_NUMBERS[self.options.decimal].fullmatch
        careful = convert or partial(self.seconds, unit=unit)

        def quick(cell: Cell) -> float | None:
            if type(cell) is float or (type(cell) is str and is_plain(cell)):
                return in_range(scaled(float(cell), size))
            return careful(cell)

        return self.read(column, quick)

    def check_unit(self, column: int, unit: Unit) -> None:
        if unit.foreign is not None:
            cause = f"{unit.foreign!r} is no unit of time; those are s, min, h and d"
            self.sheet.fault(cause, self.header, column, self.headings[column])

    def check_title(self) -> None:
        """For a table whose headings name no unit."""
        for index, row in enumerate(self.sheet.rows[: self.header]):
            found = _OTHER_UNIT.search(" ".join(it for it in row if isinstance(it, str)))
            if found and self.options.time_unit is None:
                option = self.options.spelt("time_unit", "UNIT")
                cause = f"this says {found[0]!r}, but numbers are read as seconds without {option}"
                self.sheet.note(cause, index)
                return

    def check_row_lengths(self, columns: int) -> None:
        """A stray delimiter, as in the decimal comma of `1,5`, shifts the rest of its row."""
        if self.sheet.delimiter is None:
            return
        rows = [self.sheet.rows[index] for index in self.indices]
        # Some programs end each row but the header with a delimiter.
        usual = max(min(map(len, rows), default=0), len(self.sheet.rows[self.header]), columns)
        is_risky = self.sheet.delimiter in ", "
        for position, row in enumerate(rows):
            is_long = len(row) > columns and not all(map(is_empty, row[columns:]))
            if is_long or (is_risky and len(row) > usual):
                cause = f"has {len(row)} cells, but the header has {columns}"
                advice = f"a cell with {self.sheet.delimiter!r} in it needs quotes"
                self.fault(f"{cause}; {advice}", position)

    def _unit_seconds(self, unit: Unit) -> float:
        return unit.seconds or UNITS[self.options.time_unit or "s"]

    def _number_texts(self) -> Iterator[str]:
        for column in self.number_columns:
            yield from (cell for cell in self.cells(column) if isinstance(cell, str))


def in_range(seconds: float) -> float:
    if not 0 <= seconds <= MAX_SECONDS:
        raise ValueError(f"should be from 0 to {MAX_SECONDS:,.0f} s, but is {seconds:g} s")
    return seconds + 0.0


def _is_comment(row: list[Cell]) -> bool:
    """With a space, since `#12` is an ordinary id."""
    first = row[0]
    return isinstance(first, str) and first.startswith("# ") and not first[2:3].isdigit()
