"""A depot of the simulated shop."""

from collections.abc import Callable

from agv_scheduler.model import Station
from agv_scheduler.simulation.shop.workpiece import Workpiece


class Depot:
    """Hands out released parts and takes finished ones, to any number of vehicles at once."""

    dock = None

    def __init__(self, station: Station, finish: Callable[[Workpiece], None]) -> None:
        self._station = station
        self._finish = finish
        # In order of release, until each one's pick begins.
        self._waiting: dict[str, Workpiece] = {}

    def __contains__(self, part: Workpiece) -> bool:
        return part.id in self._waiting

    def release(self, part: Workpiece) -> None:
        self._waiting[part.id] = part

    def take_away(self, part: Workpiece) -> bool:
        return self._waiting.pop(part.id, None) is not None

    def pick_obstacle(self, part: Workpiece) -> str | None:
        if part.id not in self._waiting:
            return "the part is not there"
        in_line = (
            name for name, it in self._waiting.items() if not (it.is_cancelled or it.is_displaced)
        )
        head = part.id if part.is_cancelled or part.is_displaced else next(in_line)
        if self._station.is_fifo and head != part.id:
            return f"{head!r} is ahead of it"
        return None

    def begin_pick(self, part: Workpiece) -> None:
        del self._waiting[part.id]

    def end_pick(self, part: Workpiece) -> None:
        """A depot has no place to free."""

    def drop_obstacle(self, part: Workpiece) -> str | None:
        if part.is_cancelled:
            return None
        if part.job.sink != self._station.id:
            return "that is not the part's sink"
        if part.stations_for(part.next_operation):
            return f"the part still needs operation {part.next_operation}"
        return None

    def end_drop(self, part: Workpiece) -> None:
        self._finish(part)
