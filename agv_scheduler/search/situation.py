"""What a search or a replan starts from."""

from dataclasses import dataclass

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Plan, Problem, ShopState
from agv_scheduler.search.encoding import encode
from agv_scheduler.search.first_wolves import wolf_from_plan
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.workbench import Wolf, Workbench

DEADLINE_SLACK = 1e-6


@dataclass(frozen=True)
class Situation:
    problem: Problem
    state: ShopState
    objective: Objective = "makespan"
    plan: Plan | Schedule | None = None
    # Jobs that must end no later than under `plan`.
    protected: frozenset[str] = frozenset()

    def set_up(self) -> tuple[Workbench, Wolf | None]:
        """A workbench, and the wolf that follows the plan, if there is one that can be followed."""
        bench = Workbench(encode(self.problem, self.state, self.objective))
        wolf = wolf_from_plan(bench, self.plan) if self.plan else None
        if wolf is not None and self.protected:
            is_protected = [route.job.id in self.protected for route in bench.encoding.routes]
            ends = bench.schedule(wolf).job_ends() + DEADLINE_SLACK
            bench.tables.jobs["deadline"] = np.where(is_protected, ends, np.inf)
        return bench, wolf
