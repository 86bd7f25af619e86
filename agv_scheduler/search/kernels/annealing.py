"""Simulated annealing on one wolf.

A cursor sweeps along the order, and moves start at the cursor, so the steps before it are decoded
once. Most moves are also given up soon after the steps that they change.
"""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.compilation import inlined, kernel, section, subroutine
from agv_scheduler.search.kernels.decoder import STUCK, decode_range, try_step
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
from agv_scheduler.search.kernels.legs import free_vehicles
from agv_scheduler.search.kernels.moves import make_move
from agv_scheduler.search.kernels.ordering import tidy_order
from agv_scheduler.search.kernels.rules import copy_floor

MOVES_PER_POSITION = 4
SECOND_MOVE_CHANCE = 0.1
FREE_VEHICLES_CHANCE = 0.35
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
    sort_keys: Floats
    latest_keys: Floats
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


@section
def _begin_sweep(tables: Tables, den: Den) -> None:
    length = len(den.current.order)
    for is_tidy in (False, True):
        copy_floor(den.start, den.trial)
        decode_range(tables, den.trial, den.current, 0, length, den.trail, den.waiting)
        if not is_tidy:
            tidy_order(tables, den.trial, den.current, den.sort_keys, den.latest_keys)
    _note_current(den)
    _copy_genome(den.current, Genome(den.draft.order, den.draft.assignments))
    copy_floor(den.start, den.at_cursor)


@section
def _edit(tables: Tables, den: Den) -> bool:
    for _ in range(2 if chance(SECOND_MOVE_CHANCE) else 1):
        draw, move = np.random.random(), 0
        while move < len(den.move_shares) - 1 and den.move_shares[move] < draw:
            move += 1
        if not make_move(tables, den.at_cursor, den.draft, move):
            return False
    if chance(FREE_VEHICLES_CHANCE):
        end = den.draft.scope[0].changed_end + random_distance(den.draft)
        free_vehicles(tables, den.draft, end)
    return True


@section
def _appraise(tables: Tables, den: Den, edited: Genome, allowance: float) -> tuple[float, int]:
    """The draft's cost and the steps decoded; NEVER if it is stuck, the same, or looks worse."""
    sweep, totals, length = den.sweep[0], den.trial.totals[0], len(edited.order)
    copy_floor(den.at_cursor, den.trial)
    sweep.decodes += 1
    reached, end = sweep.cursor, max(den.draft.scope[0].changed_end, sweep.cursor + 1)
    margin, delay = sweep.margin, 0.0
    while True:
        band_begin, delay_before = reached, delay
        reached = decode_range(
            tables, den.trial, edited, reached, end, den.trial_trail, den.waiting
        )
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
