"""Turn a problem and a shop state into the kernels' arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agv_scheduler.choices import Objective
from agv_scheduler.model import Problem, ShopState
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    ASSIGNMENT,
    INDEX,
    Floor,
    Indices,
    Records,
    Tables,
)
from agv_scheduler.search.routes import Route, open_routes
from agv_scheduler.search.start_floor import FloorBuilder
from agv_scheduler.search.tables import build_tables


@dataclass(frozen=True)
class Encoding:
    """A shop state as the kernels see it. Jobs are numbered as in `routes`."""

    problem: Problem
    state: ShopState
    objective: Objective
    routes: list[Route]
    tables: Tables
    # The floor after `fixed_steps`, which no search may change.
    start: Floor
    fixed_steps: Indices
    open_steps: Indices
    # Each stage at its first option; the vehicles of picks already made.
    assignments: Records

    @property
    def now(self) -> float:
        return self.state.now

    @cached_property
    def first_operations(self) -> Any:
        return np.array([route.first_operation for route in self.routes], np.int64)


def encode(problem: Problem, state: ShopState, objective: Objective = "makespan") -> Encoding:
    routes = open_routes(problem, state)
    tables = build_tables(problem, state, routes, objective)
    assignments = np.zeros(len(tables.stages), ASSIGNMENT)
    first_options = tables.options[tables.stages["first_option"]]
    assignments["station"] = first_options["station"]
    assignments["duration"] = first_options["duration"]
    assignments["vehicle"] = ANY_VEHICLE
    builder = FloorBuilder(problem, state, routes)
    floor = builder.empty_floor(len(tables.stages))
    fixed = builder.seat_parts(tables, floor, assignments)
    open_steps = np.delete(np.arange(len(tables.steps), dtype=INDEX), fixed)
    return Encoding(
        problem, state, objective, routes, tables, floor, fixed, open_steps, assignments
    )
