"""What a search or a replan starts from."""

from dataclasses import dataclass, replace

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Part, Plan, Problem, ShopState
from agv_scheduler.search.encoding import encode
from agv_scheduler.search.first_wolves import wolf_from_plan
from agv_scheduler.search.outline import Outline
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.workbench import Wolf, Workbench

DEADLINE_SLACK = 1e-6


@dataclass(frozen=True)
class Situation:
    problem: Problem
    state: ShopState
    objective: Objective = "makespan"
    plan: Plan | Schedule | Outline | None = None
    # Jobs that must end no later than under `plan`.
    protected: frozenset[str] = frozenset()

    @property
    def jobs_inside(self) -> set[str]:
        """Those whose part has been picked, or is being picked."""
        seated = {part.job for _, _, part in self.state.parts()}
        return seated | {task.job for task in self.state.transfers()}

    def inside_only(self) -> "Situation":
        return self.without(frozenset(self.problem.jobs_by_id.keys() - self.jobs_inside))

    def without(self, names: frozenset[str]) -> "Situation":
        """As if these jobs did not exist. None of them may have an ordered transfer."""
        if not names:
            return self
        jobs = tuple(job for job in self.problem.jobs if job.id not in names)
        state = self.state if names.isdisjoint(self.jobs_inside) else _lacking(self.state, names)
        return replace(self, problem=self.problem.model_copy(update={"jobs": jobs}), state=state)

    def set_up(self) -> tuple[Workbench, Wolf | None]:
        """A workbench, and the wolf that follows the plan, if there is one that can be followed."""
        bench = Workbench(encode(self.problem, self.state, self.objective))
        wolf = wolf_from_plan(bench, self.plan) if self.plan else None
        if wolf is not None and self.protected:
            is_protected = [route.job.id in self.protected for route in bench.encoding.routes]
            ends = bench.schedule(wolf).job_ends() + DEADLINE_SLACK
            bench.tables.jobs["deadline"] = np.where(is_protected, ends, np.inf)
        return bench, wolf


def _lacking(state: ShopState, names: frozenset[str]) -> ShopState:
    def kept(parts: tuple[Part, ...]) -> tuple[Part, ...]:
        return tuple(part for part in parts if part.job not in names)

    stations = {
        name: seen.model_copy(
            update={
                "input": kept(seen.input),
                "machine": seen.machine if seen.machine and kept((seen.machine,)) else None,
                "output": kept(seen.output),
            }
        )
        for name, seen in state.stations.items()
    }
    vehicles = {
        name: seen.model_copy(update={"parts": kept(seen.parts)})
        for name, seen in state.vehicles.items()
    }
    return state.model_copy(update={"stations": stations, "vehicles": vehicles})
