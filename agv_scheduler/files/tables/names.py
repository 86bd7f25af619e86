"""Names in cells: ids, which stay as typed, and headings, whose case and spaces do not count."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from agv_scheduler.files.errors import shorten
from agv_scheduler.files.options import Clock
from agv_scheduler.files.tables.sheet import Cell, Formatted, Unreadable
from agv_scheduler.files.values import UNITS
from agv_scheduler.model.fields import unknown
from agv_scheduler.model.limits import MAX_ID_LENGTH

# Past this, a spreadsheet has replaced a number's last digits by zeros.
_EXACT_DIGITS = 15
_AS_TEXT = "format the column as text, and type it again"
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_BRACKETED = re.compile(r"(.*?) ?[(\[] ?(?:in )?([^()\[\]]*?) ?[)\]]")
_SUFFIXED = re.compile(r"(.*?)(?: in |[ /,]+)([^ /,]+)")
_CLOCKS: dict[str, Clock | None] = {
    **dict.fromkeys(("h:mm", "hh:mm"), "h:mm"),
    **dict.fromkeys(("m:ss", "mm:ss"), "m:ss"),
    **dict.fromkeys(("h:mm:ss", "hh:mm:ss")),
}


class Unit(NamedTuple):
    """What a heading says about the times below it."""

    seconds: float | None = None
    clock: Clock | None = None
    # What it has in brackets, where that is no unit of time.
    foreign: str | None = None


def fold(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name[: 2 * MAX_ID_LENGTH]).casefold()
    return " ".join(plain.replace("_", " ").replace("-", " ").split())


def split_unit(folded: str) -> tuple[str, Unit]:
    """Such as `duration (min)`, `duration [h:mm]`, `duration_s` or `duration in hours`."""
    bracketed = _BRACKETED.fullmatch(folded)
    if match := bracketed or _SUFFIXED.fullmatch(folded):
        name, unit = match[1], match[2].rstrip(".")
        if unit in UNITS or unit in _CLOCKS:
            return name, Unit(UNITS.get(unit), _CLOCKS.get(unit))
        if bracketed:
            return name, Unit(foreign=unit)
    return folded, Unit()


def read_id(cell: Cell) -> str:
    """Empty for an empty cell."""
    if isinstance(cell, str):
        name = cell.strip().strip(_INVISIBLE).strip()
        # Exports write ="007" to keep a spreadsheet from dropping the zeros.
        if name.startswith('="') and name.endswith('"') and name.count('"') == 2:
            name = name[2:-1]
        if len(name) > MAX_ID_LENGTH:
            raise ValueError(f"has {len(name):,} characters; the limit is {MAX_ID_LENGTH}")
        if not name.isprintable() and any(unicodedata.category(it) == "Cc" for it in name):
            raise ValueError(f"'{shorten(name)}' has a line break or a control character")
        return name
    if isinstance(cell, Formatted):
        return cell.text
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if not isinstance(cell, int | float):
        raise ValueError(f"the spreadsheet has turned this name into {cell}; {_AS_TEXT}")
    if abs(cell) >= 10**_EXACT_DIGITS:
        raise ValueError(f"the spreadsheet has rounded this long number; {_AS_TEXT}")
    return f"{cell:.{_EXACT_DIGITS}g}"


def read_heading(cell: Cell) -> str:
    """Empty where the cell can be no heading. A heading may be wrapped over lines."""
    try:
        return read_id(re.sub(r"\s*\n\s*", " ", cell[:1000]) if isinstance(cell, str) else cell)
    except ValueError:
        return ""


class Names:
    """Finds ids as typed, or else whatever their case and spaces, if that leaves only one."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = dict.fromkeys(ids)
        counts = Counter(map(fold, self._ids))
        self._folded = {fold(it): it for it in self._ids if fold(it) and counts[fold(it)] == 1}

    def find(self, name: str) -> str | None:
        return name if name in self._ids else self._folded.get(fold(name))

    def require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise ValueError(self.unknown(name))
        return found

    def unknown(self, name: str) -> str:
        padded = (it for it in self._ids if it.isdecimal() and it.lstrip("0") == name.lstrip("0"))
        if name.isdecimal() and (meant := next(padded, None)):
            return f"unknown station {name!r}; if it was {meant!r}, {_AS_TEXT}"
        return unknown("station", name, self._ids)
