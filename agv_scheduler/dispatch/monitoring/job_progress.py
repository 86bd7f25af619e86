"""Tells of each job when it moves, and when a new plan moves its end."""

from collections.abc import Iterator
from math import inf

from agv_scheduler.dispatch.planning.plan_keeper import Planning
from agv_scheduler.dispatch.protocol.commands import BEING_CANCELLED, JobPhase, JobProgress
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger

# A new plan may move every job. Telling of all at once would hold up the next goal.
FORECASTS_AT_ONCE = 8


class Announcer:
    def __init__(self, ledger: Ledger, planning: Planning, tolerance: float) -> None:
        self._ledger, self._planning, self._tolerance = ledger, planning, tolerance
        # The finish last told of each open job, and the jobs for which it no longer holds.
        self._promised: dict[str, float] = {}
        self._outdated: list[str] = []

    def retell_all(self) -> None:
        self._promised = dict.fromkeys(self._ledger.open_jobs, -inf)

    def note_new_plan(self) -> None:
        ends = self._planning.agenda.job_ends
        self._outdated = [
            name
            for name, promised in self._promised.items()
            if (end := ends.get(name, inf)) != promised and abs(end - promised) > self._tolerance
        ]

    def news(self) -> Iterator[JobProgress]:
        open_jobs, changed = self._ledger.open_jobs, self._ledger.changed
        outdated = [name for name in self._outdated[:FORECASTS_AT_ONCE] if name in open_jobs]
        del self._outdated[:FORECASTS_AT_ONCE]
        parts = {**changed, **{name: open_jobs[name] for name in outdated}}
        changed.clear()
        for name, part in parts.items():
            finish = self._planning.agenda.job_ends.get(name)
            yield part.progress(finish, self._remark(part))
            if name in open_jobs:
                self._promised[name] = inf if finish is None else finish
            else:
                self._promised.pop(name, None)

    def _remark(self, part: TrackedJob) -> str:
        if part.finished_at is not None:
            return ""
        if part.cancelled_to is not None:
            return BEING_CANCELLED
        if part.phase is JobPhase.ON_VEHICLE and self._ledger.vehicles[part.place].standstill:
            return f"stranded on {part.place!r}"
        return "on hold" if part.job.id in self._planning.on_hold else ""
