"""What a plan costs: the objectives, and how two plans compare.

The decoder adds up the same totals under every objective (`kernels/cost.py`), and an objective is
a weight for each. Apart from its lower bound, nothing else in the search tells them apart.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Job
from agv_scheduler.search.kernels.arrays import Floats
from agv_scheduler.search.kernels.cost import COST_WEIGHTS
from agv_scheduler.search.kernels.records import Records, new_records

# While parts are on hold, a makespan would only tell of the outage, and due times may be missing.
ON_HOLD_OBJECTIVE: Objective = "flow_time"
# Under `balanced`, in seconds of the mean flow time: a second by which one job of mean priority
# is late; and for each job, a second of makespan. A long backlog needs throughput the most.
BALANCED_TARDINESS = 10.0
BALANCED_MAKESPAN = 1 / 20
# Costs are rounded, so that noise in the last digits is no improvement.
_DIGITS = 6


class Cost(NamedTuple):
    """Sorts plans, best first: by each field in turn."""

    # Seconds past the deadlines of the jobs that must not be put off again.
    overrun: float
    # The objective's; in a running shop, with a penalty for parts that wait on a vehicle.
    value: float
    # The rest only break ties.
    tardiness: float
    weighted_flow_time: float
    # So that a job of priority 0 does not wait without a reason.
    flow_time: float
    driving: float
    task_end_sum: float

    def improves_on(self, other: "Cost") -> bool:
        """Whether this plan is better by more than the tie-breaks."""
        return (self.overrun, self.value) < (other.overrun, other.value)


DEADLOCK_COST = Cost(*[math.inf] * len(Cost._fields))


class Weights(NamedTuple):
    """What one unit of each of the decoder's totals counts for."""

    makespan: float = 0.0
    tardiness: float = 0.0
    weighted_flow_time: float = 0.0
    flow_time: float = 0.0
    overrun: float = 0.0
    driving: float = 0.0
    holding: float = 0.0
    task_end_sum: float = 0.0

    def times(self, factor: float) -> "Weights":
        """Multiply each weight."""
        return Weights(*(factor * weight for weight in self))

    def plus(self, other: "Weights") -> "Weights":
        """Add the other's weight to each."""
        return Weights(*(one + another for one, another in zip(self, other, strict=True)))

    def weigh(self, totals: Any) -> float:
        """The weighted sum of a decoded plan's totals."""
        pairs = zip(self._fields, self, strict=True)
        return float(sum(weight * totals[name] for name, weight in pairs if weight))

    def as_record(self) -> Records:
        """The weights as the kernels read them."""
        return new_records(COST_WEIGHTS, 1, **self._asdict())


def cost_of(totals: Any, weights: Weights) -> Cost:
    """The cost of a decoded plan whose value has these weights."""
    terms = (weights.weigh(totals) if it == "value" else float(totals[it]) for it in Cost._fields)
    return Cost(*(round(term, _DIGITS) for term in terms))


def mean_tardiness(jobs: Records) -> Weights:
    """The weights of the mean tardiness, by priority, of those jobs that have a due time."""
    return Weights(tardiness=1 / (jobs["priority"][jobs["due"] < np.inf].sum() or 1.0))


def mean_weighted_flow_time(jobs: Records) -> Weights:
    """The weights of the mean flow time, by priority."""
    return Weights(weighted_flow_time=1 / (jobs["priority"].sum() or 1.0))


class ObjectiveFunction(ABC):
    """One objective, as the search needs it. Times count from the moment of the shop state."""

    # Whether a plan that reaches the lower bound ends the search.
    stops_at_bound = True
    # A makespan is a moment on the shop's clock. Every other value is a sum over the jobs.
    is_makespan = False

    @abstractmethod
    def weights(self, jobs: Records) -> Weights:
        """The weights that make a decoded plan's totals into the objective's value."""

    @abstractmethod
    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        """A key for each job, lower for one that should enter sooner. `work` is machine time."""

    def scale(self, jobs: Records) -> float:
        """About how much the value grows if all jobs end a second later."""
        return 1.0


class Makespan(ObjectiveFunction):
    """The end of the last job. Long jobs enter first."""

    is_makespan = True

    def weights(self, jobs: Records) -> Weights:
        return Weights(makespan=1.0)

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        return -work


class FlowTime(ObjectiveFunction):
    """The mean time from a job's release to its end. Short jobs enter first."""

    def weights(self, jobs: Records) -> Weights:
        return Weights(flow_time=1 / max(len(jobs), 1))

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        return work


class Tardiness(ObjectiveFunction):
    """The sum of each job's priority times its seconds late. The earliest due job enters first."""

    # With no job late, the search goes on to win them more slack.
    stops_at_bound = False

    def weights(self, jobs: Records) -> Weights:
        return Weights(tardiness=1.0)

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        return np.where(jobs["priority"] > 0, jobs["due"], np.inf)

    def scale(self, jobs: Records) -> float:
        return 1 / mean_tardiness(jobs).tardiness


class Balanced(ObjectiveFunction):
    """Tardiness above all, then the mean flow time by priority and the length of the plan."""

    def weights(self, jobs: Records) -> Weights:
        per_priority = mean_weighted_flow_time(jobs).weighted_flow_time
        return Weights(
            tardiness=BALANCED_TARDINESS * len(jobs) * per_priority,
            weighted_flow_time=per_priority,
            makespan=BALANCED_MAKESPAN * len(jobs),
        )

    def entry_keys(self, jobs: Records, work: Floats) -> Floats:
        """Each job's end if short and urgent ones went first, or its latest start if sooner."""
        by_ratio = np.argsort(work / np.maximum(jobs["priority"], 1e-12), kind="stable")
        ends = np.empty(len(jobs))
        ends[by_ratio] = np.cumsum(work[by_ratio])
        keys: Floats = np.minimum(ends, jobs["due"] - work)
        return keys

    def scale(self, jobs: Records) -> float:
        return 1.0 + BALANCED_MAKESPAN * len(jobs)


OBJECTIVE_FUNCTIONS: dict[Objective, ObjectiveFunction] = {
    "makespan": Makespan(),
    "flow_time": FlowTime(),
    "tardiness": Tardiness(),
    "balanced": Balanced(),
}


def priority_weight(job: Job) -> float:
    """The job's priority, within a range in which no cost overflows."""
    return 0.0 if job.priority == 0 else min(max(job.priority, 1e-12), 1e12)


def on_hold_value(ends: Sequence[tuple[Job, float]]) -> float:
    """The value under ON_HOLD_OBJECTIVE of just these jobs, with their ends on the shop's clock."""
    return sum(end - job.release for job, end in ends) / max(len(ends), 1)
