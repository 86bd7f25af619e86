"""A decoded genome, read as transfers and operations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.choices import Objective
from agv_scheduler.model import Plan
from agv_scheduler.search.bounds import lower_bound
from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.impairment import HORIZON, impairment_of
from agv_scheduler.search.kernels.layout import (
    DROP,
    NOWHERE,
    PICK,
    RUN,
    Floats,
    Genome,
    Indices,
    Records,
)
from agv_scheduler.search.outline import Outline, outline_of


class Transfer(NamedTuple):
    vehicle: str
    action: Literal["pick", "drop"]
    job: str
    station: str
    start: float
    end: float


class TransferColumns(NamedTuple):
    # An array for each of Transfer's fields.
    values: tuple[Any, ...]
    vehicle_numbers: Any
    station_numbers: Any
    is_pick: Any


class MachineTurn(NamedTuple):
    job: str
    operation: int
    station: str
    start: float
    end: float
    cleared: float


def write_up(
    transfers: Iterable[Transfer],
    turns: Iterable[MachineTurn],
    makespan: float,
    objective: Objective,
    value: float,
    bound: float,
) -> Plan:
    operation_keys = ("job", "index", *MachineTurn._fields[2:])
    return Plan.model_validate(
        {
            "makespan": makespan,
            "objective": objective,
            "value": value,
            "lower_bound": bound,
            "tasks": [dict(zip(Transfer._fields, it, strict=True)) for it in transfers],
            "operations": [dict(zip(operation_keys, it, strict=True)) for it in turns],
        }
    )


@dataclass(frozen=True, eq=False)
class Schedule:
    """A plan that is still in arrays, which a replan takes up in a fraction of a Plan's time."""

    encoding: Encoding
    genome: Genome
    times: Records
    # For each step of the genome's order: whether it waits for something to return.
    is_held: NDArray[np.bool_]
    makespan: float
    value: float

    @property
    def steps_ahead(self) -> Indices:
        return self.genome.order[~self.is_held]

    @property
    def steps_on_hold(self) -> Indices:
        return self.genome.order[self.is_held]

    @property
    def has_steps_on_hold(self) -> bool:
        return bool(self.jobs_on_hold)

    @cached_property
    def jobs_on_hold(self) -> frozenset[str]:
        """Those that cannot end before something returns."""
        if not impairment_of(self.encoding.state).awaits_return:
            return frozenset()
        is_held = self.job_ends() >= HORIZON
        is_held[self.encoding.tables.steps["job"][self.steps_on_hold]] = True
        return frozenset(self._job_names[is_held])

    @cached_property
    def outline(self) -> Outline:
        ahead = np.concatenate([self.encoding.fixed_steps, self.steps_ahead])
        return outline_of(self.encoding, self.genome.assignments, ahead, self.steps_on_hold)

    @cached_property
    def plan(self) -> Plan:
        encoding = self.encoding
        return self.plan_with(lower_bound(encoding.problem, encoding.state, encoding.objective))

    def plan_with(self, bound: float) -> Plan:
        figures = (self.makespan, self.encoding.objective, self.value, min(bound, self.value))
        return write_up(self.transfers(), self.turns(), *figures)

    def job_ends(self) -> Floats:
        """In the order of the encoding's routes, and counted from its moment."""
        sinks = self.encoding.tables.jobs["sink_stage"]
        assignments, fleet = self.genome.assignments[sinks], self.encoding.start.vehicles
        leaves = assignments["station"] == NOWHERE
        unloading = fleet["unload_time"][np.where(leaves, 0, assignments["vehicle"])]
        dropped = self.times["drop"][sinks] + unloading
        ends: Floats = np.where(leaves, self.times["cleared"][sinks - 1], dropped)
        return ends

    def transfers(self) -> Iterator[Transfer]:
        return map(Transfer, *(column.tolist() for column in self.transfer_columns().values))

    def transfer_columns(self) -> TransferColumns:
        """In the order of their starts. Of those on hold, only the ones that are ordered."""
        encoding, places = self.encoding, self.genome.assignments["station"]
        steps = encoding.tables.steps[np.concatenate([encoding.fixed_steps, self.steps_ahead])]
        stages, picks = steps["stage"], steps["kind"] == PICK
        starts = np.where(picks, self.times["pick"][stages], self.times["drop"][stages])
        real = np.flatnonzero((steps["kind"] != RUN) & (places[stages] != places[stages - 1]))
        real = real[np.argsort(starts[real], kind="stable")]
        stages, picks, starts = stages[real], picks[real], starts[real]
        vehicles, fleet = self.genome.assignments["vehicle"][stages], encoding.start.vehicles
        handling = np.where(picks, fleet["load_time"][vehicles], fleet["unload_time"][vehicles])
        stations = places[stages - picks]
        columns = (
            _names([vehicle.id for vehicle in encoding.problem.vehicles])[vehicles],
            _names(["drop", "pick"])[picks.astype(np.int64)],
            self._job_names[steps["job"][real]],
            self._station_names[stations],
            starts + encoding.now,
            starts + handling + encoding.now,
        )
        return TransferColumns(columns, vehicles, stations, picks)

    def turns(self) -> Iterator[MachineTurn]:
        return map(MachineTurn, *(column.tolist() for column in self.turn_columns()))

    def station_for(self, job: str, operation: int) -> str | None:
        """Where the operation is planned; None past the job's last."""
        number, tables = self._job_numbers[job], self.encoding.tables
        stage = tables.jobs["first_stage"][number] + 1
        stage += operation - self.encoding.first_operations[number]
        if stage >= tables.jobs["sink_stage"][number]:
            return None
        return str(self._station_names[self.genome.assignments["station"][stage]])

    def turn_columns(self) -> tuple[Any, ...]:
        """In the order of their starts; those that take no time keep their machine's order."""
        encoding, tables = self.encoding, self.encoding.tables
        jobs, numbers = tables.stages["job"], np.arange(len(tables.stages))
        offsets = numbers - tables.jobs["first_stage"][jobs] - 1
        stages = numbers[(offsets >= 0) & (numbers < tables.jobs["sink_stage"][jobs])]
        stages = stages[np.lexsort((self._places_in_line()[stages], self.times["run"][stages]))]
        starts, assignments = self.times["run"][stages], self.genome.assignments[stages]
        return (
            self._job_names[jobs[stages]],
            encoding.first_operations[jobs[stages]] + offsets[stages],
            self._station_names[assignments["station"]],
            starts + encoding.now,
            starts + assignments["duration"] + encoding.now,
            self.times["cleared"][stages] + encoding.now,
        )

    @cached_property
    def _job_names(self) -> Any:
        return _names([route.job.id for route in self.encoding.routes])

    @cached_property
    def _job_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self._job_names)}

    @cached_property
    def _station_names(self) -> Any:
        return _names([station.id for station in self.encoding.problem.stations])

    def _places_in_line(self) -> Any:
        """The position of the step that puts each stage in line for its machine."""
        tables, stations = self.encoding.tables, self.encoding.start.stations
        places = np.minimum(self.genome.assignments["station"], len(stations) - 1)
        steps = tables.steps[np.concatenate([self.encoding.fixed_steps, self.genome.order])]
        deciding_kinds = np.where(stations["runs_by_order"][places[steps["stage"]]], RUN, DROP)
        decides = steps["kind"] == deciding_kinds
        positions = np.full(len(places), -1)
        positions[steps["stage"][decides]] = np.flatnonzero(decides)
        # Operations that run in one go share the first one's place.
        chained = (places == np.roll(places, 1)) & ~stations["requeues"][places]
        chained[tables.jobs["first_stage"] + 1] = False
        return positions[np.maximum.accumulate(np.where(chained, 0, np.arange(len(places))))]


def _names(names: list[str]) -> Any:
    return np.array(names, dtype=object)
