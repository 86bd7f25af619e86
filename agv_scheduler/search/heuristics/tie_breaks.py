"""Choose among plans of equal value: by tardiness, then flow time, then driving.

A makespan counts only the last job, and leaves all others to chance. So after the search, short
annealing runs keep its value and work on the tie-breaks.
"""

import math

import numpy as np

from agv_scheduler.search.budget import Budget, Effort
from agv_scheduler.search.cost import Weights, mean_tardiness, mean_weighted_flow_time
from agv_scheduler.search.heuristics.annealing import LocalSearch, thorough_steps
from agv_scheduler.search.solution.evaluator import Evaluator, Solution


def seconds_for_tie_breaks(evaluator: Evaluator, budget: Budget) -> float:
    """The time to keep back from the search."""
    if budget.time_limit == math.inf:
        return 0.0
    params, runs = evaluator.params.tie_breaks, len(_tie_breaks(evaluator))
    share = params.time_share
    if evaluator.data.is_running_shop and runs > 1:
        share = params.running_shop_time_share
    return share * runs * budget.time_limit


def break_ties(
    evaluator: Evaluator, solution: Solution, budget: Budget, rng: np.random.Generator
) -> Solution:
    """Return a solution that costs no more, with one run for each tie-break."""
    params, local_search = evaluator.params, LocalSearch(evaluator, budget)
    steps = params.tie_breaks.effort * thorough_steps(evaluator)
    is_repeatable = budget.generation_limit is not None
    if is_repeatable:
        steps = min(steps, params.tie_breaks.effort * params.population.repeatable_most_steps)
    settled, tie_breaks = local_search.value_weights(), _tie_breaks(evaluator)
    for done, tie_break in enumerate(tie_breaks):
        if budget.is_spent:
            break
        seconds = math.inf if is_repeatable else budget.seconds_left / (len(tie_breaks) - done)
        cost = settled.times(params.tie_breaks.precedence).plus(tie_break)
        effort = Effort(steps, max(seconds, 1e-6))
        found = local_search.anneal(solution, settled, cost, effort, rng, is_cool=True)
        solution, settled = min(solution, found, key=lambda it: it.cost), cost
    return solution


def _tie_breaks(evaluator: Evaluator) -> list[Weights]:
    """The weights of each tie-break that the objective leaves open, in their order."""
    data, jobs = evaluator.data, evaluator.tables.jobs
    objective, factor = data.value_weights, evaluator.params.annealing.mean_value_weight
    tie_breaks = []
    # Equal sums of flow times are rare, but for those of like jobs in another order.
    if not objective.weighted_flow_time:
        if not objective.tardiness and np.isfinite(jobs["due"]).any():
            tie_breaks.append(mean_tardiness(jobs).times(factor))
        if not objective.flow_time or np.ptp(jobs["priority"]) > 0:
            tie_breaks.append(mean_weighted_flow_time(jobs).times(factor))
    return [*tie_breaks, Weights(driving=1.0)]
