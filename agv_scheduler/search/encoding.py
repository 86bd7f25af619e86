"""Turn a problem and a shop state into the kernels' arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Job, Problem, ShopState
from agv_scheduler.search.kernels import layout
from agv_scheduler.search.kernels.layout import (
    DROP,
    INDEX,
    NOBODY,
    NOWHERE,
    PICK,
    RUN,
    Floor,
    Indices,
    Records,
    Tables,
)
from agv_scheduler.search.routes import Route, open_routes, requeues, runs_by_order
from agv_scheduler.search.start_floor import FloorBuilder

# The first kind of step towards its next stage that a part has yet to take.
_FIRST_KIND = {"source": PICK, "output": PICK, "vehicle": DROP, "input": RUN, "machine": RUN + 1}


@dataclass(frozen=True)
class Encoding:
    """A shop state as the kernels see it. Jobs are numbered as in `routes`."""

    problem: Problem
    objective: Objective
    now: float
    routes: list[Route]
    tables: Tables
    # The floor after `fixed_steps`, which no search may change.
    start: Floor
    fixed_steps: Indices
    open_steps: Indices
    # Each stage at its first option; the vehicles of picks already made.
    assignments: Records


def encode(problem: Problem, state: ShopState, objective: Objective = "makespan") -> Encoding:
    return _Encoder(problem, state, objective).encoding()


class _Encoder:
    def __init__(self, problem: Problem, state: ShopState, objective: Objective) -> None:
        self.problem, self.state, self.objective = problem, state, objective
        self.routes = open_routes(problem, state)
        self.floor_builder = FloorBuilder(problem, state, self.routes)
        self.place_of = self.floor_builder.place_of
        self.ordered_places = {s.id for s in problem.stations if runs_by_order(s)}
        self.requeuing_places = {s.id for s in problem.stations if requeues(s)}
        self.steps: list[tuple[int, int, int, bool]] = []
        self.stages: list[tuple[int, ...]] = []
        self.options: list[tuple[float, int]] = []
        self.jobs: list[tuple[Any, ...]] = []

    def encoding(self) -> Encoding:
        for job, route in enumerate(self.routes):
            self._add_job(job, route)
        tables = Tables(
            np.array(self.steps, layout.STEP),
            np.array(self.stages, layout.STAGE),
            np.array(self.options, layout.OPTION),
            np.array(self.jobs, layout.JOB),
            self._travel(),
        )
        self._line_up_at_fifo_depots(tables.jobs)
        assignments = np.zeros(len(tables.stages), layout.ASSIGNMENT)
        first_options = tables.options[tables.stages["first_option"]]
        assignments["station"] = first_options["station"]
        assignments["duration"] = first_options["duration"]
        assignments["vehicle"] = layout.ANY_VEHICLE
        floor = self.floor_builder.empty_floor(len(tables.stages))
        fixed_steps = self.floor_builder.seat_parts(tables, floor, assignments)
        open_steps = np.delete(np.arange(len(tables.steps), dtype=INDEX), fixed_steps)
        return Encoding(
            self.problem,
            self.objective,
            self.state.now,
            self.routes,
            tables,
            floor,
            fixed_steps,
            open_steps,
            assignments,
        )

    def _add_job(self, job: int, route: Route) -> None:
        first_stage, first_step = len(self.stages), len(self.steps)
        before: dict[Any, float] = {route.origin: 0.0}
        self._add_stage(job, before, [], False)
        stops: list[dict[Any, float]] = [*route.choices, {route.job.sink: 0.0}]
        for index, choices in enumerate(stops):
            stays = len(choices) == 1 and choices.keys() == before.keys()
            kinds = [] if stays or None in choices else [PICK, DROP]
            chained = stays and self.requeuing_places.isdisjoint(choices)
            if not chained and not self.ordered_places.isdisjoint(choices):
                kinds.append(RUN)
            if index == 0:
                kinds = [kind for kind in kinds if kind >= _FIRST_KIND[route.seat]]
            may_stay = not choices.keys().isdisjoint(before)
            self._add_stage(job, choices, kinds, may_stay)
            before = choices
        self.jobs.append(
            (
                *self._due_and_weight(route.job),
                layout.NEVER,
                route.job.size,
                NOBODY,
                first_stage,
                len(self.stages) - 1,
                first_step,
                len(self.steps),
            )
        )

    def _due_and_weight(self, job: Job) -> tuple[float, float]:
        """Both sums are a lateness: flow time counts a job as due at its release."""
        if self.objective == "flow_time":
            return job.release - self.state.now, 1 / len(self.routes)
        if self.objective == "tardiness" and job.due is not None:
            return job.due - self.state.now, job.priority
        return 0.0, 0.0

    def _add_stage(
        self, job: int, choices: dict[Any, float], kinds: list[int], may_stay: bool
    ) -> None:
        step_of = [NOBODY] * 3
        for kind in kinds:
            step_of[kind] = len(self.steps)
            if kind == RUN:
                always = self.requeuing_places if may_stay else self.ordered_places
                may_be_needless = not always.issuperset(choices)
            else:
                may_be_needless = may_stay
            self.steps.append((job, len(self.stages), kind, may_be_needless))
        self.stages.append((job, len(self.options), len(choices), *step_of))
        for station, duration in choices.items():
            self.options.append((duration, self.place_of.get(station, NOWHERE)))

    def _line_up_at_fifo_depots(self, jobs: Records) -> None:
        fifo_depots = {s.id for s in self.problem.stations if s.depot and s.is_fifo}
        waiting = [
            (route.job.release, job, route.holder)
            for job, route in enumerate(self.routes)
            if route.seat == "source" and route.holder in fifo_depots
        ]
        last_at: dict[str, int] = {}
        for _, job, depot in sorted(waiting):
            jobs["follows"][job] = last_at.get(depot, NOBODY)
            last_at[depot] = job

    def _travel(self) -> layout.Floats:
        problem = self.problem
        between = np.array(
            [[problem.drive_time(a, b) for b in self.place_of] for a in self.place_of], np.float64
        )
        first_drives = []
        for vehicle in problem.vehicles:
            seen = self.state.vehicles.get(vehicle.id)
            row = between[self.place_of[seen.station if seen else vehicle.start]]
            if seen and seen.last_transfer_station is not None:
                head_start = max(seen.free_at, self.state.now) - seen.last_transfer_end
                direct = between[self.place_of[seen.last_transfer_station]]
                row = np.maximum(row, direct - head_start)
            first_drives.append(row)
        return np.vstack([between, *first_drives])
