"""The dispatcher: events in, commands out. It has no clock, thread or socket."""

from collections.abc import Iterator
from math import inf

from agv_scheduler.dispatch import operator_requests
from agv_scheduler.dispatch.cancelling import carry_out_cancellations
from agv_scheduler.dispatch.executor import INSTANT, Execution
from agv_scheduler.dispatch.monitoring.alarms import Alarm, alarms_in
from agv_scheduler.dispatch.monitoring.job_progress import Announcer
from agv_scheduler.dispatch.monitoring.status import DispatchStatus, describe_hold, late_jobs
from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, outages_in
from agv_scheduler.dispatch.planning.plan_keeper import Planning
from agv_scheduler.dispatch.planning.replan_policy import Triggers, arrival_cause
from agv_scheduler.dispatch.planning.search_request import Search
from agv_scheduler.dispatch.protocol.commands import (
    Command,
    Goal,
    Notice,
    PlanOutcome,
    PlanUpdate,
    ReplanCause,
    ReplanReason,
    StationOrder,
)
from agv_scheduler.dispatch.protocol.events import (
    Event,
    JobArrived,
    Report,
    StationCounts,
    StationReport,
    Tick,
)
from agv_scheduler.dispatch.protocol.requests import Answer, ReplanNow, Request, SetPriority
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.tracking.reports import BadReportError, hear, watch
from agv_scheduler.model import Job, Plant
from agv_scheduler.search.replanning import Forecast, SearchOutcome

# The next search may take this many times as much of the shop's time as the last one.
LEAD_MARGIN = 1.2
# A clock that goes back by less is only being trimmed.
LEAST_CLOCK_JUMP = 1.0


class Dispatcher:
    """Holds a feasible plan for all open jobs at all times, and orders its steps as they fall due.

    Call it from one thread. `id_prefix` keeps goal and run ids apart from an earlier start's.
    """

    def __init__(
        self, plant: Plant, settings: DispatchSettings | None = None, id_prefix: str = ""
    ) -> None:
        self._settings = settings = settings or DispatchSettings()
        self._ledger = Ledger(plant, settings, id_prefix)
        self._planning = Planning(self._ledger, settings.objective)
        self._execution = Execution(self._ledger)
        self._triggers = Triggers(settings)
        self._announcer = Announcer(self._ledger, self._planning, settings.drift_tolerance)
        self._outbox: list[Command] = []
        # The latest of each kind, so that they do not pile up while nobody asks for commands.
        self._notices: dict[str, Notice] = {}
        self._latest_time = -inf
        # What the plan has yet to take in, and the outages that it has taken in.
        self._unplanned: list[str] = []
        self._rework_cause: ReplanCause | None = None
        self._outages = NO_OUTAGES
        self._search: Search | None = None
        self._search_count = 0
        self._last_search_took = 0.0
        self._revision = 0

    def receive(self, event: Event, now: float) -> None:
        """Take in an event. What follows from it comes from `commands` and `next_search`."""
        self._follow_clock(now)
        if isinstance(event, JobArrived):
            self._admit(event.job, now)
        elif isinstance(event, Tick):
            watch(self._ledger, event.seconds, now)
        else:
            self._hear(event, now)
        self._take_news(ReplanReason.DISRUPTION, now)

    def request(self, request: Request, now: float) -> Answer:
        """Carry out an operator's request, or refuse it."""
        self._follow_clock(now)
        answer = operator_requests.carry_out(self._ledger, request, now)
        if answer.refusal is None and isinstance(request, ReplanNow | SetPriority):
            self._triggers.demand = ReplanCause(ReplanReason.OPERATOR, answer.message)
            if isinstance(request, ReplanNow):
                self._rework_cause = self._triggers.demand
        self._take_news(ReplanReason.OPERATOR, now)
        return answer

    def commands(self, now: float) -> list[Command]:
        """All that is newly to be said."""
        self._update_plan(now)
        commands: list[Command] = [*self._notices.values(), *self._outbox]
        self._notices, self._outbox = {}, []
        commands += self._execution.orders(self._planning.agenda, now)
        return [*commands, *self._announcer.news()]

    def repeats(self) -> list[Goal | StationOrder]:
        """The goals and orders that the shop has not echoed, to be sent again now and then.

        None goes to whoever has not yet reported, since it may have been carried out.
        """
        stations, vehicles = self._ledger.stations.values(), self._ledger.vehicles.values()
        return [
            *(it.order for it in stations if it.unstarted and it.report),
            *(it.goal for it in vehicles if it.goal and it.report and not it.has_echoed),
        ]

    def next_search(self, now: float) -> Search | None:
        """A search that is due. No other comes until `finish_search`."""
        self._update_plan(now)
        if not self._may_search():
            return None
        agenda = self._planning.agenda
        self._triggers.note_overdue(agenda.next_tasks(), now + INSTANT)
        if now + INSTANT < self._triggers.due_at:
            return None
        fixed_until = None
        if self._last_search_took > 0:
            fixed_until = agenda.ordered_by(now + LEAD_MARGIN * self._last_search_took)
        seed = self._settings.seed + self._search_count
        self._search_count += 1
        causes, situation = self._triggers.take(now), self._planning.situation(now)
        self._search = Search(causes, situation, fixed_until, self._settings, seed)
        return self._search

    def finish_search(self, result: SearchOutcome | None, now: float) -> None:
        """Swap in the search's plan if it is the better one from the present state."""
        if (search := self._search) is not None:
            self._search, self._last_search_took = None, max(now - search.state.now, 0.0)
            self._update_plan(now, search, result)

    def wake_at(self, now: float) -> float | None:
        """The next time at which `commands` or `next_search` may have news without an event."""
        agenda = self._planning.agenda
        times = list(self._execution.wake_times(agenda))
        if self._may_search():
            times += [self._triggers.due_at, *map(self._triggers.overdue_at, agenda.next_tasks())]
        return min((time for time in times if now + INSTANT < time < inf), default=None)

    def status(self, now: float) -> DispatchStatus:
        ledger, planning, outages = self._ledger, self._planning, outages_in(self._ledger)
        held = [name for name in ledger.open_jobs if name in planning.on_hold]
        schedule, waits = planning.agenda.schedule, []
        if self._rework_cause is None:
            waits = list(self._execution.waits(planning.agenda, now))
        alarms = tuple(self._alarms())
        is_planned = ledger.open_jobs and not (self._unplanned or held)
        return DispatchStatus(
            open_jobs=len(ledger.open_jobs),
            finished_jobs=ledger.finished_count,
            replans=self._search_count,
            searching=self._search is not None,
            expected_finish=schedule.makespan if schedule and is_planned else None,
            waits=(*waits, *([describe_hold(ledger, outages, held)] if held else [])),
            alarms=tuple(alarm.text for alarm in alarms),
            alarm_details=alarms,
            paused=ledger.is_paused,
            held_jobs=len(held),
            late_jobs=tuple(late_jobs(ledger, planning.agenda.job_ends, now)),
            vehicles_out=tuple(sorted(outages.pickless_vehicles)),
            stations_out=tuple(sorted(outages.stations)),
        )

    def _alarms(self) -> Iterator[Alarm]:
        return alarms_in(self._ledger, self._planning.deadlock)

    def _follow_clock(self, now: float) -> None:
        if (jump := self._latest_time - now) >= LEAST_CLOCK_JUMP:
            self._ledger.set_clock_back(jump, self._latest_time)
            self._triggers.set_clock_back(jump)
            self._ledger.upsets.append(f"the clock jumped back by {jump:.1f} s")
            self._take_news(ReplanReason.DISRUPTION, now)
            self._latest_time = now
        self._latest_time = max(self._latest_time, now)

    def _admit(self, job: Job, now: float) -> None:
        known = len(self._ledger.open_jobs)
        if refusal := self._ledger.admit(job, now):
            self._outbox.append(refusal)
        elif len(self._ledger.open_jobs) > known:
            self._unplanned.append(job.id)
            self._triggers.arrivals.append(job.id)

    def _hear(self, report: Report, now: float) -> None:
        if isinstance(report, StationReport | StationCounts):
            sender, vehicle = report.station, None
        else:
            sender, vehicle = report.vehicle, self._ledger.vehicles.get(report.vehicle)
        failures = vehicle.failures if vehicle else 0
        try:
            hear(self._ledger, report, now)
        except BadReportError as error:
            text = f"dropped a report from {sender!r}: {error}"
            self._notify(f"bad {type(report).__name__}", text)
            return
        if vehicle is None:
            self._triggers.note_buffers(sender, self._ledger.stations[sender].full_buffers())
        elif vehicle.failures > failures and (goal := vehicle.failed_goal):
            text = f"{sender!r} failed to {goal.action} at {goal.station!r}: {vehicle.failure}"
            self._notify(f"failed {sender}", text)

    def _take_news(self, reason: ReplanReason, now: float) -> None:
        ledger = self._ledger
        carry_out_cancellations(ledger, now)
        for goal in ledger.completed:
            if task := self._planning.agenda.complete(goal):
                self._triggers.note_end(task, now)
            elif self._rework_cause is None:
                self._rework_cause = ReplanCause(reason, f"{goal.vehicle!r} is ahead of the plan")
        for upset in ledger.upsets:
            self._notify(upset, upset)
            self._rework_cause = ReplanCause(reason, upset)
        ledger.completed.clear()
        ledger.upsets.clear()

    def _notify(self, key: str, text: str) -> None:
        self._notices[key] = Notice(key, text)

    def _may_search(self) -> bool:
        is_busy = self._search is not None or self._ledger.is_paused
        return (
            not is_busy and self._planning.may_search and bool(self._planning.agenda.next_tasks())
        )

    def _update_plan(
        self, now: float, search: Search | None = None, found: SearchOutcome | None = None
    ) -> None:
        self._follow_clock(now)
        causes = [arrival_cause(self._unplanned)] if self._unplanned else []
        if (outages := outages_in(self._ledger)) != self._outages:
            changes = ", ".join(outages.changes_since(self._outages)) or "what is out has changed"
            self._rework_cause = self._rework_cause or ReplanCause(ReplanReason.DISRUPTION, changes)
            self._outages = outages
        outcome = PlanOutcome.INSERTED if causes or self._rework_cause else PlanOutcome.KEPT
        if self._rework_cause:
            causes.append(self._rework_cause)
            self._planning.rework(outages, now)
            self._triggers.demand, self._rework_cause = self._rework_cause, None
        elif not (causes or (search and self._ledger.open_jobs)):
            return
        elif self._planning.extend(
            outages, now, self._unplanned, found.schedule if found else None
        ):
            outcome = PlanOutcome.IMPROVED
        self._unplanned = []
        self._announce_plan(outcome, (*(search.causes if search else ()), *causes), now)
        if search and any(cause.reason is ReplanReason.JOB_ARRIVED for cause in search.causes):
            self._triggers.horizon = max(self._planning.agenda.job_ends.values(), default=now) - now

    def _announce_plan(
        self, outcome: PlanOutcome, causes: tuple[ReplanCause, ...], now: float
    ) -> None:
        self._triggers.drift = None  # it was measured against the old plan's times
        self._announcer.note_new_plan()
        if schedule := self._planning.agenda.schedule:
            self._revision += 1
            self._outbox.append(
                PlanUpdate(self._revision, now, Forecast(schedule), outcome, causes)
            )
