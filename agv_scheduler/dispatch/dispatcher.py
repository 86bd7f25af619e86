"""The dispatcher: events in, commands out. It has no clock, thread or socket."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from agv_scheduler.dispatch.agenda import Agenda
from agv_scheduler.dispatch.commands import (
    Command,
    Goal,
    Notice,
    PlanOutcome,
    PlanUpdate,
    ReplanCause,
    ReplanReason,
    StationOrder,
)
from agv_scheduler.dispatch.events import (
    Event,
    GoalStatus,
    JobArrived,
    StationReport,
    VehicleReport,
)
from agv_scheduler.dispatch.execution import INSTANT, Execution
from agv_scheduler.dispatch.ledger import BadReportError, Ledger
from agv_scheduler.dispatch.search_request import Search
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.triggers import Triggers, arrival_cause
from agv_scheduler.model import Job, Plant
from agv_scheduler.search.replanning import better_of, fit_in
from agv_scheduler.search.schedule import Schedule, Transfer
from agv_scheduler.search.searching import Found
from agv_scheduler.search.situation import Situation

# The next search may take this many times as much of the shop's time as the last one.
LEAD_MARGIN = 1.2
# Lateness within this is rounding, whatever the tolerance.
LEAST_DRIFT = 1e-3
# A new plan may move every job. Telling of all at once would hold up the next goal.
FORECASTS_AT_ONCE = 8


@dataclass(frozen=True)
class DispatchStatus:
    open_jobs: int
    finished_jobs: int
    replans: int
    searching: bool
    expected_finish: float | None
    # What each idle vehicle with work waits for.
    waits: tuple[str, ...]
    # What needs a person.
    alarms: tuple[str, ...]


class Dispatcher:
    """Holds a feasible plan for all open jobs at all times, and orders its steps as they fall due.

    Call it from one thread. `id_prefix` keeps goal and run ids apart from an earlier start's.
    """

    def __init__(
        self, plant: Plant, settings: DispatchSettings | None = None, id_prefix: str = ""
    ) -> None:
        self._settings = settings or DispatchSettings()
        self._ledger = Ledger(plant)
        self._execution = Execution(self._ledger, self._settings.goal_attempts, id_prefix)
        self._triggers = Triggers(self._settings)
        self._agenda = Agenda(None, self._ledger)
        self._outbox: list[Command] = []
        # The latest of each kind, so that they do not pile up while nobody asks for commands.
        self._notices: dict[str, Notice] = {}
        self._unplanned: list[str] = []
        # The finish last told of each open job, and the jobs for which it no longer holds.
        self._promised: dict[str, float] = {}
        self._outdated: list[str] = []
        self._search: Search | None = None
        self._search_count = 0
        self._last_search_took = 0.0
        self._revision = 0

    def receive(self, event: Event, now: float) -> None:
        """Take in an event. What follows from it comes from `commands` and `next_search`."""
        if isinstance(event, JobArrived):
            self._admit(event.job, now)
            return
        sender = event.station if isinstance(event, StationReport) else event.vehicle
        try:
            if isinstance(event, StationReport):
                self._ledger.hear_station(event, now)
                self._triggers.note_buffers(sender, self._ledger.stations[sender].full_buffers())
            else:
                self._hear_vehicle(event, now)
        except BadReportError as error:
            text = f"dropped a report from {sender!r}: {error}"
            self._notify(f"bad {type(event).__name__}", text)

    def commands(self, now: float) -> list[Command]:
        """All that is newly to be said."""
        self._plan_new_jobs(now)
        commands: list[Command] = [*self._notices.values(), *self._outbox]
        self._notices, self._outbox = {}, []
        commands += self._execution.orders(self._agenda, now)
        for name in self._outdated[:FORECASTS_AT_ONCE]:
            if name in self._ledger.open_jobs:
                self._ledger.changed[name] = self._ledger.open_jobs[name]
        del self._outdated[:FORECASTS_AT_ONCE]
        for name, tracked in self._ledger.changed.items():
            finish = self._agenda.job_ends.get(name)
            commands.append(tracked.progress(finish))
            self._promised.pop(name, None)
            if finish is not None and name in self._ledger.open_jobs:
                self._promised[name] = finish
        self._ledger.changed.clear()
        return commands

    def repeats(self) -> list[Goal | StationOrder]:
        """The goals and orders that the shop has not echoed, to be sent again now and then."""
        orders = [station.order for station in self._ledger.stations.values()]
        vehicles = self._ledger.vehicles.values()
        return [
            *(order for order in orders if order.runs),
            *(vehicle.goal for vehicle in vehicles if vehicle.goal and not vehicle.has_echoed),
        ]

    def next_search(self, now: float) -> Search | None:
        """A search that is due. No other comes until `finish_search`."""
        self._plan_new_jobs(now)
        if self._search is not None or not (next_tasks := self._agenda.next_tasks()):
            return None
        oldest = min(next_tasks, key=lambda task: task.end)
        if now + INSTANT >= self._overdue_at(oldest):
            self._note_drift(oldest, now)
        if now + INSTANT < self._triggers.due_at:
            return None
        fixed_until = None
        if self._last_search_took > 0:
            fixed_until = self._agenda.ordered_by(now + LEAD_MARGIN * self._last_search_took)
        seed = self._settings.seed + self._search_count
        self._search_count += 1
        causes = self._triggers.take(now)
        self._search = Search(causes, self._situation(now), fixed_until, self._settings, seed)
        return self._search

    def finish_search(self, result: Found | None, now: float) -> None:
        """Swap in the search's plan if it is the better one from the present state."""
        if (search := self._search) is None:
            return
        self._search = None
        self._last_search_took = max(now - search.state.now, 0.0)
        if not self._ledger.open_jobs:
            return
        self._plan_new_jobs(now)
        found = result.schedule if result else None
        plan, is_new = better_of(self._situation(now), found)
        self._adopt(plan, PlanOutcome.IMPROVED if is_new else PlanOutcome.KEPT, search.causes, now)
        if any(cause.reason is ReplanReason.JOB_ARRIVED for cause in search.causes):
            self._triggers.horizon = plan.makespan - now

    def wake_at(self, now: float) -> float | None:
        """The next time at which `commands` or `next_search` may have news without an event."""
        times = list(self._execution.wake_times(self._agenda))
        if self._search is None and (next_tasks := self._agenda.next_tasks()):
            times += [self._triggers.due_at, min(map(self._overdue_at, next_tasks))]
        return min((time for time in times if now + INSTANT < time < inf), default=None)

    def status(self, now: float) -> DispatchStatus:
        schedule = self._agenda.schedule
        is_planned = self._ledger.open_jobs and not self._unplanned
        return DispatchStatus(
            open_jobs=len(self._ledger.open_jobs),
            finished_jobs=len(self._ledger.finished_jobs),
            replans=self._search_count,
            searching=self._search is not None,
            expected_finish=schedule.makespan if schedule and is_planned else None,
            waits=tuple(self._execution.waits(self._agenda, now)),
            alarms=tuple(self._alarms()),
        )

    def _admit(self, job: Job, now: float) -> None:
        known = len(self._ledger.open_jobs)
        if refusal := self._ledger.admit(job, now):
            self._outbox.append(refusal)
        elif len(self._ledger.open_jobs) > known:
            self._unplanned.append(job.id)
            self._triggers.arrivals.append(job.id)

    def _hear_vehicle(self, report: VehicleReport, now: float) -> None:
        vehicle = self._ledger.vehicles.get(report.vehicle)
        goal = vehicle.goal if vehicle else None
        if transfer := self._ledger.hear_vehicle(report, now):
            task = self._agenda.complete(transfer)
            if abs(now - task.end) > max(self._settings.drift_tolerance, LEAST_DRIFT):
                self._note_drift(task, now)
        elif goal and goal.id == report.goal_id and report.goal_status is GoalStatus.FAILED:
            text = f"{goal.vehicle!r} failed to {goal.action} at {goal.station!r}: {report.message}"
            self._notify(f"failed {goal.vehicle}", text)

    def _notify(self, key: str, text: str) -> None:
        self._notices[key] = Notice(key, text)

    def _overdue_at(self, task: Transfer) -> float:
        return task.end + max(self._settings.drift_tolerance, LEAST_DRIFT)

    def _note_drift(self, task: Transfer, now: float) -> None:
        side = "behind" if now > task.end else "ahead of"
        self._triggers.drift = f"{task.vehicle!r} is {abs(now - task.end):.1f} s {side} the plan"

    def _situation(self, now: float) -> Situation:
        problem, state = self._ledger.snapshot(now)
        protected = self._ledger.passed_over_jobs()
        return Situation(problem, state, self._settings.objective, self._agenda.schedule, protected)

    def _plan_new_jobs(self, now: float) -> None:
        if self._unplanned:
            plan = fit_in(self._situation(now), len(self._unplanned))
            self._adopt(plan, PlanOutcome.INSERTED, (arrival_cause(self._unplanned),), now)
            self._unplanned = []

    def _adopt(
        self, plan: Schedule, outcome: PlanOutcome, causes: tuple[ReplanCause, ...], now: float
    ) -> None:
        self._agenda = Agenda(plan, self._ledger)
        self._triggers.drift = None  # it was measured against the old plan's times
        self._revision += 1
        self._outbox.append(PlanUpdate(self._revision, now, plan, outcome, causes))
        self._outdated = [
            name
            for name, promised in self._promised.items()
            if abs(self._agenda.job_ends.get(name, promised) - promised)
            > self._settings.drift_tolerance
        ]

    def _alarms(self) -> Iterator[str]:
        for name, vehicle in self._ledger.vehicles.items():
            if self._execution.is_held(vehicle):
                yield (
                    f"{name!r} failed {vehicle.failures} goals in a row ({vehicle.failure}); "
                    "it goes on once its controller reports no goal"
                )
            for stranger in vehicle.strangers:
                yield f"{name!r} carries {stranger!r}, which it was not told to pick"
        for name, station in self._ledger.stations.items():
            for stranger in station.strangers:
                yield f"{name!r} holds {stranger!r}, which was not sent there"
