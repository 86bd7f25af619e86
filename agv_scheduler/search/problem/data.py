"""A problem and the state of its shop, as the kernels see them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Problem, ShopState
from agv_scheduler.search.cost import OBJECTIVE_FUNCTIONS, ObjectiveFunction
from agv_scheduler.search.kernels.arrays import (
    ANY_VEHICLE,
    ASSIGNMENT,
    INDEX,
    UNLIMITED,
    DecoderState,
    Indices,
    Tables,
)
from agv_scheduler.search.kernels.records import Records, new_records
from agv_scheduler.search.problem.initial_state import build_initial_state
from agv_scheduler.search.problem.outages import outages_of
from agv_scheduler.search.problem.remaining_routes import RemainingRoute, remaining_routes
from agv_scheduler.search.problem.tables import build_tables


@dataclass(frozen=True)
class ProblemData:
    """The arrays of one problem from one shop state. Jobs are numbered as in `routes`."""

    problem: Problem
    shop: ShopState
    objective: Objective
    routes: list[RemainingRoute]
    tables: Tables
    # The decoder's state after `fixed_steps`, which no search may change.
    initial: DecoderState
    fixed_steps: Indices
    open_steps: Indices
    # Each stage at its first option; the vehicles of picks already made.
    assignments: Records

    @property
    def now(self) -> float:
        """The moment on the shop's clock from which the arrays' times count."""
        return self.shop.now

    @property
    def objective_function(self) -> ObjectiveFunction:
        return OBJECTIVE_FUNCTIONS[self.objective]

    @property
    def has_outages(self) -> bool:
        return outages_of(self.shop).has_outages

    @cached_property
    def has_finite_buffers(self) -> bool:
        stations = self.initial.stations
        return any((stations[side]["capacity"] != UNLIMITED).any() for side in ("input", "output"))

    @cached_property
    def first_operations(self) -> Any:
        """For each job, the index of its first operation that is not done."""
        return np.array([route.first_operation for route in self.routes], np.int64)

    @cached_property
    def release_order(self) -> Indices:
        """The jobs by their release, and equal ones as listed."""
        releases = [route.job.release for route in self.routes]
        return np.argsort(releases, kind="stable").astype(INDEX)

    @cached_property
    def release_ranks(self) -> Any:
        """Each job's position in `release_order`."""
        return np.argsort(self.release_order)

    @cached_property
    def mean_handling_time(self) -> float:
        """The seconds of a pick and a drop, as a mean over the fleet."""
        vehicles = self.initial.vehicles
        return float((vehicles["load_time"] + vehicles["unload_time"]).mean())

    @cached_property
    def time_unit(self) -> float:
        """The scale of this shop's times: a mean drive with its handling, if that takes time."""
        count, durations = len(self.initial.stations), self.tables.options["duration"]
        mean_drive = self.tables.travel[:count].sum() / max(count * (count - 1), 1)
        tenth_of_an_operation = 0.1 * durations.sum() / max(len(durations), 1)
        return float(max(mean_drive + self.mean_handling_time, tenth_of_an_operation, 1e-6))

    def drive_time(self, origin: int, target: int) -> float:
        """The seconds of driving between two stations, by their indices."""
        return float(self.tables.travel[origin, target])


def build_problem_data(problem: Problem, shop: ShopState, objective: Objective) -> ProblemData:
    """Build the arrays for the jobs that are open in this shop state."""
    routes = remaining_routes(problem, shop)
    tables = build_tables(problem, shop, routes, OBJECTIVE_FUNCTIONS[objective])
    first_options = tables.options[tables.stages["first_option"]]
    assignments = new_records(
        ASSIGNMENT,
        len(tables.stages),
        station=first_options["station"],
        duration=first_options["duration"],
        vehicle=ANY_VEHICLE,
    )
    initial, fixed_steps = build_initial_state(problem, shop, routes, tables, assignments)
    return ProblemData(
        problem=problem,
        shop=shop,
        objective=objective,
        routes=routes,
        tables=tables,
        initial=initial,
        fixed_steps=fixed_steps,
        open_steps=np.delete(np.arange(len(tables.steps), dtype=INDEX), fixed_steps),
        assignments=assignments,
    )
