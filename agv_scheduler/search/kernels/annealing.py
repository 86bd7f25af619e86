"""Simulated annealing on one wolf.

A cursor sweeps along the order, and moves start at the cursor, so the steps before it are decoded
once. Most moves are also given up soon after the steps that they change.
"""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.compilation import inlined, kernel, subroutine
from agv_scheduler.search.kernels.decoder import STUCK, decode_range, start_of, try_step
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

MOVES_PER_POSITION = 4
# Making a move takes about as long as decoding this many steps.
STEPS_PER_MOVE = 10

SWEEP = record(
    cursor=np.int64,
    cost=np.float64,
    best_value=np.float64,
    best_cost=np.float64,
    decodes=np.int64,
    # A move is given up when the next `band` steps come later by more than the margin each.
    band=np.int64,
    margin=np.float64,
    free_all=np.float64,
    second_move_chance=np.float64,
    free_vehicles_chance=np.float64,
)


class Den(NamedTuple):
    """The working arrays of one annealing run."""

    start: Floor
    at_cursor: Floor
    trial: Floor
    current: Genome
    best: Genome
    draft: Draft
    trail: Records
    trial_trail: Records
    waiting: Indices
    starts: Floats
    weights: Records
    # The chance of each move, added up.
    move_shares: Floats
    sweep: Records


@inlined
def _value(floor: Floor, weights: Records) -> float:
    totals, weight = floor.totals[0], weights[0]
    value = weight.makespan * totals.makespan + weight.lateness * totals.lateness
    return float(value + weight.overrun * totals.overrun)


@inlined
def _cost(floor: Floor, weights: Records) -> float:
    """The value, tilted by the tasks' times so that its plateaus slope."""
    return float(_value(floor, weights) + weights[0].tilt * floor.totals[0].task_end_sum)


@subroutine
def _copy_genome(source: Genome, target: Genome) -> None:
    for position in range(len(source.order)):
        target.order[position] = source.order[position]
    for stage in range(len(source.assignments)):
        target.assignments[stage] = source.assignments[stage]


@inlined
def _note_current(den: Den) -> None:
    """The current genome has just been decoded onto the trial floor."""
    sweep, value = den.sweep[0], _value(den.trial, den.weights)
    sweep.cost = _cost(den.trial, den.weights)
    if value < sweep.best_value or (value == sweep.best_value and sweep.cost < sweep.best_cost):
        sweep.best_value, sweep.best_cost = value, sweep.cost
        _copy_genome(den.current, den.best)


@inlined
def _begin_sweep(tables: Tables, den: Den) -> None:
    """Sort the order by time, so that steps near in the order are near in the shop."""
    order, starts = den.current.order, den.starts
    for is_sorted in (False, True):
        copy_floor(den.start, den.trial)
        decode_range(tables, den.trial, den.current, np.int64(0), len(order), den.trail, den.waiting)
        for position in range(len(order)):
            step, slot = den.trail[position].step, position
            start = start_of(tables, den.trial, den.current.assignments, step)
            while not is_sorted and slot > 0 and starts[slot - 1] > start:
                order[slot], starts[slot] = order[slot - 1], starts[slot - 1]
                slot -= 1
            order[slot], starts[slot] = step, start
    _note_current(den)
    _copy_genome(den.current, Genome(den.draft.order, den.draft.assignments))
    copy_floor(den.start, den.at_cursor)


@inlined
def _edit(tables: Tables, den: Den) -> bool:
    for _ in range(2 if chance(den.sweep[0].second_move_chance) else 1):
        draw, move = np.random.random(), np.int64(0)
        while move < len(den.move_shares) - 1 and den.move_shares[move] < draw:
            move += 1
        if not make_move(tables, den.at_cursor, den.draft, move):
            return False
    if chance(den.sweep[0].free_vehicles_chance):
        beyond = len(den.starts) if chance(den.sweep[0].free_all) else random_distance(den.draft)
        free_vehicles(tables, den.draft, den.draft.scope[0].changed_end + beyond)
    return True


@inlined
def _appraise(tables: Tables, den: Den, edited: Genome, allowance: float) -> tuple[float, int]:
    """The draft's cost and the steps decoded; NEVER if it is stuck, the same, or looks worse."""
    sweep, totals, length = den.sweep[0], den.trial.totals[0], len(edited.order)
    copy_floor(den.at_cursor, den.trial)
    sweep.decodes += 1
    reached, end = sweep.cursor, max(den.draft.scope[0].changed_end, sweep.cursor + 1)
    margin, delay = sweep.margin, 0.0
    while True:
        band_begin, delay_before = reached, delay
        reached = decode_range(tables, den.trial, edited, reached, end, den.trial_trail, den.waiting)
        if reached == STUCK:
            return NEVER, end - sweep.cursor
        decoded = reached - sweep.cursor
        if reached == length:
            return _cost(den.trial, den.weights), decoded
        before = den.trail[reached - 1]
        if abs(totals.fingerprint - before.fingerprint) <= 1e-12 * before.fingerprint:
            return NEVER, decoded
        delay = totals.task_end_sum - before.task_end_sum
        if band_begin > sweep.cursor:
            if delay - delay_before > (allowance + margin) * (reached - band_begin):
                return NEVER, decoded
            margin /= 2
        end = min(reached + max(sweep.band, decoded // 2), length)


@kernel
def anneal(tables: Tables, den: Den, temperature: float, steps: int, seed: int) -> None:
    """Go on with the sweep until about `steps` steps have been decoded."""
    np.random.seed(seed)
    sweep, draft, scope = den.sweep[0], den.draft, den.draft.scope[0]
    edited, length = Genome(draft.order, draft.assignments), len(draft.order)
    while steps > 0:
        if sweep.cursor == 0:
            _begin_sweep(tables, den)
        scope.begin = scope.changed_end = sweep.cursor
        for _ in range(MOVES_PER_POSITION):
            allowance = -temperature * np.log(1.0 - np.random.random())
            cost, decoded = NEVER, 0
            if _edit(tables, den):
                cost, decoded = _appraise(tables, den, edited, allowance)
            steps -= decoded + STEPS_PER_MOVE
            if cost > sweep.cost + allowance:
                copy_edits(draft, den.current, edited)
                continue
            for position in range(sweep.cursor, length):
                den.trail[position] = den.trial_trail[position]
                draft.order[position] = den.trail[position].step
            scope.changed_end = length
            copy_edits(draft, edited, den.current)
            _note_current(den)
        job = tables.steps[den.current.order[sweep.cursor]].job
        try_step(tables, den.at_cursor, den.current.assignments, job)
        sweep.cursor = (sweep.cursor + 1) % length
