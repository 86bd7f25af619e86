"""Plan around what is out of order, so that the work that does not need it goes on."""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.heuristics.initial_solutions import initial_solutions
from agv_scheduler.search.kernels.arrays import Genome
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.replanning.entry_gate import EntryGate
from agv_scheduler.search.replanning.holds import HoldPlanner
from agv_scheduler.search.replanning.insertion import final_schedule
from agv_scheduler.search.solution.plan_order import order_of_genome
from agv_scheduler.search.solution.schedule import Schedule
from agv_scheduler.search.solution.warm_start import warm_start


class OutagePlan(NamedTuple):
    """A schedule for the jobs that the gate lets in."""

    schedule: Schedule
    gate: EntryGate


def plan_around_outages(
    planning_input: PlanningInput, is_strict: bool, unpickable_jobs: frozenset[str] = frozenset()
) -> OutagePlan:
    """Decide how far the parts inside go, then let in the jobs that can get through.

    `is_strict` says that the input does without what is out, instead of waiting for it. Raises
    DeadlockError if the parts inside cannot leave the shop even after the return.
    """
    evaluator, incumbent = planning_input.inside_only().prepare()
    rng = np.random.default_rng(0)
    attempts = evaluator.params.replanning.strict_attempts if is_strict else None
    solution = incumbent or initial_solutions(evaluator, None, rng, attempts)[0]
    inside = evaluator.schedule(solution)
    split, gate, *_ = HoldPlanner(planning_input, evaluator, inside, unpickable_jobs).plan()
    ahead = np.concatenate([evaluator.data.fixed_steps, split.ahead])
    order = order_of_genome(evaluator.data, split.assignments, ahead, split.on_hold)

    evaluator, incumbent = gate.apply(planning_input).prepare()
    solutions = initial_solutions(evaluator, warm_start(evaluator, order), rng)
    best = min(filter(None, [incumbent, *solutions]), key=lambda solution: solution.cost)
    return OutagePlan(final_schedule(evaluator, best), gate)


def plan_unloading(planning_input: PlanningInput, vehicles: frozenset[str]) -> OutagePlan:
    """Have these vehicles drop their parts as soon as they can, and let no job in meanwhile."""
    evaluator, incumbent = planning_input.inside_only().prepare()
    solution = incumbent or initial_solutions(evaluator, None, np.random.default_rng(0))[0]
    stages = [
        evaluator.initial.parts["stage"][job]
        for job, route in enumerate(evaluator.data.routes)
        if route.location == "vehicle" and route.holder in vehicles and route.transfer is None
    ]
    order, assignments = solution.genome
    is_later = order > evaluator.tables.stages["drop_step"][evaluator.tables.steps["stage"][order]]
    is_later |= ~np.isin(evaluator.tables.steps["stage"][order], stages)
    drops_first = order[np.argsort(is_later, kind="stable")]
    solution = evaluator.repair(Genome(drops_first, assignments)) or solution
    return OutagePlan(evaluator.schedule(solution), EntryGate())
