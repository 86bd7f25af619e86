"""When a search for a better plan is due, and why."""

from math import inf

from agv_scheduler.dispatch.protocol.commands import ReplanCause, ReplanReason
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.search.replanning import ScheduledTask

NAMES_SHOWN = 3
# Lateness within this is rounding, whatever the tolerance.
LEAST_DRIFT = 1e-3


def name_some(jobs: list[str], total: int | None = None) -> str:
    """Name the first few jobs and count the rest, as in "'A', 'B', 'C' and 2 more".

    With their `total` number, `jobs` need hold only those that are named.
    """
    total = len(jobs) if total is None else total
    names = ", ".join(map(repr, jobs[:NAMES_SHOWN]))
    more = f" and {total - NAMES_SHOWN:,} more" if total > NAMES_SHOWN else ""
    return names + more


def arrival_causes(arrivals: list[str], moved_up: list[str]) -> list[ReplanCause]:
    """Make the causes of a replan for new jobs, and for those that come out of the queue."""
    verbs = ((arrivals, "arrived"), (moved_up, "moved up from the queue"))
    return [
        ReplanCause(ReplanReason.JOB_ARRIVED, f"{name_some(jobs)} {verb}")
        for jobs, verb in verbs
        if jobs
    ]


class ReplanPolicy:
    """Collects the causes for the next search, and spaces the searches out."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        # The jobs that have come into the plan since the last search: new ones, and queued ones.
        self.arrivals: list[str] = []
        self.moved_up: list[str] = []
        # How far the shop is ahead of or behind the plan, in words.
        self.drift: str | None = None
        # Any other cause: a disruption, a restart or an operator's request.
        self.other_cause: ReplanCause | None = None
        self._tolerance = max(settings.drift_tolerance, LEAST_DRIFT)
        # The plan's length when the last job arrived: the scale of this shop's time.
        self.horizon = 0.0
        # Each station's buffers that are full, and those of them that no search has seen.
        self._full: dict[str, list[str]] = {}
        self._newly_full: list[str] = []
        self._last_search_at = -inf
        self._last_buffer_search_at = -inf

    @property
    def due_at(self) -> float:
        """When the causes so far may start a search; infinity if there are none."""
        earliest = self._last_search_at + self._settings.replan_interval
        if self.arrivals or self.moved_up or self.drift or self.other_cause:
            return earliest
        if self._newly_full:
            # Small buffers fill all the time, mostly as planned.
            pause = self._settings.buffer_replan_share * self.horizon
            return max(earliest, self._last_buffer_search_at + pause)
        return inf

    def note_buffers(self, station: str, full: list[str]) -> None:
        """Note which of a station's buffers are full now."""
        before, self._full[station] = self._full.get(station, []), full
        emptied = set(before) - set(full)
        self._newly_full = [buffer for buffer in self._newly_full if buffer not in emptied]
        self._newly_full += [buffer for buffer in full if buffer not in before]

    def overdue_at(self, task: ScheduledTask) -> float:
        """When a task that has not ended counts as drift."""
        return task.end + self._tolerance

    def note_end(self, task: ScheduledTask, now: float) -> None:
        """Note drift if a task has ended too early or too late."""
        if abs(now - task.end) > self._tolerance:
            self._note_drift(task, now)

    def note_overdue(self, next_tasks: list[ScheduledTask], now: float) -> None:
        """Note drift if one of the vehicles' next tasks is overdue."""
        oldest = min(next_tasks, key=lambda task: task.end)
        if now >= self.overdue_at(oldest):
            self._note_drift(oldest, now)

    def shift_times(self, seconds: float) -> None:
        """Shift the times of past searches along with a step of the clock, negative if back."""
        self._last_search_at += seconds
        self._last_buffer_search_at += seconds

    def take_causes(self, now: float) -> tuple[ReplanCause, ...]:
        """Return the causes for a search that starts now, and forget them."""
        causes = arrival_causes(self.arrivals, self.moved_up)
        if self._newly_full:
            causes.append(ReplanCause(ReplanReason.BUFFER_FULL, self._newly_full[-1]))
            self._last_buffer_search_at = now
        if self.drift:
            causes.append(ReplanCause(ReplanReason.DRIFT, self.drift))
        if self.other_cause:
            causes.append(self.other_cause)
        self.arrivals, self._newly_full, self.drift, self.other_cause = [], [], None, None
        self.moved_up, self._last_search_at = [], now
        return tuple(causes)

    def _note_drift(self, task: ScheduledTask, now: float) -> None:
        side = "behind" if now > task.end else "ahead of"
        self.drift = f"{task.vehicle!r} is {abs(now - task.end):.1f} s {side} the plan"
