"""Parsed JSON or YAML that still knows its lines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from agv_scheduler.files.errors import shorten

# The keys and list positions that lead from the top of a document to a value.
Place = tuple[str | int, ...]

# For a top-level key and a depth, counting the top mapping as 1: the longest list allowed there.
ListLimits = dict[tuple[str, int], int]

MAX_DEPTH = 50
TOO_DEEP = f"lists and mappings are nested more than {MAX_DEPTH} deep"


@dataclass(frozen=True)
class Document:
    data: Any
    # The line of a place, or else of the nearest value around it.
    line_of: Callable[[Place], int | None]

    def value_at(self, place: Place) -> Any:
        value = self.data
        for step in place:
            value = child(value, step)
        return value

    def name_of(self, place: Place) -> str:
        """A place as people look for it, such as `jobs[3] (J4).operations[1]`."""
        name, value = "", self.data
        for step in place:
            value = child(value, step)
            if isinstance(step, int):
                label = child(value, "id")
                known = isinstance(label, str | int) and label != ""
                name += f"[{step}] ({shorten(str(label))})" if known else f"[{step}]"
            else:
                name += "." + (shorten(step) or "''")
        return name.removeprefix(".")


def child(value: Any, step: str | int) -> Any:
    """The value under a key or at a position; None where there is none."""
    if isinstance(value, dict):
        return value.get(step)
    if isinstance(value, list) and isinstance(step, int) and step < len(value):
        return value[step]
    return None


def too_long(limit: int) -> str:
    return f"a list here is longer than the limit of {limit:,}"


def repeated_key(key: str, first_line: int) -> str:
    return f"the key {shorten(key)!r} is given twice, first on line {first_line}"
