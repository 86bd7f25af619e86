"""Keeps a feasible plan for the ledger at all times, whatever is out of order."""

from dataclasses import dataclass, replace

from agv_scheduler.choices import Objective
from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, Outages
from agv_scheduler.dispatch.planning.precedence import Agenda
from agv_scheduler.dispatch.planning.snapshot import snapshot
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.search.replanning import (
    Deadlock,
    DeadlockError,
    EntryGate,
    PlanningInput,
    PlanOrder,
    Schedule,
    diagnose_deadlock,
    plan_around_outages,
    plan_unloading,
    update_schedule,
)


@dataclass(frozen=True)
class _Terms:
    """How the plan sees the shop. Its searches have to see it likewise."""

    outages: Outages = NO_OUTAGES
    is_strict: bool = True
    left_out: frozenset[str] = frozenset()


class Planning:
    def __init__(self, ledger: Ledger, objective: Objective) -> None:
        self.agenda = Agenda(None, ledger)
        # The last plan's decisions. They are the known way out of the shop's state.
        self.outline: PlanOrder | None = None
        self.deadlock: Deadlock | None = None
        # The open jobs that cannot end under this plan.
        self.on_hold: frozenset[str] = frozenset()
        self._ledger, self._objective = ledger, objective
        self._terms = _Terms()
        self._gate: EntryGate | None = None

    @property
    def may_search(self) -> bool:
        return self.agenda.schedule is not None and not self._unloading(self._terms)

    def situation(self, now: float) -> PlanningInput:
        situation = self._situation(self._terms, now)
        if self._gate is None or self.agenda.schedule is None:
            return situation
        objective = self.agenda.schedule.objective
        return replace(self._gate.apply(situation), objective=objective)

    def extend(
        self, outages: Outages, now: float, new_jobs: list[str], challenger: Schedule | None
    ) -> bool:
        """Fit in new jobs, take the challenger if it is better, and say whether it was."""
        if self.deadlock and self.agenda.schedule is None:
            self.on_hold = frozenset(self._ledger.open_jobs)
            return False
        is_new = False
        try:
            # A fresh order would not have a vehicle unload first, so that plan is only retimed.
            rivals = (0, None) if self._unloading(self._terms) else (len(new_jobs), challenger)
            schedule, is_new = update_schedule(self.situation(now), *rivals)
        except DeadlockError:
            self.rework(outages, now)
        else:
            self._adopt(schedule, self._terms, self._gate)
            if not schedule.jobs_on_hold.isdisjoint(new_jobs):
                self.rework(outages, now)  # the gate is out of date
        return is_new

    def rework(self, outages: Outages, now: float) -> None:
        """Plan for a shop that has changed in a way that no plan foresaw."""
        self.deadlock = None
        if self._try(_Terms(outages), now):
            return
        lenient = _Terms(outages, is_strict=False)
        if outages != NO_OUTAGES and self._try(lenient, now):
            return
        self.deadlock = diagnose_deadlock(self._situation(lenient, now))
        stuck = self.deadlock.to_take_out
        terms = _Terms(outages.with_parts_frozen(self._ledger, stuck), True, frozenset(stuck))
        if not (self._try(terms, now) or self._try(replace(terms, is_strict=False), now)):
            self._terms, self.agenda = terms, Agenda(None, self._ledger)
            self.on_hold = frozenset(self._ledger.open_jobs)

    def _try(self, terms: _Terms, now: float) -> bool:
        situation, gate = self._situation(terms, now), None
        try:
            if terms.outages == NO_OUTAGES:
                schedule, _ = update_schedule(situation, self._jobs_unknown_to_outline(situation))
            elif unloading := self._unloading(terms):
                schedule, gate = plan_unloading(situation, unloading)
            elif terms.outages.is_overfull:
                schedule, gate = (
                    plan_around_outages(situation.inside_only(), terms.is_strict)[0],
                    EntryGate(),
                )
            else:
                unpickable = terms.outages.unpickable_jobs
                schedule, gate = plan_around_outages(situation, terms.is_strict, unpickable)
        except DeadlockError:
            return False
        self._adopt(schedule, terms, gate)
        return True

    def _unloading(self, terms: _Terms) -> frozenset[str]:
        """Vehicles that should take no new part, but that the plan cannot do without."""
        outages = terms.outages
        return (
            frozenset() if terms.is_strict else outages.pickless_vehicles - outages.halted_vehicles
        )

    def _jobs_unknown_to_outline(self, situation: PlanningInput) -> int:
        known = self.outline.jobs if self.outline else ()
        return len(situation.problem.jobs_by_id.keys() - known)

    def _situation(self, terms: _Terms, now: float) -> PlanningInput:
        problem, state = snapshot(self._ledger, terms.outages, now, terms.is_strict)
        protected = self._ledger.passed_over_jobs()
        situation = PlanningInput(problem, state, self._objective, self.outline, protected)
        return situation.without(terms.left_out)

    def _adopt(self, schedule: Schedule, terms: _Terms, gate: EntryGate | None) -> None:
        self._terms, self._gate = terms, gate
        self.agenda, self.outline = Agenda(schedule, self._ledger), schedule.order
        self.on_hold = frozenset(self._ledger.open_jobs.keys() - self.agenda.job_ends.keys())
