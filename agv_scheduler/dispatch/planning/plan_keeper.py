"""Keeps a feasible plan for the tracked shop at all times, whatever is out of order."""

from dataclasses import dataclass, replace

from agv_scheduler.choices import Objective
from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, Outages
from agv_scheduler.dispatch.planning.precedence import Precedence
from agv_scheduler.dispatch.planning.snapshot import snapshot
from agv_scheduler.dispatch.state.shop import TrackedShop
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
class _Assumptions:
    """How a plan sees the shop. The searches that improve it have to see the shop likewise."""

    outages: Outages = NO_OUTAGES
    # Whether the plan does without what is out, instead of waiting for its return.
    is_strict: bool = True
    # Jobs that a person has to take out of a deadlock.
    left_out: frozenset[str] = frozenset()

    @property
    def unloading_vehicles(self) -> frozenset[str]:
        """The vehicles that should take no new part, but that the plan cannot do without."""
        if self.is_strict:
            return frozenset()
        return self.outages.drop_only_vehicles - self.outages.halted_vehicles


class PlanKeeper:
    """Holds the plan in force, and changes it at once, without waiting for a search."""

    def __init__(self, shop: TrackedShop, objective: Objective, order: PlanOrder | None) -> None:
        self.precedence = Precedence(None, shop)
        # The last plan's decisions. They are the known way out of the shop's state.
        self.order = order
        self.deadlock: Deadlock | None = None
        # The open jobs that cannot end under this plan.
        self.jobs_on_hold: frozenset[str] = frozenset()
        self._shop, self._objective = shop, objective
        self._assumptions = _Assumptions()
        self._gate: EntryGate | None = None

    @property
    def may_search(self) -> bool:
        """Whether there is a plan that a search may reorder."""
        return self.precedence.schedule is not None and not self._assumptions.unloading_vehicles

    def planning_input(self, now: float) -> PlanningInput:
        """Describe the present state as the plan in force sees it."""
        planning_input = self._input_under(self._assumptions, now)
        if self._gate is None or self.precedence.schedule is None:
            return planning_input
        objective = self.precedence.schedule.objective
        return replace(self._gate.apply(planning_input), objective=objective)

    def update(
        self, outages: Outages, now: float, new_jobs: list[str], challenger: Schedule | None
    ) -> bool:
        """Retime the plan and fit in new jobs. Adopt the challenger if it is better.

        The challenger is a search's result. Returns whether it was adopted.
        """
        if self.deadlock and self.precedence.schedule is None:
            self.jobs_on_hold = frozenset(self._shop.open_jobs)
            return False
        new_count = len(new_jobs)
        if self._assumptions.unloading_vehicles:
            # A fresh order would not have a vehicle unload first, so this plan is only retimed.
            new_count, challenger = 0, None
        try:
            schedule, is_improved = update_schedule(self.planning_input(now), new_count, challenger)
        except DeadlockError:
            self.repair(outages, now)
            return False
        self._adopt(schedule, self._assumptions, self._gate)
        if not schedule.jobs_on_hold.isdisjoint(new_jobs):
            self.repair(outages, now)  # the gate is out of date
        return is_improved

    def repair(self, outages: Outages, now: float) -> None:
        """Plan for a shop that has changed in a way that no plan foresaw.

        It tries to do without what is out, then to wait for its return, and then to leave out the
        parts of a deadlock. If all that fails, every job is on hold.
        """
        self.deadlock = None
        if self._try_plan(_Assumptions(outages), now):
            return
        lenient = _Assumptions(outages, is_strict=False)
        if outages != NO_OUTAGES and self._try_plan(lenient, now):
            return
        self.deadlock = diagnose_deadlock(self._input_under(lenient, now))
        stuck = self.deadlock.to_take_out
        frozen = _Assumptions(
            outages.with_parts_frozen(self._shop, stuck), left_out=frozenset(stuck)
        )
        if self._try_plan(frozen, now) or self._try_plan(replace(frozen, is_strict=False), now):
            return
        self._assumptions, self.precedence = frozen, Precedence(None, self._shop)
        self.jobs_on_hold = frozenset(self._shop.open_jobs)

    def _try_plan(self, assumptions: _Assumptions, now: float) -> bool:
        """Adopt a plan under these assumptions; False if none is found."""
        planning_input, gate = self._input_under(assumptions, now), None
        outages, is_strict = assumptions.outages, assumptions.is_strict
        try:
            if outages == NO_OUTAGES:
                schedule, _ = update_schedule(planning_input, self._count_new_jobs(planning_input))
            elif vehicles := assumptions.unloading_vehicles:
                schedule, gate = plan_unloading(planning_input, vehicles)
            elif outages.exceeds_max_wip:
                schedule, _ = plan_around_outages(planning_input.inside_only(), is_strict)
                gate = EntryGate()
            else:
                unpickable = outages.unpickable_jobs
                schedule, gate = plan_around_outages(planning_input, is_strict, unpickable)
        except DeadlockError:
            return False
        self._adopt(schedule, assumptions, gate)
        return True

    def _count_new_jobs(self, planning_input: PlanningInput) -> int:
        known = self.order.jobs if self.order else ()
        return len(planning_input.problem.jobs_by_id.keys() - known)

    def _input_under(self, assumptions: _Assumptions, now: float) -> PlanningInput:
        problem, state = snapshot(self._shop, assumptions.outages, now, assumptions.is_strict)
        protected = self._shop.starving_jobs()
        planning_input = PlanningInput(problem, state, self._objective, self.order, protected)
        return planning_input.without(assumptions.left_out)

    def _adopt(self, schedule: Schedule, assumptions: _Assumptions, gate: EntryGate | None) -> None:
        self._assumptions, self._gate = assumptions, gate
        self.precedence, self.order = Precedence(schedule, self._shop), schedule.order
        self.jobs_on_hold = frozenset(self._shop.open_jobs.keys() - self.precedence.job_ends.keys())
