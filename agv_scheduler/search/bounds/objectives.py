"""Combine the jobs' own ends with the resources' loads into a bound for each objective."""

import math

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Problem, ShopState
from agv_scheduler.search.bounds.fleet import FleetWork
from agv_scheduler.search.bounds.loads import (
    balanced_makespan,
    group_loads,
    station_loads,
    wip_loads,
)
from agv_scheduler.search.bounds.network import Network, Times
from agv_scheduler.search.bounds.outset import outset
from agv_scheduler.search.bounds.sequencing import (
    Load,
    earliest_completions,
    interrupted_makespan,
    parallel_makespan,
    per_job,
)
from agv_scheduler.search.tables import weight_of

# A sum over jobs is raised by one resource at a time, so only the busiest are worth a look.
_BUSIEST_LOADS = 6
_PRIORITY_LEVELS = 3


def lower_bound(problem: Problem, state: ShopState, objective: Objective) -> float:
    """A value of the objective that no way to finish the open jobs of `state` is below."""
    start = outset(problem, state)
    if not start.journeys:
        return 0.0
    network = Network(problem, start)
    if objective == "makespan":
        return _makespan(network)
    return _flow_time(network) if objective == "flow_time" else _tardiness(network)


def _makespan(network: Network) -> float:
    fleet = FleetWork(network)
    shared = [*group_loads(network), *wip_loads(network)]
    bound = max(float(network.job_end.max()), fleet.makespan(), *map(parallel_makespan, shared))
    for load in [*station_loads(network), *shared, fleet.load]:
        bound = interrupted_makespan(load, bound)
    bound = balanced_makespan(network, bound)
    # The best plan's makespan is a sum of the given times.
    return float(math.ceil(bound - 1e-6 - bound * 1e-12)) if _has_whole_times(network) else bound


def _has_whole_times(network: Network) -> bool:
    given = (
        network.direct.ravel(),
        network.duration,
        network.ready,
        network.vehicle_free_at,
        network.vehicle_load,
        network.vehicle_unload,
        [network.outset.now],
    )
    return not (np.concatenate(given) % 1).any()


def _flow_time(network: Network) -> float:
    releases = np.array([journey.job.release for journey in network.outset.journeys])
    # The sum of the ends is the tardiness for due times of 0.
    total = _total_lateness(network, _busiest_loads(network), np.zeros(len(releases)))
    return max(float(total - releases.sum()) / len(releases), 0.0)


def _tardiness(network: Network) -> float:
    """Slice the priorities into layers; in each, the jobs that reach it count the same."""
    jobs = [journey.job for journey in network.outset.journeys]
    due = np.array([math.inf if job.due is None else job.due for job in jobs])
    priority = np.array([0.0 if job.due is None else weight_of(job) for job in jobs])
    levels = np.unique(priority[priority > 0])
    if not len(levels):
        return 0.0
    if len(levels) > _PRIORITY_LEVELS:
        levels = levels[np.arange(_PRIORITY_LEVELS) * len(levels) // _PRIORITY_LEVELS]
    loads = _busiest_loads(network)
    total, left = 0.0, priority.copy()
    for level, thickness in zip(levels, np.diff(levels, prepend=0), strict=True):
        reaches = priority >= level
        total += thickness * _total_lateness(network, loads, np.where(reaches, due, math.inf))
        left[reaches] -= thickness
    return float(total + np.maximum(left, 0) @ np.maximum(network.job_end - due, 0))


def _busiest_loads(network: Network) -> list[Load]:
    loads = [*station_loads(network), *group_loads(network)]
    loads.sort(key=lambda load: -load.span)
    loads[_BUSIEST_LOADS:] = [FleetWork(network).load, *wip_loads(network)]
    return [per_job(load) for load in loads if len(load.job) > 1]


def _total_lateness(network: Network, loads: list[Load], due: Times) -> float:
    """A bound on the sum of max(0, end - due).

    The sum is least if the k-th job to leave a resource is the one that is k-th due there.
    """
    alone = np.maximum(network.job_end - due, 0)
    most_added = 0.0
    for load in loads:
        counts = np.isfinite(due[load.job])
        if not counts.any():
            continue
        jobs, tail = load.job[counts], load.tail[counts]
        leaves = np.maximum(
            earliest_completions(load.head[counts], load.work[counts] / load.capacity),
            np.sort(network.job_end[jobs] - tail),
        )
        together = np.maximum(leaves - np.sort(due[jobs] - tail), 0)
        most_added = max(most_added, float(together.sum() - alone[jobs].sum()))
    return float(alone.sum()) + most_added
