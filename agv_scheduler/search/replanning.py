"""Quick changes to a plan that is being carried out; no search."""

import numpy as np

from agv_scheduler.model import Plan, Problem, ShopState
from agv_scheduler.search.encoding import encode
from agv_scheduler.search.first_wolves import first_wolves, wolf_from_plan
from agv_scheduler.search.workbench import Workbench


def fit_in(problem: Problem, state: ShopState, plan: Plan | None) -> Plan:
    """A feasible plan for all open jobs, also those that `plan` lacks."""
    bench = Workbench(encode(problem, state))
    return bench.plan(first_wolves(bench, plan, np.random.default_rng(0))[0])


def better_of(
    problem: Problem, state: ShopState, current: Plan, challenger: Plan | None
) -> tuple[Plan, bool]:
    """The better plan from `state`, with its times from there, and whether it is the challenger."""
    bench = Workbench(encode(problem, state))
    holder = wolf_from_plan(bench, current) or first_wolves(bench, None, np.random.default_rng(0))[0]
    rival = wolf_from_plan(bench, challenger) if challenger else None
    if rival is not None and rival.rank < holder.rank:
        return bench.plan(rival), True
    return bench.plan(holder), False
