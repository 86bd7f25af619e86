"""Plan around what is out of order, so that the work that does not need it goes on."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.model import Job
from agv_scheduler.search.cost import ON_HOLD_OBJECTIVE
from agv_scheduler.search.heuristics.initial_solutions import initial_solutions
from agv_scheduler.search.kernels.arrays import NO_INDEX, Genome
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.problem.outages import outages_of, waits_for_return
from agv_scheduler.search.replanning.left_shift import shift_left
from agv_scheduler.search.solution.evaluator import Evaluator
from agv_scheduler.search.solution.schedule import Schedule
from agv_scheduler.search.solution.warm_start import warm_start


class EntryGate(NamedTuple):
    """Keeps jobs at their source that would get stuck on the way. `EntryGate()` lets none in."""

    largest_size: int = 0
    # Stations that no part can get through, and depots that hand out none.
    blocked: frozenset[str] = frozenset()
    closed_sources: frozenset[str] = frozenset()
    unpickable_jobs: frozenset[str] = frozenset()

    def apply(self, planning_input: PlanningInput) -> PlanningInput:
        """Leave out the jobs that must wait, and have the others avoid the blocked stations."""
        problem, inside = planning_input.problem, planning_input.jobs_inside
        done, closed = outages_of(planning_input.state).operations_done, set(self.closed_sources)
        stations, kept_out = problem.stations_by_id, set()
        for job in sorted(problem.jobs, key=lambda job: job.release):
            if job.id not in inside and (job.source in closed or self._stops(job, done)):
                kept_out.add(job.id)
                if stations[job.source].is_fifo:
                    closed.add(job.source)  # it hands out nothing behind a part that stays
        state = planning_input.state.model_copy(update={"avoided_from_source": self.blocked})
        return replace(planning_input, state=state).without(frozenset(kept_out))

    def _stops(self, job: Job, done: dict[str, int]) -> bool:
        if job.id in self.unpickable_jobs or job.size > self.largest_size:
            return True
        to_do = job.operations[done.get(job.id, 0) :] if self.blocked else ()
        return job.sink in self.blocked or any(choices.keys() <= self.blocked for choices in to_do)


class OutagePlan(NamedTuple):
    """A schedule for the jobs that the gate lets in."""

    schedule: Schedule
    gate: EntryGate


def plan_around_outages(
    planning_input: PlanningInput, is_strict: bool, unpickable_jobs: frozenset[str] = frozenset()
) -> OutagePlan:
    """Move the parts inside as far as they can go, then let in the jobs that can get through.

    `is_strict` says that the input does without what is out, instead of waiting for it. Raises
    DeadlockError if the parts inside cannot leave the shop even after the return.
    """
    evaluator, incumbent = planning_input.inside_only().prepare()
    rng = np.random.default_rng(0)
    attempts = evaluator.params.replanning.strict_attempts if is_strict else None
    solution = incumbent or initial_solutions(evaluator, None, rng, attempts)[0]
    inside = shift_left(evaluator, evaluator.schedule(solution))

    gate = _gate_after(evaluator, inside, unpickable_jobs)
    admitted = gate.apply(planning_input)
    if inside.jobs_on_hold:
        admitted = replace(admitted, objective=ON_HOLD_OBJECTIVE)
    evaluator, incumbent = admitted.prepare()
    solutions = initial_solutions(evaluator, warm_start(evaluator, inside.order), rng)
    best = min(filter(None, [incumbent, *solutions]), key=lambda solution: solution.cost)
    return OutagePlan(evaluator.schedule(best), gate)


def plan_unloading(planning_input: PlanningInput, vehicles: frozenset[str]) -> OutagePlan:
    """Have these vehicles drop their parts as soon as they can, and let no job in meanwhile."""
    evaluator, incumbent = planning_input.inside_only().prepare()
    solution = incumbent or initial_solutions(evaluator, None, np.random.default_rng(0))[0]
    drops = [
        evaluator.initial.parts["next_step"][job]
        for job, route in enumerate(evaluator.data.routes)
        if route.location == "vehicle" and route.holder in vehicles and route.transfer is None
    ]
    order, assignments = solution.genome
    drops_first = order[np.argsort(~np.isin(order, drops), kind="stable")]
    solution = evaluator.repair(Genome(drops_first, assignments)) or solution
    return OutagePlan(evaluator.schedule(solution), EntryGate())


def _gate_after(
    evaluator: Evaluator, inside: Schedule, unpickable_jobs: frozenset[str]
) -> EntryGate:
    """Work out the gate for the shop as it stands once all that is not on hold has been done."""
    evaluator.decode(Genome(inside.steps_ahead.copy(), inside.genome.assignments))
    problem, state = evaluator.data.problem, evaluator.decoded
    blocked, closed_sources = set(), set()
    for station, station_state in zip(problem.stations, state.stations, strict=True):
        is_passable = station.depot or _lets_parts_through(station_state)
        if waits_for_return(station_state["dock_free_at"]) or not is_passable:
            blocked.add(station.id)
        elif waits_for_return(station_state["free_at"]):
            closed_sources.add(station.id)
    is_working = ~waits_for_return(state.vehicles["free_at"])
    largest_room = int(state.vehicles["room"][is_working].max(initial=0))
    is_at_wip_limit = problem.max_wip is not None and len(inside.jobs_on_hold) >= problem.max_wip
    return EntryGate(
        largest_size=0 if is_at_wip_limit else largest_room,
        blocked=frozenset(blocked),
        closed_sources=frozenset(blocked | closed_sources),
        unpickable_jobs=unpickable_jobs,
    )


def _lets_parts_through(station_state: Any) -> bool:
    if waits_for_return(station_state["free_at"]) or station_state["blocker"] != NO_INDEX:
        return False
    if station_state["tickets_issued"] > station_state["tickets_served"]:
        return False
    buffers = station_state["input"], station_state["output"]
    return all(buffer["capacity"] <= 0 or buffer["free"] > 0 for buffer in buffers)
