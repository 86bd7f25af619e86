"""Turn an earlier plan into a solution from the present shop state."""

import numpy as np

from agv_scheduler.model import Plan
from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, AT_SOURCE, Genome
from agv_scheduler.search.problem.data import ProblemData
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.plan_order import PlanOrder, genome_of_order
from agv_scheduler.search.solution.plan_reader import order_of_plan


def warm_start(evaluator: Evaluator, plan: Plan | PlanOrder) -> Solution | None:
    """Follow the plan from the present state, repaired if it no longer fits. None if that fails."""
    data = evaluator.data
    genome = genome_of_order(data, order_of_plan(data, plan) if isinstance(plan, Plan) else plan)
    return evaluator.repair(genome) or evaluator.evaluate(with_inside_jobs_first(data, genome))


def with_inside_jobs_first(data: ProblemData, genome: Genome) -> Genome:
    """Reorder a genome to empty the shop first, and then run the waiting jobs one at a time.

    Leaving jobs out of a feasible order keeps it feasible, so this needs no search.
    """
    is_waiting = data.initial.parts["phase"] == AT_SOURCE
    turns = np.where(is_waiting, data.release_ranks + 1, 0)
    jobs = data.tables.steps["job"][genome.order]
    assignments = genome.assignments.copy()
    for field in ("vehicle", "retriever"):
        assignments[field][is_waiting[data.tables.stages["job"]]] = ANY_VEHICLE
    return Genome(genome.order[np.argsort(turns[jobs], kind="stable")], assignments)
