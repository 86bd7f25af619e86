"""When to replan, and why."""

from math import inf

from agv_scheduler.dispatch.protocol.commands import ReplanCause, ReplanReason
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.search.replanning import ScheduledTask

NAMES_SHOWN = 3
# Lateness within this is rounding, whatever the tolerance.
LEAST_DRIFT = 1e-3


def some_of(jobs: list[str]) -> str:
    names = ", ".join(map(repr, jobs[:NAMES_SHOWN]))
    more = f" and {len(jobs) - NAMES_SHOWN} more" if len(jobs) > NAMES_SHOWN else ""
    return names + more


def arrival_cause(jobs: list[str]) -> ReplanCause:
    return ReplanCause(ReplanReason.JOB_ARRIVED, f"{some_of(jobs)} arrived")


class Triggers:
    """Collects the causes for the next search, and spaces the searches out."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self.arrivals: list[str] = []
        self.drift: str | None = None
        # A disruption, or an operator's wish.
        self.demand: ReplanCause | None = None
        self._tolerance = max(settings.drift_tolerance, LEAST_DRIFT)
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

    def overdue_at(self, task: ScheduledTask) -> float:
        return task.end + self._tolerance

    def note_end(self, task: ScheduledTask, now: float) -> None:
        if abs(now - task.end) > self._tolerance:
            self._note_drift(task, now)

    def note_overdue(self, next_tasks: list[ScheduledTask], now: float) -> None:
        oldest = min(next_tasks, key=lambda task: task.end)
        if now >= self.overdue_at(oldest):
            self._note_drift(oldest, now)

    def set_clock_back(self, seconds: float) -> None:
        self._last_search_at -= seconds
        self._last_buffer_search_at -= seconds

    @property
    def free_at(self) -> float:
        return self._last_search_at + self._settings.replan_interval

    @property
    def due_at(self) -> float:
        """When the causes so far may start a search."""
        if self.arrivals or self.drift or self.demand:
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
        causes += filter(None, [self.demand])
        self.arrivals, self._newly_full, self.drift, self.demand = [], [], None, None
        self._last_search_at = now
        return tuple(causes)

    def _note_drift(self, task: ScheduledTask, now: float) -> None:
        side = "behind" if now > task.end else "ahead of"
        self.drift = f"{task.vehicle!r} is {abs(now - task.end):.1f} s {side} the plan"
