"""Bring a schedule that is being carried out up to date, without a search."""

import numpy as np

from agv_scheduler.search.heuristics.initial_solutions import initial_solutions
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.replanning.early_picks import add_early_picks
from agv_scheduler.search.replanning.gap_filling import fill_gaps
from agv_scheduler.search.replanning.late_picks import delay_picks
from agv_scheduler.search.replanning.postponement import postpone_blocking
from agv_scheduler.search.replanning.storage_stops import add_storage_stops, remove_short_stops
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.schedule import Schedule
from agv_scheduler.search.solution.warm_start import warm_start
from agv_scheduler.search.solution.work_sharing import share_work


def update_schedule(
    planning_input: PlanningInput, new_jobs: int = 0, challenger: Schedule | None = None
) -> tuple[Schedule, bool]:
    """Time the plan in force from the present state, and insert the `new_jobs` that it lacks.

    The challenger, a search's result, gets the same treatment. Returns the better of the two, and
    whether that is the challenger. Raises DeadlockError if no feasible plan is found.
    """
    evaluator, incumbent = planning_input.prepare()
    if incumbent is None or _is_worth_rebuilding(evaluator, new_jobs):
        incumbent = initial_solutions(evaluator, incumbent, np.random.default_rng(0))[0]
    rival = warm_start(evaluator, challenger.order) if challenger else None
    if rival is not None and rival.cost < incumbent.cost:
        return final_schedule(evaluator, rival), True
    return final_schedule(evaluator, incumbent), False


def final_schedule(evaluator: Evaluator, solution: Solution) -> Schedule:
    """Put the last touches to the solution that is to be carried out, and time it."""
    solution = delay_picks(evaluator, remove_short_stops(evaluator, solution))
    filled = fill_gaps(evaluator, solution)
    evaluator, solution = postpone_blocking(evaluator, filled)
    solution = add_storage_stops(evaluator, solution)
    if solution is not filled:  # which has left new gaps
        solution = fill_gaps(evaluator, solution)
    evaluator, solution = add_early_picks(evaluator, solution)
    return evaluator.schedule(share_work(evaluator, solution))


def _is_worth_rebuilding(evaluator: Evaluator, new_jobs: int) -> bool:
    """Whether to construct a plan anew, beside the one with the new jobs at its end."""
    params, tables = evaluator.params.replanning, evaluator.tables
    if len(tables.steps) > params.long_plan_steps:
        return new_jobs > params.few_new_jobs_share * len(tables.jobs)
    return new_jobs > 0
