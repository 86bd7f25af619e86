"""When to replan, and why."""

from math import inf

from agv_scheduler.dispatch.commands import ReplanCause, ReplanReason
from agv_scheduler.dispatch.settings import DispatchSettings

NAMES_SHOWN = 3


def arrival_cause(jobs: list[str]) -> ReplanCause:
    names = ", ".join(map(repr, jobs[:NAMES_SHOWN]))
    more = f" and {len(jobs) - NAMES_SHOWN} more" if len(jobs) > NAMES_SHOWN else ""
    return ReplanCause(ReplanReason.JOB_ARRIVED, f"{names}{more} arrived")


class Triggers:
    """Collects the causes for the next search, and spaces the searches out."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self.arrivals: list[str] = []
        self.drift: str | None = None
        # The plan's length when the last job arrived: the scale of this shop's time.
        self.horizon = 0.0
        # Each station's buffers that are full, and those of them that no search has seen.
        self._full: dict[str, list[str]] = {}
        self._newly_full: list[str] = []
        self._last_search_at = -inf
        self._last_buffer_search_at = -inf

    def note_buffers(self, station: str, full: list[str]) -> None:
        before, self._full[station] = self._full.get(station, []), full
        emptied = set(before) - set(full)
        self._newly_full = [buffer for buffer in self._newly_full if buffer not in emptied]
        self._newly_full += [buffer for buffer in full if buffer not in before]

    @property
    def free_at(self) -> float:
        return self._last_search_at + self._settings.replan_interval

    @property
    def due_at(self) -> float:
        """When the causes so far may start a search."""
        if self.arrivals or self.drift:
            return self.free_at
        if self._newly_full:
            # Small buffers fill all the time, mostly as planned.
            pause = self._settings.buffer_replan_share * self.horizon
            return max(self.free_at, self._last_buffer_search_at + pause)
        return inf

    def take(self, now: float) -> tuple[ReplanCause, ...]:
        causes = [arrival_cause(self.arrivals)] if self.arrivals else []
        if self._newly_full:
            causes.append(ReplanCause(ReplanReason.BUFFER_FULL, self._newly_full[-1]))
            self._last_buffer_search_at = now
        if self.drift:
            causes.append(ReplanCause(ReplanReason.DRIFT, self.drift))
        self.arrivals, self._newly_full, self.drift = [], [], None
        self._last_search_at = now
        return tuple(causes)
