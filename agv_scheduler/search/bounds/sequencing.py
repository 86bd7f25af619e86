"""What one resource can achieve at best, if work may be interrupted and nothing else is scarce."""

import math
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from agv_scheduler.search.bounds.network import Indices, Times


class Load(NamedTuple):
    """Pieces of work for a resource that does `capacity` seconds of work in a second.

    A piece starts at its head or later, and its job ends no sooner than its tail after it.
    """

    capacity: float
    job: Indices
    head: Times
    work: Times
    tail: Times

    @property
    def span(self) -> float:
        return float(self.work.sum()) / self.capacity


def interrupted_makespan(load: Load, known: float) -> float:
    """The larger of `known` and the end under Jackson's rule: always the longest tail first."""
    if not len(load.job):
        return known
    order = np.argsort(load.head)
    heads, works = load.head[order], load.work[order] / load.capacity
    if (heads + np.cumsum(works[::-1])[::-1]).max() + load.tail.max() <= known:
        return known
    waiting: list[tuple[float, float]] = []
    next_heads = [*heads[1:].tolist(), math.inf]
    pieces = zip(heads.tolist(), next_heads, works.tolist(), load.tail[order].tolist(), strict=True)
    for time, until, work, tail in pieces:
        heappush(waiting, (-tail, work))
        while waiting and time < until:
            minus_tail, left = heappop(waiting)
            time += left
            if time > until:
                heappush(waiting, (minus_tail, time - until))
            elif time - minus_tail > known:
                known = time - minus_tail
    return known


def parallel_makespan(load: Load) -> float:
    """For equal, separate places: each one that is used has a first head and a last tail."""
    count = min(int(load.capacity), len(load.job))
    idle = np.cumsum(np.sort(load.head)[:count] + np.sort(load.tail)[:count])
    return float(((idle + load.work.sum()) / np.arange(1, count + 1)).min())


def per_job(load: Load) -> Load:
    """The load with each job's pieces merged into one."""
    order = np.argsort(load.job, kind="stable")
    jobs, firsts = np.unique(load.job[order], return_index=True)
    return Load(
        load.capacity,
        jobs,
        np.minimum.reduceat(load.head[order], firsts),
        np.add.reduceat(load.work[order], firsts),
        np.minimum.reduceat(load.tail[order], firsts),
    )


def earliest_completions(heads: Times, works: Times) -> Times:
    """For each k, the earliest time by which k pieces are done: always the least work left."""
    order = np.argsort(heads)
    starts = heads[order].tolist()
    waiting: list[float] = []
    completions = []
    for time, until, work in zip(
        starts, [*starts[1:], math.inf], works[order].tolist(), strict=True
    ):
        heappush(waiting, work)
        while waiting and time < until:
            time += heappop(waiting)
            if time > until:
                heappush(waiting, time - until)
            else:
                completions.append(time)
    return np.array(completions)
