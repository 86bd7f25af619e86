"""Tells observers of each job when it moves, and when a new plan moves its end."""

from collections.abc import Iterator
from itertools import islice
from math import inf

from agv_scheduler.dispatch.planning.plan_keeper import PlanKeeper
from agv_scheduler.dispatch.protocol.commands import BEING_CANCELLED, JobPhase, JobProgress
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import TrackedShop

# A new plan may move every job. Publishing all at once would hold up the next goal.
FORECASTS_AT_ONCE = 8
_ESTIMATES_CHECKED_AT_ONCE = 200


class ProgressPublisher:
    """Makes a JobProgress for each job that has changed, or whose expected end has.

    An end has changed if it has moved by more than `tolerance` seconds.
    """

    def __init__(self, shop: TrackedShop, plan: PlanKeeper, tolerance: float) -> None:
        self._shop, self._plan, self._tolerance = shop, plan, tolerance
        # The end last published for each open job. No plan has -inf, so the jobs that a journal
        # has restored are all published with the first plan.
        self._published_ends = dict.fromkeys(shop.open_jobs, -inf)
        # The jobs for which that end no longer holds.
        self._outdated: list[str] = []

    def note_new_plan(self) -> None:
        """Find the jobs whose end the new plan has moved."""
        names = (part.job.id for part in self._plan.window.planned_jobs)
        self._outdated = list(filter(self._has_moved, names))

    def take_updates(self) -> Iterator[JobProgress]:
        """Yield the progress of all changed jobs, and of a few whose end has moved."""
        open_jobs, changed = self._shop.open_jobs, self._shop.changed_jobs
        self._find_moved_estimates()
        outdated = [name for name in self._outdated[:FORECASTS_AT_ONCE] if name in open_jobs]
        del self._outdated[:FORECASTS_AT_ONCE]
        parts = {**changed, **{name: open_jobs[name] for name in outdated}}
        changed.clear()
        for name, part in parts.items():
            end = self._plan.expected_end(name)
            yield part.progress(end, self._message(part))
            if name in open_jobs:
                self._published_ends[name] = inf if end is None else end
            else:
                self._published_ends.pop(name, None)

    def _find_moved_estimates(self) -> None:
        """Line up a few queued jobs whose estimate has moved, once the planned ones are through."""
        moved = self._plan.window.moved_estimates
        for name in list(islice(moved, _ESTIMATES_CHECKED_AT_ONCE)):
            if len(self._outdated) >= FORECASTS_AT_ONCE:
                return
            del moved[name]
            if self._has_moved(name):
                self._outdated.append(name)

    def _has_moved(self, job: str) -> bool:
        published, end = self._published_ends.get(job), self._plan.expected_end(job)
        end = inf if end is None else end
        return published is not None and end != published and abs(end - published) > self._tolerance

    def _message(self, part: TrackedJob) -> str:
        if part.finished_at is not None:
            return ""
        if part.cancelled_to is not None:
            return BEING_CANCELLED
        if part.phase is JobPhase.ON_VEHICLE and self._shop.vehicles[part.location].halt_reason:
            return f"stranded on {part.location!r}"
        if self._plan.is_on_hold(part.job.id):
            return "on hold"
        if part.is_stored:
            return "in storage"
        return "" if self._plan.window.estimated_end(part.job.id) is None else "queued"
