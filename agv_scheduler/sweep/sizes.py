"""The sizes that a sweep tries, as people write them: `1-3`, `2,4`, `+1`, `unlimited`."""

import re
from typing import NamedTuple

from agv_scheduler.phrases import count

MOST_VARIANTS = 500

_ITEM = re.compile(r"(\+?)([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?")


class SweepError(ValueError):
    """The sweep that was asked for cannot be made. The message says why."""


class Size(NamedTuple):
    """A number, or so many more than now. None is unlimited."""

    number: int | None
    is_increase: bool = False

    def of(self, present: int) -> int:
        assert self.number is not None
        return present + self.number if self.is_increase else self.number

    def of_buffer(self, present: int | None) -> int | None:
        if self.number is None or (present is None and self.is_increase):
            return None
        return self.of(present or 0)


AS_IT_IS = Size(0, is_increase=True)
ONE_MORE = Size(1, is_increase=True)


def parse_sizes(text: str, least: int, most: int, *, may_be_unlimited: bool = False) -> list[Size]:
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
        if len(sizes) + last - first >= MOST_VARIANTS:
            raise SweepError(f"a sweep takes {count(MOST_VARIANTS, 'variant')} at most")
        sizes += [Size(number, bool(match[1])) for number in range(first, last + 1)]
    return sizes
