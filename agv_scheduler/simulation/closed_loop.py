"""The dispatcher and the simulated shop, wired together in one process."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from agv_scheduler.dispatch.protocol.commands import Command, Goal, PlanUpdate, StationOrder
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.model import Problem
from agv_scheduler.simulation.result import Replan, SimulationResult
from agv_scheduler.simulation.shop.clock import Durations, nominal_durations
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop

if TYPE_CHECKING:
    from agv_scheduler.dispatch.planning.search_request import Search
    from agv_scheduler.search.replanning import SearchOutcome

# A dispatcher may keep replanning, or keep sending goals, in a shop that gets nowhere.
_MAX_IDLE_WAKE_UPS = 20
_MAX_FRUITLESS_GOALS_PER_VEHICLE = 1000
_FAILURES_SHOWN = 5


class StalledError(RuntimeError):
    """Jobs are open and nothing moves. The message says what waits for what."""


class ClosedLoop:
    """One run. Each search's result is handed over `search_delay` shop seconds after its start."""

    def __init__(
        self,
        problem: Problem,
        settings: DispatchSettings | None = None,
        *,
        durations: Durations = nominal_durations,
        search_delay: float = 0.0,
        on_replan: Callable[[Replan], None] | None = None,
    ) -> None:
        # Not at the top: the dispatcher loads Numba, which users of the shop alone do not need.
        from agv_scheduler.dispatch import Dispatcher

        self.shop = self._make_shop(problem, durations)
        self.dispatcher = Dispatcher(problem.plant, settings)
        self._problem = problem
        self._search_delay = search_delay
        self._on_replan = on_replan
        self._held_result: SearchOutcome | None = None
        self._hand_over_at: float | None = None
        self._replans: list[Replan] = []
        self._never_planned = {job.id for job in problem.jobs}
        self._first_complete_makespan = 0.0
        self._deadlocked_searches = 0
        self._idle_wake_ups = 0
        self._goals_since_transfer = 0
        self._transfers = 0

    def run(self) -> SimulationResult:
        while True:
            self._pass_on_events()
            if self._is_over():
                return self._result()
            answered = self._dispatch()
            self._refuse_to_circle()
            self.shop.advance_to(self.shop.now if answered else self._next_time())

    def note(self, command: Command) -> None:
        """For a subclass that watches what the dispatcher says."""

    def _make_shop(self, problem: Problem, durations: Durations) -> SimulatedShop:
        return SimulatedShop(problem, durations)

    def _pass_on_events(self) -> None:
        for event in self.shop.take_events():
            self.dispatcher.receive(event, self.shop.now)

    def _is_over(self) -> bool:
        return self.shop.finished

    def _dispatch(self) -> bool:
        """Give the dispatcher its turn, and say whether it commanded anything."""
        now = self.shop.now
        if not self._search_delay:
            if search := self.dispatcher.next_search(now):
                self.dispatcher.finish_search(self._run(search), now)
            return self._pass_on_commands()
        if self._hand_over_at is not None and self._hand_over_at <= now:
            self.dispatcher.finish_search(self._held_result, now)
            self._held_result = self._hand_over_at = None
        answered = self._pass_on_commands()
        if search := self.dispatcher.next_search(now):
            self._held_result, self._hand_over_at = self._run(search), now + self._search_delay
        return answered

    def _run(self, search: Search) -> SearchOutcome:
        result = search.run()
        self._deadlocked_searches += result.deadlocked
        return result

    def _pass_on_commands(self) -> bool:
        # A plan that is replaced within this batch never guides a goal, so its successor counts.
        answered, was_incomplete = False, bool(self._never_planned)
        for command in self.dispatcher.commands(self.shop.now):
            self.note(command)
            if isinstance(command, Goal | StationOrder):
                self.shop.obey(command)
                self._goals_since_transfer += isinstance(command, Goal)
                answered = True
            elif isinstance(command, PlanUpdate):
                self._note_plan(command)
                if was_incomplete:
                    self._never_planned -= {task.job for task in command.forecast.tasks()}
                    self._first_complete_makespan = command.forecast.makespan
        return answered

    def _note_plan(self, update: PlanUpdate) -> None:
        replan = Replan(update.time, update.causes, update.outcome, update.forecast.makespan)
        self._replans.append(replan)
        if self._on_replan:
            self._on_replan(replan)

    def _next_time(self) -> float:
        shop_time = self.shop.next_event_time()
        times = (shop_time, self._hand_over_at, self.dispatcher.wake_at(self.shop.now))
        next_time = min((time for time in times if time is not None), default=None)
        self._idle_wake_ups = self._idle_wake_ups + 1 if shop_time is None else 0
        if next_time is None or self._idle_wake_ups > _MAX_IDLE_WAKE_UPS:
            raise self._stall("nothing can move")
        return next_time

    def _refuse_to_circle(self) -> None:
        if self.shop.finished_transfers > self._transfers:
            self._transfers, self._goals_since_transfer = self.shop.finished_transfers, 0
        limit = _MAX_FRUITLESS_GOALS_PER_VEHICLE * len(self._problem.vehicles)
        if self._goals_since_transfer > limit:
            raise self._stall(f"{limit} goals in a row moved no part")

    def _stall(self, cause: str) -> StalledError:
        status = self.dispatcher.status(self.shop.now)
        open_jobs = len(self._problem.jobs) - self.shop.finished_jobs
        lines = [
            f"the run stalled at {self.shop.now:.10g} s with {open_jobs} of "
            f"{len(self._problem.jobs)} jobs open: {cause}",
            *map(str, status.alarm_details),
            *status.waits,
            *self.shop.failures[-_FAILURES_SHOWN:],
        ]
        return StalledError("\n  ".join(lines))

    def _result(self) -> SimulationResult:
        further_keys = {
            "first_complete_makespan": self._first_complete_makespan,
            "replans": [replan.as_json() for replan in self._replans],
        }
        trace = self.shop.trace().model_copy(update=further_keys)
        ends = trace.job_ends()
        jobs = [job for job in self._problem.jobs if not self.shop.floor.parts[job.id].is_cancelled]
        return SimulationResult(
            trace=trace,
            replans=tuple(self._replans),
            first_complete_makespan=self._first_complete_makespan,
            failures=tuple(self.shop.failures),
            flow_time=sum(ends[job.id] - job.release for job in jobs) / max(len(jobs), 1),
            tardiness=sum(
                job.priority * max(ends[job.id] - job.due, 0.0)
                for job in jobs
                if job.due is not None
            ),
            deadlocked_searches=self._deadlocked_searches,
        )
