"""Bring forward the steps that are on hold only because the plan's order has them wait."""

from dataclasses import dataclass, replace

import numpy as np

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, NO_STATION, PICK, RUN, Genome, Indices
from agv_scheduler.search.kernels.records import Records
from agv_scheduler.search.problem.data import ProblemData
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.evaluator import Evaluator
from agv_scheduler.search.solution.schedule import Schedule


@dataclass(frozen=True)
class _Split:
    """A feasible genome, as the steps that go ahead and those on hold."""

    ahead: Indices
    on_hold: Indices
    assignments: Records


def shift_left(evaluator: Evaluator, schedule: Schedule) -> Schedule:
    """Move each part on, a whole leg at a time, while the shop can still be emptied afterwards."""
    if not schedule.jobs_on_hold:
        return schedule
    split = _Split(schedule.steps_ahead, schedule.steps_on_hold, schedule.genome.assignments)
    # A part that cannot get through would block the others, so it moves only when they cannot.
    cannot_end = _jobs_that_cannot_end(evaluator.data)
    while True:
        before = split
        jobs = evaluator.tables.steps["job"][split.on_hold].tolist()
        for job in sorted(dict.fromkeys(jobs), key=cannot_end.__contains__):
            if job in cannot_end and split is not before:
                break
            while shifted := _shift_next_leg(evaluator, split, job):
                split = shifted
        if split is before:
            break
    genome = Genome(np.concatenate([split.ahead, split.on_hold]), split.assignments.copy())
    solution = evaluator.evaluate(genome)
    return evaluator.schedule(solution) if solution else schedule


def _jobs_that_cannot_end(data: ProblemData) -> set[int]:
    """The jobs with a stage whose stations are all out."""
    tables, station_states = data.tables, data.initial.stations
    is_out = waits_for_return(np.maximum(station_states["free_at"], station_states["dock_free_at"]))
    stations = tables.options["station"]
    works = np.append(~is_out, True)[np.where(stations == NO_STATION, len(is_out), stations)]
    is_possible = np.logical_or.reduceat(works, tables.stages["first_option"])
    is_possible[tables.jobs["first_stage"]] = True
    return set(tables.stages["job"][~is_possible].tolist())


def _shift_next_leg(evaluator: Evaluator, split: _Split, job: int) -> _Split | None:
    """Take the job's next run, or its next pick and drop, ahead. None if no station allows it."""
    tables = evaluator.tables
    own = np.sort(split.on_hold[tables.steps["job"][split.on_hold] == job])
    if len(own) == 0:
        return None
    first = tables.steps[own[0]]
    leg = own[: 2 if first["kind"] == PICK else 1]
    ahead, on_hold = np.concatenate([split.ahead, leg]), split.on_hold[~np.isin(split.on_hold, leg)]
    stage = tables.stages[first["stage"]]
    options = tables.options[stage["first_option"] :][: stage["option_count"]]
    is_planned = options["station"] == split.assignments["station"][first["stage"]]
    alternatives = options[~is_planned] if first["kind"] != RUN else options[:0]
    for option in (*options[is_planned], *alternatives):
        assignments = split.assignments.copy()
        chosen = assignments[first["stage"]]
        chosen["station"], chosen["duration"] = option["station"], option["duration"]
        if first["kind"] == PICK:
            chosen["vehicle"] = ANY_VEHICLE
        genome = Genome(ahead.copy(), assignments)
        if not evaluator.decode(genome) or waits_for_return(evaluator.step_starts(genome).max()):
            continue
        rest = replace(
            evaluator.data, initial=evaluator.decoded.clone(), open_steps=np.sort(on_hold)
        )
        if solution := Evaluator(rest, evaluator.params).repair(Genome(on_hold, assignments)):
            return _Split(genome.order, solution.genome.order, solution.genome.assignments)
    return None
