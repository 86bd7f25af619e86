"""Converts the fields that many messages have: times, and named constants."""

from collections.abc import Iterable
from enum import Enum
from typing import Generic, TypeVar

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

NANOSECONDS = 10**9
_LAST_STAMP = 2**31 * NANOSECONDS - 1

Value = TypeVar("Value", bound=Enum | str)


class BadMessageError(ValueError):
    """A message's content is invalid. The error names the field, and the cause."""


def to_stamp(seconds: float) -> Time:
    """Convert seconds to the nearest time that a stamp can hold."""
    whole, fraction = divmod(seconds, 1)  # a float cannot hold today's time in nanoseconds
    nanoseconds = int(whole) * NANOSECONDS + round(fraction * NANOSECONDS)
    nanoseconds = min(max(nanoseconds, 0), _LAST_STAMP)
    return Time(sec=nanoseconds // NANOSECONDS, nanosec=nanoseconds % NANOSECONDS)


def to_optional_stamp(seconds: float | None) -> Time:
    """Convert seconds to a stamp in which zero stands for None, so 0 becomes a nanosecond."""
    return Time() if seconds is None else to_stamp(max(seconds, 1 / NANOSECONDS))


def to_seconds(stamp: Time) -> float:
    """Convert a stamp to seconds."""
    return float((stamp.sec * NANOSECONDS + stamp.nanosec) / NANOSECONDS)


def header_at(seconds: float) -> Header:
    """Return a header with this time as its stamp."""
    return Header(stamp=to_stamp(seconds))


class ConstantMap(Generic[Value]):
    """Pairs Python values with a message's constants, such as `"pick"` with `ACTION_PICK`."""

    def __init__(self, message_type: type, prefix: str, values: Iterable[Value]) -> None:
        self._prefix = prefix
        self._codes: dict[Value, int] = {}
        for value in values:
            self._codes[value] = getattr(message_type, f"{prefix}_{_name_of(value)}")
        self._values = {code: value for value, code in self._codes.items()}

    def code(self, value: Value) -> int:
        """Return the constant for a value."""
        return self._codes[value]

    def value(self, code: int, field: str) -> Value:
        """Return the value for a constant, or raise a BadMessageError that names `field`."""
        if code not in self._values:
            raise BadMessageError(f"{field}: {code} is none of the {self._prefix}_ constants")
        return self._values[code]

    def name(self, code: int, default: str) -> str:
        """Return a constant's name in lower case and without its prefix, or else `default`."""
        return _name_of(self._values[code]).lower() if code in self._values else default


def _name_of(value: Enum | str) -> str:
    return value.name if isinstance(value, Enum) else value.upper()
