"""Holds parsed JSON or YAML together with its line numbers, for error messages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from agv_scheduler.files.errors import InputMessage, shorten
from agv_scheduler.model.fields import KeyPath

# For a top-level key and a depth, counting the top mapping as 1: the longest list allowed there.
ListLimits = dict[tuple[str, int], int]

MAX_DEPTH = 50
TOO_DEEP = f"lists and mappings are nested more than {MAX_DEPTH} deep"


@dataclass(frozen=True)
class Document:
    """The data of a JSON or YAML file, and a way to find each value's line."""

    data: Any
    # The line of a place, or else of the nearest value around it.
    line_of: Callable[[KeyPath], int | None]

    def value_at(self, place: KeyPath) -> Any:
        """The value that the keys lead to; None where there is none."""
        value = self.data
        for step in place:
            value = child(value, step)
        return value

    def name_of(self, place: KeyPath) -> str:
        """Write a place as people look for it, such as `jobs[3] (J4).operations[1]`."""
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

    def message_at(self, place: KeyPath, cause: str) -> InputMessage:
        """A message about the value at `place`, with its line and its name."""
        return InputMessage(cause, self.line_of(place), self.name_of(place))


def child(value: Any, step: str | int) -> Any:
    """The value under a key or at a position; None where there is none."""
    if isinstance(value, dict):
        return value.get(step)
    if isinstance(value, list) and isinstance(step, int) and step < len(value):
        return value[step]
    return None


def too_long(limit: int) -> str:
    """The error text for a list with more than `limit` entries."""
    return f"a list here is longer than the limit of {limit:,}"


def repeated_key(key: str, first_line: int) -> str:
    """The error text for a key that one mapping has twice."""
    return f"the key {shorten(key)!r} is given twice, first on line {first_line}"
