"""What a plan costs: the objectives, and how two plans compare.

The decoder adds up the same totals under every objective (`kernels/cost.py`). An objective gives
each job a due time and a weight, and says which total is its value. Apart from its lower bound,
nothing else in the search tells the objectives apart.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Job
from agv_scheduler.search.kernels.arrays import Floats
from agv_scheduler.search.kernels.records import Records

# While parts are on hold, a makespan would only tell of the outage, and due times may be missing.
ON_HOLD_OBJECTIVE: Objective = "flow_time"
# Costs are rounded, so that noise in the last digits is no improvement.
_DIGITS = 6


class Cost(NamedTuple):
    """Sorts plans, best first: by each field in turn."""

    # Seconds past the deadlines of the jobs that must not be put off again.
    overrun: float
    value: float
    # Only breaks ties, in favour of the plan that does its tasks sooner.
    task_end_sum: float

    def improves_on(self, other: "Cost") -> bool:
        """Whether this plan is better by more than the tie-break."""
        return (self.overrun, self.value) < (other.overrun, other.value)


DEADLOCK_COST = Cost(overrun=math.inf, value=math.inf, task_end_sum=math.inf)


class TotalWeights(NamedTuple):
    """What a second of makespan and a second of weighted lateness count for."""

    makespan: float
    lateness: float


class ObjectiveFunction(ABC):
    """One objective, as the search needs it. Times count from the moment of the shop state."""

    # Whether a plan that reaches the lower bound ends the search.
    stops_at_bound = True

    @abstractmethod
    def due_and_weight(self, job: Job, now: float, job_count: int) -> tuple[float, float]:
        """The time after which the job adds to the total lateness, and how much each second."""

    @abstractmethod
    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        """A key for each job, lower for one that should enter sooner. `work` is machine time."""

    def value(self, totals: Any) -> float:
        """The objective's value of a decoded plan."""
        return float(totals["lateness"])

    def reported_value(self, value: float, now: float) -> float:
        """The value as users see it."""
        return value

    def total_weights(self, jobs: Records, lateness_weight: float) -> TotalWeights:
        """Weights that put the value on the scale of a makespan, so that one tuning suits all."""
        return TotalWeights(makespan=0.0, lateness=lateness_weight / (jobs["weight"].sum() or 1.0))

    def cost(self, totals: Any) -> Cost:
        """The cost of a decoded plan."""
        return Cost(
            overrun=round(float(totals["overrun"]), _DIGITS),
            value=round(self.value(totals), _DIGITS),
            task_end_sum=round(float(totals["task_end_sum"]), _DIGITS),
        )


class Makespan(ObjectiveFunction):
    """The end of the last job. Long jobs enter first."""

    def due_and_weight(self, job: Job, now: float, job_count: int) -> tuple[float, float]:
        return 0.0, 0.0

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        return -work

    def value(self, totals: Any) -> float:
        return float(totals["makespan"])

    def reported_value(self, value: float, now: float) -> float:
        return now + value

    def total_weights(self, jobs: Records, lateness_weight: float) -> TotalWeights:
        return TotalWeights(makespan=1.0, lateness=0.0)


class FlowTime(ObjectiveFunction):
    """The mean flow time, as the lateness of jobs that are due on release. Short jobs go first."""

    def due_and_weight(self, job: Job, now: float, job_count: int) -> tuple[float, float]:
        return job.release - now, 1 / job_count

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        return work


class Tardiness(ObjectiveFunction):
    """The sum of each job's priority times its seconds late. The earliest due job enters first."""

    # With no job late, the search goes on to win them more slack.
    stops_at_bound = False

    def due_and_weight(self, job: Job, now: float, job_count: int) -> tuple[float, float]:
        return (0.0, 0.0) if job.due is None else (job.due - now, priority_weight(job))

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        return np.where(jobs["weight"] > 0, jobs["due"], np.inf)


OBJECTIVE_FUNCTIONS: dict[Objective, ObjectiveFunction] = {
    "makespan": Makespan(),
    "flow_time": FlowTime(),
    "tardiness": Tardiness(),
}


def priority_weight(job: Job) -> float:
    """The job's priority, within a range in which no cost overflows."""
    return 0.0 if job.priority == 0 else min(max(job.priority, 1e-12), 1e12)


def on_hold_value(ends: Sequence[tuple[Job, float]]) -> float:
    """The value under ON_HOLD_OBJECTIVE of just these jobs, with their ends on the shop's clock."""
    return sum(end - job.release for job, end in ends) / max(len(ends), 1)
