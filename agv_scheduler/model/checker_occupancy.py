"""Checks the capacity of a buffer, a machine, a dock or the whole shop over time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from agv_scheduler.model.checker_routes import format_time

_NAMED_HOLDERS = 5


@dataclass
class Occupancy:
    """Records which jobs hold the places of one resource, each over a half-open interval.

    The resource has `limit` places, or any number for None. `rule` is what an overflow breaks.
    """

    rule: str
    name: str
    limit: int | None
    _holds: list[tuple[str, float, float]] = field(default_factory=list)

    def hold(self, job: str, start: float, end: float) -> None:
        """Record that the job takes one place from `start` until `end`."""
        if self.limit is not None:
            self._holds.append((job, start, end))

    def overflows(self, tolerance: float) -> Iterator[str]:
        """Yield a message for each part that comes when no place is left."""
        if self.limit is None:
            return
        changes = []
        for number, (_, start, end) in enumerate(self._holds):
            if start + tolerance < end - tolerance:
                changes += [(start + tolerance, True, number), (end - tolerance, False, number)]
        holders: dict[int, str] = {}
        for _, comes, number in sorted(changes):
            if not comes:
                del holders[number]
                continue
            job, start, _ = self._holds[number]
            if len(holders) >= self.limit:
                names = ", ".join(map(repr, islice(holders.values(), _NAMED_HOLDERS)))
                more = " and others" if len(holders) > _NAMED_HOLDERS else ""
                yield (
                    f"{self.name} has room for {self.limit}, but {job!r} joins "
                    f"{names}{more} at {format_time(start)}"
                )
            holders[number] = job
