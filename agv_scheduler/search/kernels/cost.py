"""Add up a plan's totals as it is decoded, and weigh them.

The kernels know no objective. `search/cost.py` turns each into weights.
"""

from typing import Any

import numpy as np

from agv_scheduler.search.kernels.arrays import DecoderState, Tables
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import record

# A weight for each of these fields of TOTALS.
COST_WEIGHTS = record(
    makespan=np.float64,
    tardiness=np.float64,
    weighted_flow_time=np.float64,
    flow_time=np.float64,
    overrun=np.float64,
    driving=np.float64,
    holding=np.float64,
    task_end_sum=np.float64,
)


@inlined
def add_job_end(tables: Tables, state: DecoderState, job: int, end: float) -> None:
    """Count a job's end in the totals."""
    totals, terms = state.totals[0], tables.jobs[job]
    totals.makespan = max(totals.makespan, end)
    totals.tardiness += terms.priority * max(end - terms.due, 0.0)
    totals.weighted_flow_time += terms.priority * (end - terms.release)
    totals.flow_time += end - terms.release
    totals.overrun += max(end - terms.deadline, 0.0)


@inlined
def job_cost(tables: Tables, weights: Any, job: int, end: float) -> float:
    """What a job that ends at `end` adds to the weighted sums over the jobs."""
    terms = tables.jobs[job]
    per_second = weights.flow_time + weights.weighted_flow_time * terms.priority
    cost = per_second * (end - terms.release) + weights.overrun * max(end - terms.deadline, 0.0)
    return float(cost + weights.tardiness * terms.priority * max(end - terms.due, 0.0))


@inlined
def weighted_cost(state: DecoderState, weights: Any) -> float:
    """Weigh the totals of a decoded plan, or of its first steps."""
    totals = state.totals[0]
    return float(
        weights.makespan * totals.makespan
        + weights.tardiness * totals.tardiness
        + weights.weighted_flow_time * totals.weighted_flow_time
        + weights.flow_time * totals.flow_time
        + weights.overrun * totals.overrun
        + weights.driving * totals.driving
        + weights.holding * totals.holding
        + weights.task_end_sum * totals.task_end_sum
    )
