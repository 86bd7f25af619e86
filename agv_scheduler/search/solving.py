"""`solve()`: the one way in to the planner."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agv_scheduler.choices import ALGORITHMS, OBJECTIVES, Algorithm, Objective
from agv_scheduler.model import Plan, Problem, ShopState
from agv_scheduler.model.state_rules import require_possible
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.first_wolves import first_wolves
from agv_scheduler.search.freezing import freeze
from agv_scheduler.search.pack import ALL_PARTS, Pack, Parts
from agv_scheduler.search.paper import PaperSearch
from agv_scheduler.search.situation import Situation
from agv_scheduler.search.warm_up import compile_kernels
from agv_scheduler.search.workbench import Wolf

SECONDS_TO_WRITE_A_STEP = 8e-6


@dataclass(frozen=True)
class SearchProgress:
    """A better plan than any before it, `seconds` into the search."""

    seconds: float
    generation: int
    makespan: float
    value: float


@dataclass(frozen=True)
class SearchResult:
    """`value` is the plan's under the objective, and no plan has one below `lower_bound`."""

    plan: Plan
    value: float
    lower_bound: float
    generations: int
    decodes: int
    seconds: float
    # One of the paper's algorithms found only deadlocks, so the plan is the first feasible one.
    deadlocked: bool = False


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    generation_limit: int | None = None,
    seed: int = 0,
    objective: Objective = "makespan",
    algorithm: Algorithm = "hybrid",
    state: ShopState | None = None,
    initial_plan: Plan | None = None,
    threads: int | None = None,
    on_progress: Callable[[SearchProgress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Plan the problem's open work with the multi-load hybrid grey-wolf GA.

    The search stops after `time_limit` seconds or `generation_limit` generations, whichever comes
    first; with neither, after a second. It stops sooner if its plan reaches the lower bound. The
    same seed and generation limit give the same plan, on any number of threads. `should_stop` is
    polled from the search's threads, and ends it early with the best plan so far.

    `state` is the shop to start from, empty by default. `initial_plan` is a warm start; what it
    has of finished work is ignored, and jobs that it lacks are added. There is always a plan from
    an empty shop, or from a state with a plan for it. Any other state may raise DeadlockError.
    """
    _require_limits(time_limit, generation_limit, seed, threads)
    _require_choice("objective", objective, OBJECTIVES)
    _require_choice("algorithm", algorithm, ALGORITHMS)
    if state is not None:
        require_possible(problem, state)
    compile_kernels(algorithm)
    return search(
        Situation(problem, state or ShopState(), objective, initial_plan),
        Budget(time_limit, generation_limit, should_stop),
        seed,
        threads,
        algorithm,
        on_progress,
    )


def search(
    situation: Situation,
    budget: Budget,
    seed: int,
    threads: int | None,
    algorithm: Algorithm = "hybrid",
    on_progress: Callable[[SearchProgress], None] | None = None,
    fixed_until: float | None = None,
    parts: Parts = ALL_PARTS,
) -> SearchResult:
    """`solve` without its checks. What the plan starts before `fixed_until` stays as it is."""
    rng = np.random.default_rng(seed)
    bench, follower = situation.set_up()
    bound = situation.lower_bound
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
    value = bench.value(best or wolves[0])
    return SearchResult(
        plan=bench.plan(best or wolves[0], bound),
        value=value,
        lower_bound=min(bound, value),
        generations=generations,
        decodes=bench.decodes,
        seconds=budget.seconds,
        deadlocked=deadlocked,
    )


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _require_limits(
    time_limit: float | None, generation_limit: int | None, seed: int, threads: int | None
) -> None:
    if time_limit is not None and not 0 <= time_limit < math.inf:
        raise ValueError(f"time_limit must be 0 or more seconds, and finite; got {time_limit!r}")
    for name, value, least in (
        ("generation_limit", generation_limit, 0),
        ("seed", seed, 0),
        ("threads", threads, 1),
    ):
        if value is not None and not (isinstance(value, int | np.integer) and value >= least):
            raise ValueError(f"{name} must be a whole number from {least} up; got {value!r}")


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
