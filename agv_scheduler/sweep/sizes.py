"""Parses the sizes that a sweep tries, as people write them: `1-3`, `2,4`, `+1`, `unlimited`."""

import re
from typing import NamedTuple

from agv_scheduler.phrases import count

MAX_VARIANTS = 500

_ITEM = re.compile(r"(\+?)([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?")


class SweepError(ValueError):
    """The sweep that was asked for cannot be made. The message says why."""


class Size(NamedTuple):
    """A size of a fleet, a vehicle or a buffer: a number, an increase, or None for unlimited."""

    number: int | None
    is_increase: bool = False

    def applied_to(self, current: int) -> int:
        """The size that results where it is `current` now."""
        assert self.number is not None
        return current + self.number if self.is_increase else self.number

    def applied_to_buffer(self, current: int | None) -> int | None:
        """The same for a buffer, where None is unlimited. An increase leaves that unlimited."""
        if self.number is None or (current is None and self.is_increase):
            return None
        return self.applied_to(current or 0)


UNCHANGED = Size(0, is_increase=True)
ONE_MORE = Size(1, is_increase=True)


def parse_sizes(text: str, least: int, most: int, *, may_be_unlimited: bool = False) -> list[Size]:
    """Parse a list of sizes from `least` to `most`, or raise a SweepError."""
    sizes: list[Size] = []
    for item in map(str.strip, text.split(",")):
        if may_be_unlimited and item.lower() == "unlimited":
            sizes.append(Size(None))
            continue
        match = _ITEM.fullmatch(item)
        if not match or (match[1] and match[3]):
            others = ", an increase such as +1, or unlimited"
            if not may_be_unlimited:
                others = ", or an increase such as +1"
            raise SweepError(f"{item!r} is not a whole number, a range such as 1-3{others}")
        first, last = int(match[2]), int(match[3] or match[2])
        if last < first:
            raise SweepError(f"the range {item!r} runs backwards")
        if last > most or (first < least and not match[1]):
            raise SweepError(f"{item!r} is not from {least} to {most:,}")
        if len(sizes) + last - first >= MAX_VARIANTS:
            raise SweepError(f"a sweep takes {count(MAX_VARIANTS, 'variant')} at most")
        sizes += [Size(number, bool(match[1])) for number in range(first, last + 1)]
    return sizes
