"""Bring a job forward into a gap of the plan in which a vehicle and its machines are all free.

A search finds such gaps too, but only by chance, and not before it has ended.
"""

from collections import Counter, deque

from agv_scheduler.search.replanning.gaps import TimedPlan
from agv_scheduler.search.replanning.long_waits import (
    has_slow_machine,
    is_affordable,
    longest_blocking,
)
from agv_scheduler.search.solution.evaluator import Evaluator, Solution

# Goals wait for this pass, so it gives up after so many gaps that were no use after all.
_MOST_FAILURES = 24
_MOST_TRIES_PER_JOB = 3


def fill_gaps(evaluator: Evaluator, solution: Solution) -> Solution:
    """Move each job that could run to its end sooner without a wait, if that lowers the cost."""
    plan, failures, best = TimedPlan(evaluator, solution), 0, solution
    jobs, passed_over, tries = deque(plan.jobs_by_start()), list[int](), Counter[int]()

    def is_worth_it(trial: Solution) -> bool:
        if _is_better(trial, solution):
            return True
        ends_a_wait = _ends_a_long_wait(evaluator, trial, solution)
        return ends_a_wait and is_affordable(evaluator, trial, best)

    while jobs:
        job = jobs.popleft()
        tries[job] += 1
        for trial in map(evaluator.evaluate, plan.genomes_for(job)):
            if trial is not None and is_worth_it(trial):
                solution, plan = trial, TimedPlan(evaluator, trial)
                best = min(best, trial, key=lambda it: it.cost)
                # This job may have been in the way of those before it.
                jobs += passed_over
                passed_over.clear()
                break
            failures += 1
            if failures == _MOST_FAILURES:
                return solution
        else:
            if tries[job] < _MOST_TRIES_PER_JOB:
                passed_over.append(job)
    return solution


def move_into_gap(evaluator: Evaluator, solution: Solution, job: int) -> Solution | None:
    """Move this one job likewise; None if no gap is any use to it."""
    trials = map(evaluator.evaluate, TimedPlan(evaluator, solution).genomes_for(job))
    return next((it for it in trials if it is not None and _is_better(it, solution)), None)


def if_affordable(evaluator: Evaluator, trial: Solution, solution: Solution) -> Solution | None:
    """The trial, which has a part out of the way, if that costs next to nothing; else None."""
    if not is_affordable(evaluator, trial, solution):
        trial = fill_gaps(evaluator, trial)  # the jobs behind the part may make up for it
    return trial if is_affordable(evaluator, trial, solution) else None


def _ends_a_long_wait(evaluator: Evaluator, trial: Solution, solution: Solution) -> bool:
    """Whether the trial spares a job the wait for a slow machine, and adds no tardiness.

    That is worth a little of the value, which the vehicle may lose by standing somewhere else.
    """
    saved = solution.cost.flow_time - trial.cost.flow_time
    is_in_time = trial.cost.tardiness <= solution.cost.tardiness
    return is_in_time and saved > longest_blocking(evaluator) and has_slow_machine(evaluator.data)


def _is_better(trial: Solution, solution: Solution) -> bool:
    """Whether the trial costs less, or would but for the penalty on holding.

    A job that leaves the plan's later part lets others be picked sooner, and so held for longer.
    """
    costs = [it.cost._replace(value=round(it.value, 6)) for it in (trial, solution)]
    return trial.cost < solution.cost or costs[0] < costs[1]
