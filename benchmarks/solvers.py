"""The solvers that `compare` knows. To add one, or a variant, add it to SOLVERS."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from importlib import import_module
from typing import NamedTuple

from agv_scheduler.choices import ALGORITHMS, Algorithm
from agv_scheduler.model import Plan, Problem, ShopState
from agv_scheduler.search import compile_kernels, solve
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.params import Components, SearchParams
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.run import run_search
from benchmarks.peers.dispatch_rules import RULES, Rule, run_rule


class Limits(NamedTuple):
    time_limit: float
    seed: int
    threads: int | None


class Outcome(NamedTuple):
    plan: Plan | None
    # A word on the plan, or on why there is none.
    note: str = ""


class Solver(NamedTuple):
    run: Callable[[Problem, Limits], Outcome]
    # Compiles or imports, once, before any clock starts.
    prepare: Callable[[], object] = lambda: None
    # If not, the time limit and the seed mean nothing to it, and it runs once.
    searches: bool = True


def _search(algorithm: Algorithm, problem: Problem, limits: Limits) -> Outcome:
    result = solve(problem, algorithm=algorithm, **limits._asdict())
    # The plan that comes with a deadlock is not that algorithm's own.
    return Outcome(None, "deadlock") if result.deadlocked else Outcome(result.plan)


def _variant(params: SearchParams, problem: Problem, limits: Limits) -> Outcome:
    planning_input = PlanningInput(problem, ShopState(), params=params)
    found = run_search(planning_input, Budget(limits.time_limit, None), limits.seed, limits.threads)
    return Outcome(found.schedule.to_plan(found.lower_bound))


def _cp_sat(problem: Problem, limits: Limits) -> Outcome:
    from benchmarks.peers.cp_sat import solve_with_cp_sat

    result = solve_with_cp_sat(problem, **limits._asdict())
    return Outcome(result.plan, "optimal" if result.is_optimal else "")


def _rule(rule: Rule, problem: Problem, _: Limits) -> Outcome:
    return Outcome(run_rule(problem, rule))


SOLVERS: dict[str, Solver] = {
    **{name: Solver(partial(_search, name), partial(compile_kernels, name)) for name in ALGORITHMS},
    **{
        f"no-{part.name.replace('_', '-')}": Solver(
            partial(_variant, SearchParams(Components(**{part.name: False}))), compile_kernels
        )
        for part in fields(Components)
    },
    "cp-sat": Solver(_cp_sat, partial(import_module, "benchmarks.peers.cp_sat")),
    **{name: Solver(partial(_rule, name), searches=False) for name in RULES},
}
