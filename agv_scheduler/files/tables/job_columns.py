"""Works out what each column of a jobs table holds, and whether its form is long or wide."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

from agv_scheduler.files.tables.data_table import DataTable, is_blank
from agv_scheduler.files.tables.names import StationLookup, TimeUnit, fold, read_heading, split_unit
from agv_scheduler.files.tables.sheet import Cell, UnreadableCell, column_letters
from agv_scheduler.files.values import UNITS
from agv_scheduler.model import Plant

ROUTE_KEYS = ("step", "station", "duration")

_SYNONYMS = {
    "job": ("job id", "id", "part", "part id"),
    "step": ("operation", "op", "sequence"),
    "station": ("machine", "work station", "workstation"),
    "duration": ("time", "processing time"),
    "quantity": ("qty",),
    "size": (),
    "release": ("release time", "release date"),
    "due": ("due time", "due date", "deadline"),
    "priority": (),
    "source": (),
    "sink": (),
}
_KEYS = {name: key for key, names in _SYNONYMS.items() for name in (key, *names)}
_COMMENT_HEADING = re.compile(r"#.*|(note|remark|comment|description)s?")
_TO_IGNORE = "to have a column ignored, start its name with #"


class Column(NamedTuple):
    """A column's position, and the unit of time that its heading names."""

    position: int
    unit: TimeUnit


@dataclass
class JobColumns:
    """The columns of a jobs table: by key, such as `due`, and by station in the wide form."""

    by_key: dict[str, Column] = field(default_factory=dict)
    # In route order. The long form has none.
    by_station: dict[str, Column] = field(default_factory=dict)


class JobHeader:
    """Recognises the header of a jobs table, and the meaning of each heading.

    Without a plant, each column that has no other meaning is taken for a station.
    """

    def __init__(self, plant: Plant | None) -> None:
        self._has_plant = plant is not None
        stations = plant.stations if plant else ()
        self.stations = StationLookup(station.id for station in stations)
        self._depots = {station.id for station in stations if station.depot}

    def header_score(self, row: Sequence[Cell]) -> float:
        """Score a row as the header; 0 if it cannot be one.

        Each known name earns points, and width earns a little, so that the header outranks a title.
        """
        headings = [heading for cell in row[:2000] if (heading := read_heading(cell))]
        keys = {_key(heading)[0] for heading in headings} - {None}
        stations = {self._station(heading)[0] for heading in headings} - {None}
        if len(headings) < 2:
            return 0
        # Depots belong to a matrix or to data, as does one station among other values.
        if not keys and (stations & self._depots or 2 * len(stations) < len(headings)):
            return 0
        if "job" not in keys and not stations and len(keys) < 2:
            return 0
        return 2 * len(keys) + len(stations) + len(headings) / 2001

    def columns(self, table: DataTable) -> JobColumns:
        """Assign each column its meaning, and report those that are unknown or missing."""
        named = {at: heading for at, heading in enumerate(table.headings) if heading}
        keys = {_key(heading)[0] for heading in named.values()}
        if self._has_plant:
            is_wide = any(self._station(heading)[0] for heading in named.values())
            is_wide = not keys >= {"station", "duration"} and (is_wide or not keys & {*ROUTE_KEYS})
        else:
            is_wide = not keys & {*ROUTE_KEYS}
        table.check_row_lengths(max(named) + 1)
        columns, unknown_columns = JobColumns(), []
        # A column under its key's own name comes before one under another name.
        for position in sorted(range(table.width), key=lambda it: not _is_key(table.headings[it])):
            if not self._assign(table, position, is_wide, columns):
                unknown_columns.append(position)
        if is_wide and "job" not in columns.by_key:
            self._take_first_for_job(table, columns, unknown_columns)
        for position in sorted(unknown_columns):
            self._report_unknown_column(table, position, is_wide, columns)
        columns.by_station = dict(sorted(columns.by_station.items(), key=lambda it: it[1].position))
        needed = ("job",) if is_wide else ("job", *ROUTE_KEYS)
        if not table.sheet.errors:
            for key in (key for key in needed if key not in columns.by_key):
                table.sheet.add_error(f"the column {key!r} is missing", table.header)
            if is_wide and not columns.by_station:
                cause = "no column is a station's, and there are no step, station and duration"
                table.sheet.add_error(cause, table.header)
        table.sheet.raise_errors()
        return columns

    def _station(self, heading: str) -> tuple[str | None, TimeUnit]:
        if station := self.stations.find(heading):
            return station, TimeUnit()
        name, unit = split_unit(fold(heading))
        return self.stations.find(name), unit

    def _assign(self, table: DataTable, position: int, is_wide: bool, columns: JobColumns) -> bool:
        """Assign a column to a key or a station, or skip it; False if its heading is unknown."""
        heading = table.headings[position]
        key, unit = _key(heading)
        station, station_unit = self._station(heading) if is_wide else (None, unit)
        if station is None and _COMMENT_HEADING.fullmatch(fold(heading)):
            return True
        if is_wide and heading and key is None and not self._has_plant:
            station, station_unit = _unchecked_station(heading)
        if station is not None and key is not None and _is_key(heading) and key not in ROUTE_KEYS:
            if heading != station and station in table.headings:
                station = None
            elif key not in columns.by_key:
                cause = f"{heading!r} is also a station's id; use the form with a row an operation"
                table.sheet.add_error(cause, table.header, position)
                return True
        if station in self._depots:
            if _has_values(table, position):
                cause = f"{station!r} is a depot, which has no machine"
                table.sheet.add_error(cause, table.header, position)
        elif station is not None:
            _add(table, columns.by_station, station, Column(position, station_unit))
        elif key is None or (is_wide and key in ROUTE_KEYS):
            return False
        elif key in columns.by_key and not _is_key(heading):
            if _is_key(table.headings[columns.by_key[key].position]):
                return False
            _add(table, columns.by_key, key, Column(position, unit))
        else:
            _add(table, columns.by_key, key, Column(position, unit))
        return True

    def _take_first_for_job(
        self, table: DataTable, columns: JobColumns, unknown_columns: list[int]
    ) -> None:
        """Take an unknown first column for the jobs' ids.

        People head the ids in their own language, or not at all.
        """
        first = next((it for it in sorted(unknown_columns) if _has_values(table, it)), None)
        taken = [it.position for it in (*columns.by_key.values(), *columns.by_station.values())]
        if first is not None and taken and first < min(taken):
            unknown_columns.remove(first)
            columns.by_key["job"] = Column(first, TimeUnit())

    def _report_unknown_column(
        self, table: DataTable, position: int, is_wide: bool, columns: JobColumns
    ) -> None:
        heading, sheet = table.headings[position], table.sheet
        absent = [
            name
            for name, key in _KEYS.items()
            if key not in columns.by_key and not (is_wide and key in ROUTE_KEYS)
        ]
        meant, cause = _nearest(heading, absent), None
        cells = sheet.rows[table.header]
        if position < len(cells) and isinstance(cell := cells[position], UnreadableCell):
            cause = cell.cause if _has_values(table, position) else None
        elif is_wide and _has_times(table, position):
            cause = (
                self.stations.unknown_name(heading) if heading else "has numbers, but no heading"
            )
        elif table.options.time_unit is None and _has_other_units(table, position):
            cause = "a column of units is not read; put each beside its number, as in 2 min"
        if meant and "did you mean" not in (cause or ""):
            cause = f"unknown column {heading!r}; did you mean {meant!r}?"
        if cause:
            sheet.add_error(f"{cause} ({_TO_IGNORE})", table.header, position)
        elif _has_values(table, position):
            name = f"the unknown column {heading!r}" if heading else "a column without a heading"
            sheet.add_warning(f"{name} is ignored", table.header, position)


def _key(heading: str) -> tuple[str | None, TimeUnit]:
    folded = fold(heading).rstrip(":*.# ") or fold(heading)
    if folded in _KEYS:
        return _KEYS[folded], TimeUnit()
    name, unit = split_unit(folded)
    return _KEYS.get(name), unit


def _is_key(heading: str) -> bool:
    folded = fold(heading).rstrip(":*.# ")
    return split_unit(folded)[0] in _SYNONYMS


def _unchecked_station(heading: str) -> tuple[str, TimeUnit]:
    unit = split_unit(fold(heading))[1]
    if unit.unrecognised is None and (match := re.fullmatch(r"(.+?)\s*[(\[].*[)\]]", heading)):
        return match[1], unit
    return heading, TimeUnit()


def _add(table: DataTable, columns: dict[str, Column], name: str, column: Column) -> None:
    if (first := columns.setdefault(name, column)) != column:
        cause = f"{name!r} is given twice, first in column {column_letters(first.position)}"
        if name not in _SYNONYMS:
            cause += "; a route that comes back to a station needs a row for each operation"
        table.sheet.add_error(cause, table.header, column.position, table.headings[column.position])


def _nearest(heading: str, names: list[str]) -> str | None:
    folded = split_unit(fold(heading))[0]
    words = [name for name in names if name in folded.split() and name in _SYNONYMS]
    alike = [
        name
        for name in names
        if len(name) > 2 and (abs(len(name) - len(folded)) < 4 or name.startswith(folded))
    ]
    near = get_close_matches(folded, alike, n=1, cutoff=0.65) or words
    return _KEYS[near[0]] if near else None


def _has_values(table: DataTable, position: int) -> bool:
    return not all(map(is_blank, table.cells(position)))


def _has_other_units(table: DataTable, position: int) -> bool:
    names = {fold(read_heading(cell)) for cell in set(table.cells(position))} - {""}
    return names <= UNITS.keys() and any(UNITS[name] != 1 for name in names)


def _has_times(table: DataTable, position: int) -> bool:
    return any(
        re.match(r"\s*[.,]?\d", cell)
        if isinstance(cell, str)
        else not isinstance(cell, UnreadableCell)
        for cell in set(table.cells(position))
    )
