"""Times and named constants, between their forms in Python and in messages."""

from collections.abc import Iterable
from enum import Enum
from typing import Generic, TypeVar

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

NANOSECONDS = 10**9
_LAST_STAMP = 2**31 * NANOSECONDS - 1

Value = TypeVar("Value", bound=Enum | str)


class BadMessageError(ValueError):
    """Names the field that is wrong, and why."""


def to_stamp(seconds: float) -> Time:
    """The nearest time that a stamp can hold."""
    whole, fraction = divmod(seconds, 1)  # a float cannot hold today's time in nanoseconds
    nanoseconds = int(whole) * NANOSECONDS + round(fraction * NANOSECONDS)
    nanoseconds = min(max(nanoseconds, 0), _LAST_STAMP)
    return Time(sec=nanoseconds // NANOSECONDS, nanosec=nanoseconds % NANOSECONDS)


def to_optional_stamp(seconds: float | None) -> Time:
    """Zero stands for None, so the time 0 travels as a nanosecond."""
    return Time() if seconds is None else to_stamp(max(seconds, 1 / NANOSECONDS))


def to_seconds(stamp: Time) -> float:
    return float((stamp.sec * NANOSECONDS + stamp.nanosec) / NANOSECONDS)


def header_at(seconds: float) -> Header:
    return Header(stamp=to_stamp(seconds))


class Codes(Generic[Value]):
    """Pairs values with the constants of a message that carry their names after a prefix."""

    def __init__(self, message_type: type, prefix: str, values: Iterable[Value]) -> None:
        self._prefix = prefix
        self._codes: dict[Value, int] = {}
        for value in values:
            name = value.name if isinstance(value, Enum) else str(value).upper()
            self._codes[value] = getattr(message_type, f"{prefix}_{name}")
        self._values = {code: value for value, code in self._codes.items()}

    def code(self, value: Value) -> int:
        return self._codes[value]

    def value(self, code: int, field: str) -> Value:
        if code not in self._values:
            raise BadMessageError(f"{field}: {code} is none of the {self._prefix}_ constants")
        return self._values[code]
