"""During an outage: which waiting jobs may enter the shop, and where the parts on hold stay."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.model import Job, Problem
from agv_scheduler.search.cost import ON_HOLD_OBJECTIVE
from agv_scheduler.search.kernels.arrays import NO_INDEX, DecoderState
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.problem.outages import outages_of, waits_for_return


class EntryGate(NamedTuple):
    """Keeps jobs at their source that would get stuck on the way. `EntryGate()` lets none in."""

    largest_size: int = 0
    # Stations that no part can get through, and depots that hand out none.
    blocked: frozenset[str] = frozenset()
    closed_sources: frozenset[str] = frozenset()
    unpickable_jobs: frozenset[str] = frozenset()
    # The blocked stations where only the way out is blocked, so that a job can still end there.
    dead_ends: frozenset[str] = frozenset()
    # As in `StateWithOutages`. The gate holds only while these parts stay where it expects them.
    held_from: Mapping[str, int] = MappingProxyType({})
    held_on_board: frozenset[str] = frozenset()

    def apply(self, planning_input: PlanningInput) -> PlanningInput:
        """Leave out the jobs that must wait, and have the others avoid the blocked stations."""
        update = {
            "avoided_from_source": self.blocked,
            "held_from": dict(self.held_from),
            "held_on_board": self.held_on_board,
        }
        gated = replace(planning_input, state=planning_input.state.model_copy(update=update))
        if self.held_from and gated.objective != "balanced":
            gated = replace(gated, objective=ON_HOLD_OBJECTIVE)
        return gated.without(self.kept_out(planning_input))

    def kept_out(self, planning_input: PlanningInput) -> frozenset[str]:
        """The jobs that must wait at their source."""
        problem, inside = planning_input.problem, planning_input.jobs_inside
        done, closed = outages_of(planning_input.state).operations_done, set(self.closed_sources)
        stations, kept_out = problem.stations_by_id, set()
        for job in sorted(problem.jobs, key=lambda job: job.release):
            if job.id not in inside and (job.source in closed or self._stops(job, done)):
                kept_out.add(job.id)
                if stations[job.source].is_fifo:
                    closed.add(job.source)  # it hands out nothing behind a part that stays
        return frozenset(kept_out)

    def _stops(self, job: Job, done: dict[str, int]) -> bool:
        if job.id in self.unpickable_jobs or job.size > self.largest_size:
            return True
        to_do = job.operations[done.get(job.id, 0) :] if self.blocked else ()
        if to_do and job.sink is None and not self.dead_ends.isdisjoint(to_do[-1]):
            # With the operations before it that the same machine can do in one go.
            to_do = to_do[: -max(_count_last(to_do, station) for station in self.dead_ends)]
        return job.sink in self.blocked or any(choices.keys() <= self.blocked for choices in to_do)


def _count_last(operations: Sequence[Mapping[str, float]], station: str) -> int:
    """Count the operations at the end that the station can all do."""
    return len(list(takewhile(lambda choices: station in choices, reversed(operations))))


def gate_for(problem: Problem, state: DecoderState, parts_on_hold: int) -> EntryGate:
    """Work out the gate for a shop in which all that is not on hold has been done."""
    blocked, closed_sources, dead_ends = set(), set(), set()
    for station, station_state in zip(problem.stations, state.stations, strict=True):
        is_open = station.depot or _lets_parts_in(station_state)
        if waits_for_return(station_state["dock_free_at"]) or not is_open:
            blocked.add(station.id)
        elif not station.depot and not _lets_parts_out(station_state):
            blocked.add(station.id)
            dead_ends.add(station.id)
        elif waits_for_return(station_state["free_at"]):
            closed_sources.add(station.id)
    is_at_wip_limit = problem.max_wip is not None and parts_on_hold >= problem.max_wip
    return EntryGate(
        largest_size=0 if is_at_wip_limit else int(free_room(state).max(initial=0)),
        blocked=frozenset(blocked),
        closed_sources=frozenset(blocked | closed_sources),
        dead_ends=frozenset(dead_ends),
    )


def free_room(state: DecoderState) -> Any:
    """For each vehicle: its room for further parts, which is none while it is out."""
    fleet = state.vehicles
    is_out = waits_for_return(np.maximum(fleet["free_at"], fleet["picks_from"]))
    return np.where(is_out, 0, fleet["room"])


def _lets_parts_in(station_state: Any) -> bool:
    if waits_for_return(station_state["free_at"]) or station_state["blocker"] != NO_INDEX:
        return False
    return _has_place(station_state["input"])


def _lets_parts_out(station_state: Any) -> bool:
    has_line = station_state["tickets_issued"] > station_state["tickets_served"]
    return not has_line and _has_place(station_state["output"])


def _has_place(buffer: Any) -> bool:
    return bool(buffer["capacity"] <= 0 or buffer["free"] > 0)
