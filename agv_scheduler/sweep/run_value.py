"""Rates a simulated run as the search rates a plan."""

from agv_scheduler.choices import Objective
from agv_scheduler.model import Plan, Problem
from agv_scheduler.model.drives import traffic_of

# The weights of `search/cost.py`, which is private to the search. A test keeps the two equal.
_BALANCED_TARDINESS = 10.0
_BALANCED_MAKESPAN = 1 / 20


def run_value(problem: Problem, trace: Plan, objective: Objective, driving_weight: float) -> float:
    """The objective's value of a trace in which all jobs end, with its weighted driving."""
    jobs, ends = problem.jobs, trace.job_ends()
    tardiness = sum(
        job.priority * max(ends[job.id] - job.due, 0.0) for job in jobs if job.due is not None
    )
    weighted_flow_time = sum(job.priority * (ends[job.id] - job.release) for job in jobs)
    weighted = _BALANCED_TARDINESS * len(jobs) * tardiness + weighted_flow_time
    priorities = sum(job.priority for job in jobs) or 1.0
    values: dict[Objective, float] = {
        "makespan": trace.makespan,
        "flow_time": sum(ends[job.id] - job.release for job in jobs) / len(jobs),
        "tardiness": tardiness,
        "balanced": weighted / priorities + _BALANCED_MAKESPAN * len(jobs) * trace.makespan,
    }
    traffic = traffic_of(trace) if driving_weight else None
    driving = sum(it.end - it.start for it in traffic.drives) if traffic else 0.0
    return values[objective] + driving_weight * driving
