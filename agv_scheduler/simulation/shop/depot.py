"""A depot of the simulated shop."""

from collections.abc import Callable

from agv_scheduler.model import Station
from agv_scheduler.simulation.shop.workpiece import Workpiece


class Depot:
    """A depot hands out released parts and takes finished ones, for many vehicles at once."""

    # Vehicles do not queue here.
    dock = None

    def __init__(self, station: Station, finish_job: Callable[[Workpiece], None]) -> None:
        self._station = station
        self._finish_job = finish_job
        # The parts in order of release. Each stays until its pick begins.
        self._waiting: dict[str, Workpiece] = {}

    def __contains__(self, part: Workpiece) -> bool:
        return part.id in self._waiting

    def release(self, part: Workpiece) -> None:
        """Make a part available for picking."""
        self._waiting[part.id] = part

    def remove_by_hand(self, part: Workpiece) -> bool:
        """Take a part out, and say whether it was there."""
        return self._waiting.pop(part.id, None) is not None

    def why_cannot_pick(self, part: Workpiece) -> str | None:
        """Return the rule that forbids picking the part here now; None if it may be picked."""
        if part.id not in self._waiting:
            return "the part is not there"
        if self._station.is_fifo and _is_queued(part):
            head = next(it for it in self._waiting.values() if _is_queued(it))
            if head.id != part.id:
                return f"{head.id!r} is ahead of it"
        return None

    def begin_pick(self, part: Workpiece) -> None:
        """Hand the part out, so that the next one can be picked at once."""
        del self._waiting[part.id]

    def end_pick(self, part: Workpiece) -> None:
        """Do nothing, since a depot has no place to free."""

    def why_cannot_drop(self, part: Workpiece) -> str | None:
        """Return the rule that forbids dropping the part here now; None if it may be dropped."""
        if part.is_cancelled:
            return None
        if part.job.sink != self._station.id:
            return "that is not the part's sink"
        if part.stations_for(part.next_operation):
            return f"the part still needs operation {part.next_operation}"
        return None

    def end_drop(self, part: Workpiece) -> None:
        """Take the part in, which ends its job."""
        self._finish_job(part)


def _is_queued(part: Workpiece) -> bool:
    """Say whether a `fifo` depot's order holds for a part."""
    return not (part.is_cancelled or part.was_put_in_depot)
