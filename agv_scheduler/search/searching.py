"""One search, from a situation to the best schedule found."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agv_scheduler.choices import Algorithm
from agv_scheduler.search.bounds import lower_bound
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.first_wolves import first_wolves
from agv_scheduler.search.freezing import freeze
from agv_scheduler.search.pack import ALL_PARTS, Pack, Parts
from agv_scheduler.search.paper import PaperSearch
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.situation import Situation
from agv_scheduler.search.workbench import Wolf

# Kept back from the time limit, to turn the schedule into a Plan.
SECONDS_TO_WRITE_A_STEP = 1.8e-5


@dataclass(frozen=True)
class SearchProgress:
    """A better plan than any before it, `seconds` into the search."""

    seconds: float
    generation: int
    makespan: float
    value: float


@dataclass(frozen=True)
class Found:
    schedule: Schedule
    lower_bound: float
    generations: int
    decodes: int
    deadlocked: bool


def search(
    situation: Situation,
    budget: Budget,
    seed: int,
    threads: int | None,
    algorithm: Algorithm = "hybrid",
    on_progress: Callable[[SearchProgress], None] | None = None,
    fixed_until: float | None = None,
    parts: Parts = ALL_PARTS,
) -> Found:
    """What the situation's plan starts before `fixed_until` stays as it is."""
    rng = np.random.default_rng(seed)
    bench, follower = situation.set_up()
    bound = lower_bound(situation.problem, situation.state, situation.objective)
    budget.reserve(SECONDS_TO_WRITE_A_STEP * len(bench.tables.steps))
    if follower is not None and fixed_until is not None:
        bench, follower = freeze(bench, follower, fixed_until)
    building_began = budget.seconds
    wolves = first_wolves(bench, follower, rng)
    budget.building_seconds = budget.seconds - building_began

    def report(generation: int, wolf: Wolf) -> None:
        if on_progress is not None:
            on_progress(
                SearchProgress(budget.seconds, generation, wolf.makespan, bench.value(wolf))
            )

    def is_unbeatable(wolf: Wolf) -> bool:
        # With no job late, the search goes on to win them more leeway.
        return situation.objective != "tardiness" and bench.value(wolf) <= bound + 1e-9

    best: Wolf | None = wolves[0]
    generations, deadlocked = 0, False
    if len(bench.encoding.open_steps) == 0:
        report(0, wolves[0])
    elif algorithm == "hybrid":
        report(0, wolves[0])
        pack = Pack(bench, wolves, budget, rng, threads or _core_count(), report, parts)
        best = pack.evolve(is_unbeatable)
        generations = pack.generation
        bench.decodes += pack.decodes
    else:
        paper = PaperSearch(bench, wolves[0], algorithm, budget, rng, report)
        best, generations = paper.evolve(), paper.generation
        deadlocked = paper.found_only_deadlocks
    schedule = bench.schedule(best or wolves[0])
    return Found(schedule, min(bound, schedule.value), generations, bench.decodes, deadlocked)


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
