"""Decides how the plan follows the shop: by fitting in jobs, by a repair, or by a search."""

from collections.abc import Callable
from math import inf

from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, outages_in
from agv_scheduler.dispatch.planning.plan_keeper import PlanKeeper
from agv_scheduler.dispatch.planning.replan_policy import ReplanPolicy, arrival_causes
from agv_scheduler.dispatch.planning.search_request import Search
from agv_scheduler.dispatch.protocol.commands import (
    Goal,
    PlanOutcome,
    PlanUpdate,
    ReplanCause,
    ReplanReason,
)
from agv_scheduler.dispatch.settings import INSTANT, DispatchSettings
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.search.replanning import Forecast, SearchOutcome

# The next search may take this many times as much of the shop's time as the last one.
SEARCH_TIME_MARGIN = 1.2


class Replanner:
    """Collects what the plan has yet to take in, updates the plan, and hands out searches.

    `on_replan` is called after each update: with the new plan, or with None if there is none.
    """

    def __init__(
        self,
        shop: TrackedShop,
        plan: PlanKeeper,
        settings: DispatchSettings,
        on_replan: Callable[[PlanUpdate | None], None],
    ) -> None:
        self.policy = ReplanPolicy(settings)
        # What the plan has yet to take in: new jobs, and the latest change that needs a repair.
        self.unplanned_jobs: list[str] = []
        self.repair_cause: ReplanCause | None = None
        self.running_search: Search | None = None
        self.search_count = 0
        self._shop, self._plan, self._settings, self._on_replan = shop, plan, settings, on_replan
        self._planned_outages = NO_OUTAGES
        # On the shop's clock.
        self._last_search_took = 0.0
        self._revision = 0
        # Whether a part has moved since the holds were worked out.
        self._holds_may_be_stale = False

    def note_arrival(self, job: str) -> None:
        """Have a new job queued, or else fitted into the plan with a search to follow."""
        self.unplanned_jobs.append(job)

    def forget_arrivals(self, jobs: list[str]) -> None:
        """Take back new jobs that the shop has refused after all."""
        open_jobs = self._shop.open_jobs
        self.unplanned_jobs = [name for name in self.unplanned_jobs if name in open_jobs]
        self.policy.arrivals = [name for name in self.policy.arrivals if name in open_jobs]
        for name in jobs:
            if name not in open_jobs:
                self._plan.window.forget(name)
        if any(name in self._plan.precedence.job_ends for name in jobs):
            self.repair_cause = ReplanCause(ReplanReason.DISRUPTION, "jobs were refused")

    def note_transfer(self, goal: Goal, reason: ReplanReason, now: float) -> None:
        """Take a finished transfer off the plan, or ask for a repair if it was not the next."""
        self._holds_may_be_stale = True
        if goal.action == "drop":
            self._plan.note_stored(goal.job)
        if task := self._plan.precedence.complete(goal):
            self.policy.note_end(task, now)
        elif self.repair_cause is None:
            self.repair_cause = ReplanCause(reason, f"{goal.vehicle!r} is ahead of the plan")

    def update_plan(
        self, now: float, search: Search | None = None, result: SearchOutcome | None = None
    ) -> None:
        """Bring the plan up to date with new jobs, disruptions, and a search that has ended."""
        self._update_plan(now, search, result)
        # A new gate may have put the window's jobs on hold, and left room for queued ones.
        if self._plan.has_new_gate:
            self._update_plan(now, None, None)

    def _update_plan(self, now: float, search: Search | None, result: SearchOutcome | None) -> None:
        new_jobs = self._plan.update_window(now)
        causes = self._note_new_jobs(new_jobs or [])
        if self._are_holds_due() and self.repair_cause is None:
            detail = "all that was not on hold is done"
            self.repair_cause = ReplanCause(ReplanReason.DISRUPTION, detail)
        if (outages := outages_in(self._shop)) != self._planned_outages:
            if self.repair_cause is None:
                changes = ", ".join(outages.changes_since(self._planned_outages))
                detail = changes or "something has moved at a station or vehicle that is out"
                self.repair_cause = ReplanCause(ReplanReason.DISRUPTION, detail)
            self._planned_outages = outages
        outcome = PlanOutcome.INSERTED if causes or self.repair_cause else PlanOutcome.KEPT
        if self.repair_cause:
            causes.append(self.repair_cause)
            self._plan.repair(outages, now)
            self._holds_may_be_stale = False
            self.policy.other_cause, self.repair_cause = self.repair_cause, None
        elif new_jobs is not None or (search and self._shop.open_jobs):
            challenger = result.schedule if result else None
            if self._plan.update(outages, now, new_jobs or [], challenger):
                outcome = PlanOutcome.IMPROVED
        else:
            return
        self.policy.drift = None  # it was measured against the old plan's times
        search_causes = search.causes if search else ()
        self._publish(outcome, (*search_causes, *causes), now)
        if any(cause.reason is ReplanReason.JOB_ARRIVED for cause in search_causes):
            self.policy.horizon = max(self._plan.precedence.job_ends.values(), default=now) - now

    def _note_new_jobs(self, jobs: list[str]) -> list[ReplanCause]:
        """Have a search follow for the jobs that have come into the window, and say why."""
        is_arrival = set(self.unplanned_jobs).__contains__
        arrivals = list(filter(is_arrival, jobs))
        # The first window after a restart is no news.
        moved_up = [name for name in jobs if not is_arrival(name)] if self._revision else []
        self.unplanned_jobs = []
        self.policy.arrivals += arrivals
        self.policy.moved_up += moved_up
        return arrival_causes(arrivals, moved_up)

    def _are_holds_due(self) -> bool:
        """Whether the shop has done what it could, so that its holds should be worked out anew."""
        has_holds = self._plan.planned_jobs_on_hold and self._planned_outages != NO_OUTAGES
        return bool(
            has_holds and self._holds_may_be_stale and not self._plan.precedence.next_tasks()
        )

    def start_search(self, now: float) -> Search | None:
        """Return a search if one is due, and count it as running."""
        if not self._may_search():
            return None
        precedence = self._plan.precedence
        self.policy.note_overdue(precedence.next_tasks(), now + INSTANT)
        if early := precedence.ended_early(now):
            self.policy.drift = f"{early!r} is far ahead of the plan"
        if (overdue := precedence.overdue_machine()) and now + INSTANT >= overdue[0]:
            self.policy.drift = f"{overdue[1]!r} is still overdue"
        if now + INSTANT < self.policy.due_at:
            return None
        fixed_until = None
        if self._last_search_took > 0:
            expected_end = now + SEARCH_TIME_MARGIN * self._last_search_took
            fixed_until = precedence.committed_until(expected_end)
        seed = self._settings.seed + self.search_count
        self.search_count += 1
        causes, planning_input = self.policy.take_causes(now), self._plan.planning_input(now)
        self.running_search = Search(causes, planning_input, fixed_until, self._settings, seed)
        return self.running_search

    def end_search(self, now: float) -> Search | None:
        """Count the running search as ended and return it; None if none was running."""
        search, self.running_search = self.running_search, None
        if search is not None:
            self._last_search_took = max(now - search.state.now, 0.0)
        return search

    def wake_times(self) -> list[float]:
        """The times at which the window may change, or a search fall due, without any event."""
        if not self._may_search():
            return [self._plan.window.wake_at]
        stale_at, _ = self._plan.precedence.overdue_machine() or (inf, "")
        return [
            self._plan.window.wake_at,
            self.policy.due_at,
            stale_at,
            *map(self.policy.overdue_at, self._plan.precedence.next_tasks()),
        ]

    def _may_search(self) -> bool:
        if self.running_search is not None or self._shop.is_paused:
            return False
        return self._plan.may_search and bool(self._plan.precedence.next_tasks())

    def _publish(self, outcome: PlanOutcome, causes: tuple[ReplanCause, ...], now: float) -> None:
        update = None
        if schedule := self._plan.precedence.schedule:
            self._revision += 1
            update = PlanUpdate(self._revision, now, Forecast(schedule), outcome, causes)
        self._on_replan(update)
