"""`solve()`: the one way in to the planner."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from agv_scheduler.model import Job, Plan, Problem, ShopState, Station, Vehicle
from agv_scheduler.model.state_rules import require_possible
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.encoding import encode
from agv_scheduler.search.first_wolves import first_wolves, wolf_from_plan
from agv_scheduler.search.freezing import freeze
from agv_scheduler.search.operators import pmx
from agv_scheduler.search.pack import evolve
from agv_scheduler.search.workbench import Wolf, Workbench

DEFAULT_TIME_LIMIT = 1.0


@dataclass(frozen=True)
class SearchProgress:
    """A better plan than any before it, `seconds` into the search."""

    seconds: float
    generation: int
    makespan: float


@dataclass(frozen=True)
class SearchResult:
    plan: Plan
    generations: int
    decodes: int
    seconds: float


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    generation_limit: int | None = None,
    seed: int = 0,
    state: ShopState | None = None,
    initial_plan: Plan | None = None,
    threads: int | None = None,
    on_progress: Callable[[SearchProgress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> SearchResult:
    """Plan the problem's open work with the multi-load hybrid grey-wolf GA.

    The search stops after `time_limit` seconds or `generation_limit` generations, whichever comes
    first; with neither, after a second. The same seed and generation limit give the same plan,
    on any number of threads. `should_stop` is polled from the search's threads, and ends it early
    with the best plan so far.

    `state` is the shop to start from, empty by default. `initial_plan` is a warm start; what it
    has of finished work is ignored, and jobs that it lacks are added. There is always a plan from
    an empty shop, or from a state with a plan for it. Any other state may raise DeadlockError.
    """
    _require_limits(time_limit, generation_limit, seed, threads)
    if state is not None:
        require_possible(problem, state)
    compile_kernels()
    if time_limit is None and generation_limit is None:
        time_limit = DEFAULT_TIME_LIMIT
    budget = Budget(time_limit, generation_limit, should_stop)
    return search(problem, state or ShopState(), initial_plan, budget, seed, threads, on_progress)


def search(
    problem: Problem,
    state: ShopState,
    plan: Plan | None,
    budget: Budget,
    seed: int,
    threads: int | None,
    on_progress: Callable[[SearchProgress], None] | None = None,
    fixed_until: float | None = None,
) -> SearchResult:
    """`solve` without its checks. What `plan` starts before `fixed_until` stays as it is."""
    rng = np.random.default_rng(seed)
    bench = Workbench(encode(problem, state))
    # Writing the plan takes about as long as reading the problem, a few times over.
    budget.reserve(3 * budget.seconds)
    followed = wolf_from_plan(bench, plan) if plan and fixed_until is not None else None
    if followed and fixed_until is not None:
        bench, rest = freeze(bench, followed, fixed_until)
        wolves = [bench.wolf(rest) or followed]
    else:
        wolves = first_wolves(bench, plan, rng)

    def report(generation: int, wolf: Wolf) -> None:
        if on_progress is not None:
            on_progress(SearchProgress(budget.seconds, generation, state.now + wolf.makespan))

    report(0, wolves[0])
    best, generations = wolves[0], 0
    if len(bench.encoding.open_steps) > 1:
        best, generations = evolve(bench, wolves, budget, rng, threads or _core_count(), report)
    return SearchResult(bench.plan(best), generations, bench.decodes, budget.seconds)


@cache
def compile_kernels() -> None:
    """Compile the kernels, or load them from the disk cache, so that no search has to."""
    problem = Problem(
        stations=(Station(id="depot", depot=True), Station(id="machine")),
        travel_time={"depot": {"machine": 1}, "machine": {"depot": 1}},
        vehicles=(Vehicle(id="vehicle"),),
        jobs=(Job(id="job", operations=({"machine": 1},)),),
    )
    search(problem, ShopState(), None, Budget(None, 1), seed=0, threads=1)
    genes = np.arange(2, dtype=np.uint32)
    pmx(genes, genes, slice(0, 1))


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
