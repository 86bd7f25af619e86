"""Add up a plan's totals as it is decoded, and weigh them.

The kernels know no objective. `search/cost.py` turns each into due times and weights.
"""

import numpy as np

from agv_scheduler.search.kernels.arrays import DecoderState, Tables
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import Records, record

# A weight for each of these fields of TOTALS.
COST_WEIGHTS = record(
    makespan=np.float64, lateness=np.float64, overrun=np.float64, task_end_sum=np.float64
)


@inlined
def job_lateness(tables: Tables, job: int, end: float) -> float:
    """The weighted time by which a job that ends at `end` is past its due time."""
    return float(tables.jobs[job].weight * max(end - tables.jobs[job].due, 0.0))


@inlined
def job_overrun(tables: Tables, job: int, end: float) -> float:
    """The time by which a job that ends at `end` is past its deadline."""
    return float(max(end - tables.jobs[job].deadline, 0.0))


@inlined
def add_job_end(tables: Tables, state: DecoderState, job: int, end: float) -> None:
    """Count a job's end in the totals."""
    totals = state.totals[0]
    totals.makespan = max(totals.makespan, end)
    totals.lateness += job_lateness(tables, job, end)
    totals.overrun += job_overrun(tables, job, end)


@inlined
def weighted_value(state: DecoderState, weights: Records) -> float:
    """The objective's value of a decoded plan, with a penalty for overrun deadlines."""
    totals, weight = state.totals[0], weights[0]
    value = weight.makespan * totals.makespan + weight.lateness * totals.lateness
    return float(value + weight.overrun * totals.overrun)


@inlined
def weighted_cost(state: DecoderState, weights: Records) -> float:
    """The value plus a little for the tasks' ends, so that plans of equal value differ."""
    tie_break = weights[0].task_end_sum * state.totals[0].task_end_sum
    return float(weighted_value(state, weights) + tie_break)
