"""What each column of a jobs table holds, and whether its form is the long or the wide one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

from agv_scheduler.files.tables.body import Body, is_blank
from agv_scheduler.files.tables.names import Names, Unit, fold, read_heading, split_unit
from agv_scheduler.files.tables.sheet import Cell, Unreadable, column_letters
from agv_scheduler.files.values import UNITS
from agv_scheduler.model import Plant

ROUTE_KEYS = ("step", "station", "duration")

_OTHER_HEADINGS = {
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
_KEYS = {name: key for key, names in _OTHER_HEADINGS.items() for name in (key, *names)}
_FOR_PEOPLE = re.compile(r"#.*|(note|remark|comment|description)s?")
_TO_IGNORE = "to have a column ignored, start its name with #"


class Column(NamedTuple):
    position: int
    unit: Unit


@dataclass
class Columns:
    by_key: dict[str, Column] = field(default_factory=dict)
    # In route order. The long form has none.
    by_station: dict[str, Column] = field(default_factory=dict)


class JobHeader:
    """Without a plant, each column that has no other meaning is taken for a station."""

    def __init__(self, plant: Plant | None) -> None:
        self._has_plant = plant is not None
        stations = plant.stations if plant else ()
        self.stations = Names(station.id for station in stations)
        self._depots = {station.id for station in stations if station.depot}

    def rating(self, row: Sequence[Cell]) -> float:
        """A point for each name that is known, and a little for width, to outrank a title."""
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

    def columns(self, body: Body) -> Columns:
        named = {at: heading for at, heading in enumerate(body.headings) if heading}
        keys = {_key(heading)[0] for heading in named.values()}
        if self._has_plant:
            is_wide = any(self._station(heading)[0] for heading in named.values())
            is_wide = not keys >= {"station", "duration"} and (is_wide or not keys & {*ROUTE_KEYS})
        else:
            is_wide = not keys & {*ROUTE_KEYS}
        body.check_row_lengths(max(named) + 1)
        columns, strangers = Columns(), []
        # A column under its key's own name comes before one under another name.
        for position in sorted(range(body.width), key=lambda it: not _is_key(body.headings[it])):
            if not self._place(body, position, is_wide, columns):
                strangers.append(position)
        if is_wide and "job" not in columns.by_key:
            self._take_first_for_job(body, columns, strangers)
        for position in sorted(strangers):
            self._judge_stranger(body, position, is_wide, columns)
        columns.by_station = dict(sorted(columns.by_station.items(), key=lambda it: it[1].position))
        needed = ("job",) if is_wide else ("job", *ROUTE_KEYS)
        if not body.sheet.faults:
            for key in (key for key in needed if key not in columns.by_key):
                body.sheet.fault(f"the column {key!r} is missing", body.header)
            if is_wide and not columns.by_station:
                cause = "no column is a station's, and there are no step, station and duration"
                body.sheet.fault(cause, body.header)
        body.sheet.raise_faults()
        return columns

    def _station(self, heading: str) -> tuple[str | None, Unit]:
        if station := self.stations.find(heading):
            return station, Unit()
        name, unit = split_unit(fold(heading))
        return self.stations.find(name), unit

    def _place(self, body: Body, position: int, is_wide: bool, columns: Columns) -> bool:
        """Whether the column is dealt with."""
        heading = body.headings[position]
        key, unit = _key(heading)
        station, station_unit = self._station(heading) if is_wide else (None, unit)
        if station is None and _FOR_PEOPLE.fullmatch(fold(heading)):
            return True
        if is_wide and heading and key is None and not self._has_plant:
            station, station_unit = _unchecked_station(heading)
        if station is not None and key is not None and _is_key(heading) and key not in ROUTE_KEYS:
            if heading != station and station in body.headings:
                station = None
            elif key not in columns.by_key:
                cause = f"{heading!r} is also a station's id; use the form with a row an operation"
                body.sheet.fault(cause, body.header, position)
                return True
        if station in self._depots:
            if not all(map(is_blank, body.cells(position))):
                cause = f"{station!r} is a depot, which has no machine"
                body.sheet.fault(cause, body.header, position)
        elif station is not None:
            _add(body, columns.by_station, station, Column(position, station_unit))
        elif key is None or (is_wide and key in ROUTE_KEYS):
            return False
        elif key in columns.by_key and not _is_key(heading):
            if _is_key(body.headings[columns.by_key[key].position]):
                return False
            _add(body, columns.by_key, key, Column(position, unit))
        else:
            _add(body, columns.by_key, key, Column(position, unit))
        return True

    def _take_first_for_job(self, body: Body, columns: Columns, strangers: list[int]) -> None:
        """People head the ids in their own language, or not at all."""
        first = next((it for it in sorted(strangers) if _has_values(body, it)), None)
        taken = [it.position for it in (*columns.by_key.values(), *columns.by_station.values())]
        if first is not None and taken and first < min(taken):
            strangers.remove(first)
            columns.by_key["job"] = Column(first, Unit())

    def _judge_stranger(self, body: Body, position: int, is_wide: bool, columns: Columns) -> None:
        heading, sheet = body.headings[position], body.sheet
        absent = [
            name
            for name, key in _KEYS.items()
            if key not in columns.by_key and not (is_wide and key in ROUTE_KEYS)
        ]
        meant, cause = _nearest(heading, absent), None
        cells = sheet.rows[body.header]
        if position < len(cells) and isinstance(cell := cells[position], Unreadable):
            cause = cell.cause if _has_values(body, position) else None
        elif is_wide and _has_times(body, position):
            cause = self.stations.unknown(heading) if heading else "has numbers, but no heading"
        elif body.options.time_unit is None and _has_other_units(body, position):
            cause = "a column of units is not read; put each beside its number, as in 2 min"
        if meant and "did you mean" not in (cause or ""):
            cause = f"unknown column {heading!r}; did you mean {meant!r}?"
        if cause:
            sheet.fault(f"{cause} ({_TO_IGNORE})", body.header, position)
        elif _has_values(body, position):
            name = f"the unknown column {heading!r}" if heading else "a column without a heading"
            sheet.note(f"{name} is ignored", body.header, position)


def _key(heading: str) -> tuple[str | None, Unit]:
    folded = fold(heading).rstrip(":*.# ") or fold(heading)
    if folded in _KEYS:
        return _KEYS[folded], Unit()
    name, unit = split_unit(folded)
    return _KEYS.get(name), unit


def _is_key(heading: str) -> bool:
    folded = fold(heading).rstrip(":*.# ")
    return split_unit(folded)[0] in _OTHER_HEADINGS


def _unchecked_station(heading: str) -> tuple[str, Unit]:
    unit = split_unit(fold(heading))[1]
    if unit.foreign is None and (match := re.fullmatch(r"(.+?)\s*[(\[].*[)\]]", heading)):
        return match[1], unit
    return heading, Unit()


def _add(body: Body, columns: dict[str, Column], name: str, column: Column) -> None:
    if (first := columns.setdefault(name, column)) != column:
        cause = f"{name!r} is given twice, first in column {column_letters(first.position)}"
        if name not in _OTHER_HEADINGS:
            cause += "; a route that comes back to a station needs a row for each operation"
        body.sheet.fault(cause, body.header, column.position, body.headings[column.position])


def _nearest(heading: str, names: list[str]) -> str | None:
    folded = split_unit(fold(heading))[0]
    words = [name for name in names if name in folded.split() and name in _OTHER_HEADINGS]
    alike = [
        name
        for name in names
        if len(name) > 2 and (abs(len(name) - len(folded)) < 4 or name.startswith(folded))
    ]
    near = get_close_matches(folded, alike, n=1, cutoff=0.65) or words
    return _KEYS[near[0]] if near else None


def _has_values(body: Body, position: int) -> bool:
    return not all(map(is_blank, body.cells(position)))


def _has_other_units(body: Body, position: int) -> bool:
    names = {fold(read_heading(cell)) for cell in set(body.cells(position))} - {""}
    return names <= UNITS.keys() and any(UNITS[name] != 1 for name in names)


def _has_times(body: Body, position: int) -> bool:
    return any(
        re.match(r"\s*[.,]?\d", cell) if isinstance(cell, str) else not isinstance(cell, Unreadable)
        for cell in set(body.cells(position))
    )
