"""Simulated annealing on one wolf.

A cursor sweeps along the order. Moves start at the cursor, so the floor before it is decoded
once and only the rest is decoded for each move.
"""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.compilation import inlined, kernel, subroutine
from agv_scheduler.search.kernels.decoder import decode_range, start_of, try_step
from agv_scheduler.search.kernels.edits import Draft, chance, copy_edits, random_distance
from agv_scheduler.search.kernels.layout import (
    NEVER,
    Floats,
    Floor,
    Genome,
    Indices,
    Records,
    Tables,
    record,
)
from agv_scheduler.search.kernels.moves import free_vehicles, make_move
from agv_scheduler.search.kernels.rules import copy_floor

WEIGHTS = record(
    makespan=np.float64, lateness=np.float64, overrun=np.float64, task_end_sum=np.float64
)
PROGRESS = record(
    cursor=np.int64,
    cost=np.float64,
    best_value=np.float64,
    best_cost=np.float64,
    decodes=np.int64,
    moves_per_position=np.int64,
    second_move_chance=np.float64,
    free_vehicles_chance=np.float64,
)
MOVE_TALLY = record(share_so_far=np.float64, tries=np.float64, gains=np.float64, same=np.float64, stuck=np.float64)


class Den(NamedTuple):
    """The working arrays of one annealing run."""

    start: Floor
    at_cursor: Floor
    trial: Floor
    current: Genome
    best: Genome
    draft: Draft
    taken: Indices
    waiting: Indices
    starts: Floats
    weights: Records
    progress: Records
    tallies: Records


@inlined
def _value(floor: Floor, weights: Records) -> float:
    totals, weight = floor.totals[0], weights[0]
    value = weight.makespan * totals.makespan + weight.lateness * totals.lateness
    return float(value + weight.overrun * totals.overrun)


@inlined
def _cost(floor: Floor, weights: Records) -> float:
    """The value, tilted by the tasks' times so that its plateaus slope."""
    return float(_value(floor, weights) + weights[0].task_end_sum * floor.totals[0].task_end_sum)


@inlined
def _copy_genome(source: Genome, target: Genome) -> None:
    for position in range(len(source.order)):
        target.order[position] = source.order[position]
    for stage in range(len(source.assignments)):
        target.assignments[stage] = source.assignments[stage]


@inlined
def _keep_if_best(den: Den) -> None:
    progress, value = den.progress[0], _value(den.trial, den.weights)
    if value < progress.best_value or (
        value == progress.best_value and progress.cost < progress.best_cost
    ):
        progress.best_value, progress.best_cost = value, progress.cost
        _copy_genome(den.current, den.best)


@subroutine
def _begin_sweep(tables: Tables, den: Den) -> None:
    """Sort the order by time, so that steps near in the order are near in the shop."""
    order, starts = den.current.order, den.starts
    copy_floor(den.start, den.trial)
    decode_range(tables, den.trial, den.current, np.int64(0), len(order), den.taken, den.waiting)
    for position in range(len(order)):
        step = order[position]
        start = start_of(tables, den.trial, den.current.assignments, step)
        slot = position
        while slot > 0 and starts[slot - 1] > start:
            order[slot], starts[slot] = order[slot - 1], starts[slot - 1]
            slot -= 1
        order[slot], starts[slot] = step, start
    den.progress[0].cost = _cost(den.trial, den.weights)
    _keep_if_best(den)
    _copy_genome(den.current, Genome(den.draft.order, den.draft.assignments))
    copy_floor(den.start, den.at_cursor)


@inlined
def _choose_move(tallies: Records) -> int:
    draw, move = np.random.random(), 0
    while move < len(tallies) - 1 and tallies[move].share_so_far < draw:
        move += 1
    return move


@kernel
def anneal(tables: Tables, den: Den, temperature: float, steps: int, seed: int) -> None:
    """Go on with the sweep until about `steps` steps have been decoded."""
    np.random.seed(seed)
    progress, draft, scope = den.progress[0], den.draft, den.draft.scope[0]
    edited, length = Genome(draft.order, draft.assignments), len(draft.order)
    while steps > 0:
        if progress.cursor == 0:
            _begin_sweep(tables, den)
        cursor = progress.cursor
        scope.begin, scope.changed_end, scope.end = cursor, cursor, length
        for _ in range(progress.moves_per_position):
            steps -= 10
            move = _choose_move(den.tallies)
            tally = den.tallies[move]
            if not make_move(tables, den.at_cursor, draft, move) or (
                chance(progress.second_move_chance)
                and not make_move(tables, den.at_cursor, draft, _choose_move(den.tallies))
            ):
                copy_edits(draft, den.current, edited)
                continue
            if chance(progress.free_vehicles_chance):
                free_vehicles(tables, draft, scope.changed_end + random_distance(draft))
            copy_floor(den.at_cursor, den.trial)
            feasible = decode_range(tables, den.trial, edited, cursor, length, den.taken, den.waiting)
            steps -= length - cursor
            progress.decodes += 1
            cost = _cost(den.trial, den.weights) if feasible else NEVER
            tally.tries += 1
            tally.gains += cost < progress.cost - 1e-9
            tally.same += abs(cost - progress.cost) < 1e-9
            tally.stuck += not feasible
            if cost <= progress.cost - temperature * np.log(1.0 - np.random.random()):
                for position in range(cursor, length):
                    draft.order[position] = den.taken[position]
                scope.changed_end = length
                copy_edits(draft, edited, den.current)
                progress.cost = cost
                _keep_if_best(den)
            else:
                copy_edits(draft, den.current, edited)
        job = tables.steps[den.current.order[cursor]].job
        try_step(tables, den.at_cursor, den.current.assignments, job)
        progress.cursor = (cursor + 1) % length
