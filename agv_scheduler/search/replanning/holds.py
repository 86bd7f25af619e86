"""Decide how far the parts inside the shop go during an outage.

A part that cannot get through closes the station where it comes to rest, unless that is a rack
with room to spare. So it moves only where it closes nothing, or to let other jobs end.
As a last resort for that, it waits on a vehicle.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from agv_scheduler.search.kernels.arrays import DONE, NO_STATION, ON_BOARD, STORED, Flags, Tables
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.problem.outages import outages_of, waits_for_return
from agv_scheduler.search.replanning.entry_gate import EntryGate, free_room, gate_for
from agv_scheduler.search.replanning.split import Split
from agv_scheduler.search.solution.evaluator import Evaluator
from agv_scheduler.search.solution.schedule import Schedule


class Holds(NamedTuple):
    """A split, and the shop as it stands once the steps ahead have been taken."""

    split: Split
    gate: EntryGate
    # The jobs inside that do not end; of these, those on a vehicle, and those that close a station.
    stuck: frozenset[int]
    on_board: frozenset[int]
    closed_by: dict[int, int]
    # The working vehicles that have room, the one with the least first.
    vehicles_with_room: list[int]
    # All jobs that do not end, with those that the gate keeps out.
    held_count: int

    def is_in_the_way(self, job: int) -> bool:
        """Whether the job's part closes a station or rides a vehicle."""
        return job in self.closed_by or job in self.on_board


class HoldPlanner:
    """Works out the holds, from a schedule for the parts inside that may be on hold needlessly.

    `planning_input` also has the jobs that wait at their source.
    """

    def __init__(
        self,
        planning_input: PlanningInput,
        evaluator: Evaluator,
        inside: Schedule,
        unpickable_jobs: frozenset[str],
    ) -> None:
        self._input, self._data, self._unpickable = planning_input, evaluator.data, unpickable_jobs
        self._first = Split.of(evaluator, inside)
        names = [route.job.id for route in self._data.routes]
        on_hold = {job for job, name in enumerate(names) if name in inside.jobs_on_hold}
        # Their last step is ordered or taken, and still they do not end.
        self._unfinished = on_hold - set(self._first.jobs_on_hold())
        stations = self._data.initial.stations
        self._is_out = waits_for_return(np.maximum(stations["free_at"], stations["dock_free_at"]))
        self._cannot_end = self._unfinished | _jobs_that_need(self._data.tables, self._is_out)
        outages = outages_of(self._data.shop)
        # The vehicles that should get rid of their parts.
        self._leaving = outages.drop_only_vehicles | outages.resting_vehicles
        self._kept_out_counts: dict[object, int] = {}

    def plan(self) -> Holds:
        """Let as many jobs end or enter as a greedy search can, with the fewest stations closed."""
        self._first.decode_ahead()
        holds = self._assess(self._first)
        if holds.stuck:
            holds = self._take_back(holds)
            if holds.held_count > (least := self._least_held_count()):
                holds = self._take_back(self._make_way(holds, least, self._ways_on))
                holds = self._open_stations_with_vehicles(holds, least)
            holds = self._move_on_harmlessly(holds)
        on_board = frozenset(self._data.routes[job].job.id for job in holds.on_board)
        gate = holds.gate._replace(held_from=self._held_from(holds), held_on_board=on_board)
        return holds._replace(gate=gate)

    def _take_back(self, holds: Holds) -> Holds:
        """Put on hold each leg that leaves a part in the way, unless another job needs it."""
        while True:
            before = holds
            for job in reversed(holds.split.jobs_on_hold()):
                route = self._data.routes[job]
                while holds.is_in_the_way(job) and (split := holds.split.without_last_leg(job)):
                    trial = next(self._feasible([split]), None)
                    if trial is None or trial.held_count > holds.held_count:
                        break
                    if job in trial.on_board and route.holder in self._leaving:
                        break
                    if (completed := self._completed(trial)) is None:
                        break
                    holds = completed
            if holds is before:
                return holds

    def _make_way(
        self, holds: Holds, least: int, ways_on: Callable[[Holds], Iterator[Split]]
    ) -> Holds:
        """Move parts on for as long as any can move, and return the best moment on the way."""
        best = holds
        while best.held_count > least and (moved := self._first_of(ways_on(holds))):
            holds = moved
            best = min(best, holds, key=lambda it: it.held_count)
        return best

    def _ways_on(self, holds: Holds) -> Iterator[Split]:
        """First the jobs that may end; then storage for those in the way; then all others."""
        split, jobs = holds.split, holds.split.jobs_on_hold()
        yield from self._ways_to_an_end(holds)
        for job in jobs:
            if holds.is_in_the_way(job):
                yield from split.with_part_stored(job)
        for job in jobs:
            if job in self._cannot_end:
                yield from split.with_next_leg(job)

    def _ways_to_an_end(self, holds: Holds) -> Iterator[Split]:
        """The next leg of each job that needs nothing that is out."""
        for job in holds.split.jobs_on_hold():
            if job not in self._cannot_end:
                yield from holds.split.with_next_leg(job)

    def _open_stations_with_vehicles(self, holds: Holds, least: int) -> Holds:
        """Have vehicles hold the parts that close a station, where more jobs then end.

        Each station is tried alone, and then all together, since a job may need several.
        """
        closed = [it for it in dict.fromkeys(holds.closed_by.values()) if not self._is_out[it]]
        for stations in [{it} for it in closed] + ([set(closed)] if len(closed) > 1 else []):
            if holds.held_count > least and holds.vehicles_with_room:
                trial = self._make_way(holds, least, partial(self._ways_out_of, stations))
                if trial is not holds:
                    holds = self._take_back(trial)
        return holds

    def _ways_out_of(self, stations: set[int], holds: Holds) -> Iterator[Split]:
        """First the jobs that may end; then the parts that close these stations, on board last."""
        yield from self._ways_to_an_end(holds)
        split = holds.split
        for job in split.jobs_on_hold():
            if holds.closed_by.get(job) in stations:
                yield from split.with_part_stored(job)
                yield from (
                    it for it in split.with_next_leg(job) if self._closes_no_more(it, holds)
                )
                yield from split.with_part_on_board(job, holds.vehicles_with_room)

    def _closes_no_more(self, split: Split, holds: Holds) -> bool:
        return any(it.gate.blocked <= holds.gate.blocked for it in self._feasible([split]))

    def _move_on_harmlessly(self, holds: Holds) -> Holds:
        """Move parts on where that closes nothing, and off their vehicles into storage."""
        for job in holds.split.jobs_on_hold():
            while True:
                ways = list(holds.split.with_next_leg(job))
                is_on_board = job in holds.on_board
                if is_on_board:
                    ways += holds.split.with_part_stored(job)
                trials = [it for it in self._feasible(ways) if it.held_count <= holds.held_count]
                harmless = [it for it in trials if it.gate.blocked <= holds.gate.blocked]
                if is_on_board and self._data.routes[job].holder in self._leaving:
                    harmless += trials
                if (moved := next(filter(None, map(self._completed, harmless)), None)) is None:
                    break
                holds = moved
        return holds

    def _first_of(self, splits: Iterable[Split]) -> Holds | None:
        """The first of these splits after which the shop can still be emptied."""
        return next(filter(None, map(self._completed, self._feasible(splits))), None)

    def _feasible(self, splits: Iterable[Split]) -> Iterator[Holds]:
        return (self._assess(split) for split in splits if split.decode_ahead())

    @staticmethod
    def _completed(holds: Holds) -> Holds | None:
        split = holds.split.completed()
        return None if split is None else holds._replace(split=split)

    def _assess(self, split: Split) -> Holds:
        """Describe the split whose steps ahead were decoded last."""
        problem, state = self._data.problem, split.evaluator.decoded
        parts = state.parts
        ends = (parts["phase"] == DONE) & ~waits_for_return(parts["ready_at"])
        stuck = frozenset({*np.flatnonzero(~ends).tolist(), *self._unfinished})
        gate = gate_for(problem, state, len(stuck))._replace(unpickable_jobs=self._unpickable)
        on_board, closed_by = set(), {}
        for job, (phase, holder) in enumerate(parts[["phase", "holder"]].tolist()):
            if phase == ON_BOARD:
                on_board.add(job)
            elif phase not in (DONE, STORED) and problem.stations[holder].id in gate.blocked:
                closed_by[job] = holder
        held_count = len(stuck) + self._count_kept_out(gate)
        rooms = free_room(state)
        vehicles = [it for it in np.argsort(rooms, kind="stable").tolist() if rooms[it] > 0]
        return Holds(split, gate, stuck, frozenset(on_board), closed_by, vehicles, held_count)

    def _count_kept_out(self, gate: EntryGate) -> int:
        key = (gate.largest_size, gate.blocked, gate.closed_sources, gate.dead_ends)
        if key not in self._kept_out_counts:
            self._kept_out_counts[key] = len(gate.kept_out(self._input))
        return self._kept_out_counts[key]

    def _least_held_count(self) -> int:
        """How many jobs the outages themselves hold, wherever the other parts are."""
        outages, problem = outages_of(self._data.shop), self._data.problem
        out = outages.stopped_machines | outages.closed_docks
        capacities = [it.capacity for it in problem.vehicles if it.id not in self._leaving]
        gate = EntryGate(max(capacities, default=0), out, out, self._unpickable)
        return len(self._cannot_end) + self._count_kept_out(gate)

    def _held_from(self, holds: Holds) -> dict[str, int]:
        """For each stuck job, by its id: the first operation that it is kept from."""
        stages, jobs, held_from = holds.split.held_from(), self._data.tables.jobs, {}
        for job in holds.stuck:
            name, operation = self._data.operation_of(stages.get(job, int(jobs["sink_stage"][job])))
            held_from[name] = operation if job in stages else operation + 1
        return held_from


def _jobs_that_need(tables: Tables, is_out: Flags) -> set[int]:
    """The jobs with a stage whose stations are all out."""
    stations = tables.options["station"]
    works = np.append(~is_out, True)[np.where(stations == NO_STATION, len(is_out), stations)]
    is_possible = np.logical_or.reduceat(works, tables.stages["first_option"])
    is_possible[tables.jobs["first_stage"]] = True
    return set(tables.stages["job"][~is_possible].tolist())
