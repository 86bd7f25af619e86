"""Bring forward the steps that wait for a return only because the plan's order has them wait."""

from dataclasses import dataclass, replace

import numpy as np

from agv_scheduler.search.impairment import HORIZON
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    NOWHERE,
    PICK,
    RUN,
    Genome,
    Indices,
    Records,
    clone_floor,
)
from agv_scheduler.search.schedule import Schedule
from agv_scheduler.search.workbench import Workbench


@dataclass(frozen=True)
class _Split:
    """A feasible genome, as the steps that start before the horizon and the rest."""

    ahead: Indices
    held: Indices
    assignments: Records


def hasten(bench: Workbench, schedule: Schedule) -> Schedule:
    """Move each part on, a whole leg at a time, while the shop can still be emptied afterwards."""
    if not schedule.has_steps_on_hold:
        return schedule
    split = _Split(schedule.steps_ahead, schedule.steps_on_hold, schedule.genome.assignments)
    # A part that cannot get through would block the others, so it moves only when they cannot.
    cannot_end = _jobs_that_cannot_end(bench)
    while True:
        before = split
        jobs = bench.tables.steps["job"][split.held].tolist()
        for job in sorted(dict.fromkeys(jobs), key=cannot_end.__contains__):
            if job in cannot_end and split is not before:
                break
            while further := _advance(bench, split, job):
                split = further
        if split is before:
            break
    wolf = bench.wolf(Genome(np.concatenate([split.ahead, split.held]), split.assignments.copy()))
    return bench.schedule(wolf) if wolf else schedule


def _jobs_that_cannot_end(bench: Workbench) -> set[int]:
    tables, stations = bench.tables, bench.start.stations
    is_out = np.maximum(stations["machine_free_at"], stations["dock_free_at"]) >= HORIZON
    places = tables.options["station"]
    works = np.append(~is_out, True)[np.where(places == NOWHERE, len(stations), places)]
    is_possible = np.logical_or.reduceat(works, tables.stages["first_option"])
    is_possible[tables.jobs["first_stage"]] = True
    return set(tables.stages["job"][~is_possible].tolist())


def _advance(bench: Workbench, split: _Split, job: int) -> _Split | None:
    """The split with the job's next run, or its next pick and drop, taken ahead."""
    steps = bench.tables.steps
    own = np.sort(split.held[steps["job"][split.held] == job])
    if len(own) == 0:
        return None
    first = steps[own[0]]
    leg = own[: 2 if first["kind"] == PICK else 1]
    ahead, held = np.concatenate([split.ahead, leg]), split.held[~np.isin(split.held, leg)]
    stage = bench.tables.stages[first["stage"]]
    options = bench.tables.options[stage["first_option"] :][: stage["option_count"]]
    is_planned = options["station"] == split.assignments["station"][first["stage"]]
    others = options[~is_planned] if first["kind"] != RUN else options[:0]
    for option in (*options[is_planned], *others):
        assignments = split.assignments.copy()
        chosen = assignments[first["stage"]]
        chosen["station"], chosen["duration"] = option["station"], option["duration"]
        if first["kind"] == PICK:
            chosen["vehicle"] = ANY_VEHICLE
        genome = Genome(ahead.copy(), assignments)
        if not bench.decode(genome) or bench.step_starts(genome).max() >= HORIZON:
            continue
        rest = replace(bench.encoding, start=clone_floor(bench.floor), open_steps=np.sort(held))
        if wolf := Workbench(rest).repair(Genome(held, assignments)):
            return _Split(genome.order, wolf.genome.order, wolf.genome.assignments)
    return None
