"""The senders whose reports are being dropped, and why."""

from dataclasses import dataclass

from agv_scheduler.dispatch.protocol.events import ReportKind
from agv_scheduler.dispatch.settings import DispatchSettings

# A controller that makes up ever new ids gets no more alarms, or memory, than this.
_MAX_UNKNOWN_SENDERS = 20
# Wall-clock seconds without a bad report, after which a sender counts as having stopped.
_LEAST_MEMORY = 10.0


@dataclass
class _Streak:
    """Reports of one sender that were dropped in a row. Times are wall-clock seconds."""

    cause: str
    first_at: float
    last_at: float


class DroppedReports:
    """Tells a sender whose reports keep being dropped from one that sent a single bad report."""

    def __init__(self, settings: DispatchSettings) -> None:
        timeout = settings.silence_timeout
        # The true cause must be known by the time that the sender counts as silent.
        self._patience = min(settings.settle_time, timeout / 2) if timeout else settings.settle_time
        self._memory = max(timeout or 0.0, _LEAST_MEMORY)
        self._elapsed = 0.0
        self._streaks: dict[tuple[ReportKind, str], _Streak] = {}

    @property
    def causes(self) -> dict[tuple[ReportKind, str], str]:
        """The latest cause for each kind of report and sender that keeps being dropped."""
        return {
            key: streak.cause
            for key, streak in self._streaks.items()
            if streak.last_at - streak.first_at >= self._patience
        }

    def note_dropped(self, kind: ReportKind, sender: str, cause: str, is_known: bool) -> None:
        """Note a dropped report. `is_known` says whether the plant has such a sender."""
        if streak := self._streaks.get((kind, sender)):
            streak.cause, streak.last_at = cause, self._elapsed
        elif is_known or len(self._streaks) < _MAX_UNKNOWN_SENDERS:
            self._streaks[kind, sender] = _Streak(cause, self._elapsed, self._elapsed)

    def note_accepted(self, kind: ReportKind, sender: str) -> None:
        """End the sender's streak."""
        self._streaks.pop((kind, sender), None)

    def tick(self, seconds: float) -> None:
        """Let wall-clock time pass, and forget the senders that have stopped."""
        self._streaks = {
            key: streak
            for key, streak in self._streaks.items()
            if self._elapsed - streak.last_at < self._memory
        }
        self._elapsed += seconds
