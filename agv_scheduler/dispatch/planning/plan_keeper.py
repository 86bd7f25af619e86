"""Keeps a feasible plan for the tracked shop at all times, whatever is out of order."""

from dataclasses import dataclass, replace

from agv_scheduler.dispatch.planning.outages import NO_OUTAGES, Outages
from agv_scheduler.dispatch.planning.precedence import Precedence
from agv_scheduler.dispatch.planning.snapshot import snapshot
from agv_scheduler.dispatch.planning.window import JobWindow
from agv_scheduler.dispatch.settings import DispatchSettings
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
    # Vehicles that should take no new part, but have to, in order to make room for their own.
    unloading_vehicles: frozenset[str] = frozenset()


class PlanKeeper:
    """Holds the plan in force, and changes it at once, without waiting for a search."""

    def __init__(
        self, shop: TrackedShop, settings: DispatchSettings, order: PlanOrder | None
    ) -> None:
        self.precedence = Precedence(None, shop)
        # The last plan's decisions. They are the known way out of the shop's state.
        self.order = order
        self.deadlock: Deadlock | None = None
        self.window = JobWindow(shop, settings)
        # The jobs that are not queued, and that cannot end under this plan.
        self.planned_jobs_on_hold: frozenset[str] = frozenset()
        self._shop, self._settings = shop, settings
        self._assumptions = _Assumptions()
        self._gate: EntryGate | None = None
        # Whether the window has yet to hear of the gate.
        self.has_new_gate = False

    @property
    def may_search(self) -> bool:
        """Whether there is a plan that a search may reorder."""
        return self.precedence.schedule is not None and not self._assumptions.unloading_vehicles

    @property
    def jobs_on_hold(self) -> frozenset[str]:
        """All open jobs that cannot end as things stand."""
        return self.planned_jobs_on_hold | self.window.jobs_on_hold

    def is_on_hold(self, job: str) -> bool:
        """Whether the job cannot end as things stand."""
        return job in self.planned_jobs_on_hold or job in self.window.jobs_on_hold

    def expected_end(self, job: str) -> float | None:
        """When the job is planned to end, or if it is queued, estimated to; None if on hold."""
        end = self.precedence.job_ends.get(job)
        return self.window.estimated_end(job) if end is None else end

    def update_window(self, now: float) -> list[str] | None:
        """Return the jobs that have come into the window; None if it is as it was."""
        self.has_new_gate = False
        has_no_plan = self.deadlock is not None and self.precedence.schedule is None
        return self.window.update(self.precedence, EntryGate() if has_no_plan else self._gate, now)

    def note_stored(self, job: str) -> None:
        """Take a storage stop that has been made out of the plan's order."""
        if self.order and (part := self._shop.open_jobs.get(job)) and part.is_stored:
            self.order = self.order.after_storing(job, part.operation)

    def planning_input(self, now: float) -> PlanningInput:
        """Describe the present state as the plan in force sees it."""
        planning_input = self._input_under(self._assumptions, now)
        if self._gate is None or self.precedence.schedule is None:
            return planning_input
        return self._gate.apply(planning_input)

    def update(
        self, outages: Outages, now: float, new_jobs: list[str], challenger: Schedule | None
    ) -> bool:
        """Retime the plan and fit in new jobs. Adopt the challenger if it is better.

        The challenger is a search's result. Returns whether it was adopted.
        """
        if self.deadlock and self.precedence.schedule is None:
            self.planned_jobs_on_hold = self._planned_names()
            return False
        is_unloading = bool(self._assumptions.unloading_vehicles)
        try:
            # A fresh order would not have a vehicle unload first, so that plan is only retimed.
            schedule, is_improved = update_schedule(
                self.planning_input(now),
                0 if is_unloading else len(new_jobs),
                None if is_unloading else challenger,
            )
        except DeadlockError:
            self.repair(outages, now)
            return False
        self._adopt(schedule, self._assumptions, self._gate)
        if not self.planned_jobs_on_hold.isdisjoint(new_jobs):
            self.repair(outages, now)  # the parts on hold might make way for them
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
            self._unload_if_needed(lenient, now)
            return
        self.deadlock = diagnose_deadlock(self._input_under(lenient, now))
        stuck = self.deadlock.to_take_out
        frozen = _Assumptions(
            outages.with_parts_frozen(self._shop, stuck), left_out=frozenset(stuck)
        )
        if self._try_plan(frozen, now) or self._try_plan(replace(frozen, is_strict=False), now):
            return
        self._assumptions, self.precedence = frozen, Precedence(None, self._shop)
        self.has_new_gate = True
        self.planned_jobs_on_hold = self._planned_names()

    def _try_plan(self, assumptions: _Assumptions, now: float) -> bool:
        """Adopt a plan under these assumptions; False if none is found."""
        planning_input, gate = self._input_under(assumptions, now), None
        outages, is_strict = assumptions.outages, assumptions.is_strict
        try:
            if outages == NO_OUTAGES:
                schedule, _ = update_schedule(planning_input, self._count_new_jobs(planning_input))
            elif outages.exceeds_max_wip:
                schedule, gate = plan_around_outages(planning_input.inside_only(), is_strict)
                gate = gate._replace(largest_size=0)
            else:
                unpickable = outages.unpickable_jobs
                schedule, gate = plan_around_outages(planning_input, is_strict, unpickable)
        except DeadlockError:
            return False
        self._adopt(schedule, assumptions, gate)
        return True

    def _unload_if_needed(self, lenient: _Assumptions, now: float) -> None:
        """Let vehicles that are to stop work pick after all, if only that gets their parts off."""
        vehicles = lenient.outages.drop_only_vehicles - lenient.outages.halted_vehicles
        on_board = {it.job.id for name in vehicles for it in self._shop.vehicles[name].parts}

        def dropped_in(schedule: Schedule | None) -> set[str]:
            tasks = schedule.tasks() if schedule else ()
            return on_board & {task.job for task in tasks if task.action == "drop"}

        if (dropped := dropped_in(self.precedence.schedule)) == on_board:
            return
        unloading = replace(lenient, unloading_vehicles=vehicles)
        schedule, gate = plan_unloading(self._input_under(unloading, now), vehicles)
        if dropped_in(schedule) > dropped:
            self._adopt(schedule, unloading, gate)

    def _planned_names(self) -> frozenset[str]:
        return frozenset(part.job.id for part in self.window.planned_jobs)

    def _count_new_jobs(self, planning_input: PlanningInput) -> int:
        known = self.order.jobs if self.order else ()
        return len(planning_input.problem.jobs_by_id.keys() - known)

    def _input_under(self, assumptions: _Assumptions, now: float) -> PlanningInput:
        jobs, settings = self.window.planned_jobs, self._settings
        problem, state = snapshot(self._shop, jobs, assumptions.outages, now, assumptions.is_strict)
        if assumptions.unloading_vehicles:
            state = state.model_copy(update={"resting_vehicles": frozenset()})
        planning_input = PlanningInput(
            problem,
            state,
            settings.objective,
            self.order,
            protected=self._shop.starving_jobs(jobs),
            driving_weight=settings.driving_weight,
        )
        return planning_input.without(assumptions.left_out)

    def _adopt(self, schedule: Schedule, assumptions: _Assumptions, gate: EntryGate | None) -> None:
        self.has_new_gate |= gate is not self._gate
        self._assumptions, self._gate = assumptions, gate
        self.precedence, self.order = Precedence(schedule, self._shop), schedule.order
        self.planned_jobs_on_hold = self._planned_names().difference(self.precedence.job_ends)
