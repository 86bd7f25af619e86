"""Quick changes to a plan that is being carried out; no search."""

import numpy as np

from agv_scheduler.model import Plan
from agv_scheduler.search.first_wolves import first_wolves, wolf_from_plan
from agv_scheduler.search.situation import Situation


def fit_in(situation: Situation) -> Plan:
    """A feasible plan for all open jobs, also those that the situation's plan lacks."""
    bench, follower = situation.set_up()
    best = first_wolves(bench, follower, np.random.default_rng(0))[0]
    return bench.plan(best, situation.lower_bound)


def better_of(situation: Situation, challenger: Plan | None) -> tuple[Plan, bool]:
    """The better plan with its times from the present state, and whether it is the challenger."""
    bench, holder = situation.set_up()
    holder = holder or first_wolves(bench, None, np.random.default_rng(0))[0]
    rival = wolf_from_plan(bench, challenger) if challenger else None
    if rival is not None and rival.rank < holder.rank:
        return bench.plan(rival, situation.lower_bound), True
    return bench.plan(holder, situation.lower_bound), False
