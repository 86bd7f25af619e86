"""Quick changes to a schedule that is being carried out; no search."""

import numpy as np

from agv_scheduler.search.first_wolves import first_wolves, wolf_from_plan
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.situation import Situation

# Goals wait for this. A long plan is not rebuilt for a few new jobs: they go last, for a search
# to move forward.
LONG_PLAN_STEPS = 500
FEW_NEW_JOBS = 0.2


def fit_in(
    situation: Situation, new_jobs: int = 0, challenger: Schedule | None = None
) -> tuple[Schedule, bool]:
    """The best schedule at hand, timed from the present state, and whether it is the challenger.

    It has all of the situation's jobs, also the `new_jobs` that the situation's plan lacks.
    """
    bench, holder = situation.set_up()
    is_long = len(bench.tables.steps) > LONG_PLAN_STEPS
    if holder is None or new_jobs > is_long * FEW_NEW_JOBS * len(bench.tables.jobs):
        holder = first_wolves(bench, holder, np.random.default_rng(0))[0]
    rival = wolf_from_plan(bench, challenger) if challenger else None
    if rival is not None and rival.rank < holder.rank:
        return bench.schedule(rival), True
    return bench.schedule(holder), False
