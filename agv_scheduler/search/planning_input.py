"""What a search or a replan starts from."""

from dataclasses import dataclass, replace

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Part, Plan, Problem, ShopState
from agv_scheduler.search.params import DEFAULT_PARAMS, SearchParams
from agv_scheduler.search.problem.data import build_problem_data
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.plan_order import PlanOrder, allow_early_picks
from agv_scheduler.search.solution.warm_start import warm_start

# Keeps rounding from making the plan itself overrun a deadline.
_DEADLINE_SLACK = 1e-6


@dataclass(frozen=True)
class PlanningInput:
    """A problem, the state of its shop, the objective, and the plan in force if there is one."""

    problem: Problem
    state: ShopState
    objective: Objective = "makespan"
    plan: Plan | PlanOrder | None = None
    # Jobs that must end no later than under `plan`.
    protected: frozenset[str] = frozenset()
    params: SearchParams = DEFAULT_PARAMS
    # What a second of driving adds to the objective's value.
    driving_weight: float = 0.0

    @property
    def jobs_inside(self) -> set[str]:
        """The jobs whose part has been picked, or is being picked."""
        placed = {part.job for _, _, part in self.state.parts()}
        return placed | {task.job for task in self.state.transfers()}

    def inside_only(self) -> "PlanningInput":
        """The same without the jobs that wait at their source."""
        return self.without(frozenset(self.problem.jobs_by_id.keys() - self.jobs_inside))

    def without(self, names: frozenset[str]) -> "PlanningInput":
        """The same as if these jobs did not exist. None of them may have an ordered transfer."""
        if not names:
            return self
        jobs = tuple(job for job in self.problem.jobs if job.id not in names)
        state = self.state
        if not names.isdisjoint(self.jobs_inside):
            state = _without_parts(state, names)
        return replace(self, problem=self.problem.model_copy(update={"jobs": jobs}), state=state)

    def prepare(self) -> tuple[Evaluator, Solution | None]:
        """Build an evaluator, and the incumbent: the plan in force, if it can be followed."""
        data = build_problem_data(
            self.problem, self.state, self.objective, self.driving_weight, self.params.pacing
        )
        if isinstance(self.plan, PlanOrder):
            allow_early_picks(data, self.plan)
        evaluator = Evaluator(data, self.params)
        incumbent = warm_start(evaluator, self.plan) if self.plan else None
        if incumbent is not None and self.protected:
            is_protected = [route.job.id in self.protected for route in data.routes]
            ends = evaluator.schedule(incumbent).job_ends() + _DEADLINE_SLACK
            data.tables.jobs["deadline"] = np.where(is_protected, ends, np.inf)
        return evaluator, incumbent


def _without_parts(state: ShopState, names: frozenset[str]) -> ShopState:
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
