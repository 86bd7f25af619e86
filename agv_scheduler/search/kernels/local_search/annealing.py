"""Simulated annealing on one genome.

A cursor passes along the order again and again. Moves start at the cursor, so the steps before it
are decoded once for each pass. Most moves are also given up soon after the steps that they change.
"""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.kernels.arrays import (
    NEVER,
    NO_INDEX,
    DecoderState,
    Floats,
    Genome,
    Indices,
    Tables,
)
from agv_scheduler.search.kernels.cost import weighted_cost
from agv_scheduler.search.kernels.decoder import DEADLOCKED, decode_range, try_next_step
from agv_scheduler.search.kernels.jit import inlined, kernel, section, subroutine
from agv_scheduler.search.kernels.local_search.draft import Draft, copy_edits, random_distance
from agv_scheduler.search.kernels.local_search.legs import unassign_vehicles
from agv_scheduler.search.kernels.local_search.moves import apply_move
from agv_scheduler.search.kernels.local_search.sorting import sort_by_time
from agv_scheduler.search.kernels.records import Records, record
from agv_scheduler.search.kernels.sampling import chance, tolerated_increase
from agv_scheduler.search.kernels.transitions import copy_state

PROGRESS = record(
    cursor=np.int64,
    cost=np.float64,
    best_value=np.float64,
    best_cost=np.float64,
    decodes=np.int64,
    # A move is given up when the next `window` steps come later by more than `margin` each.
    window=np.int64,
    margin=np.float64,
)
# How often a move was drawn, was part of an edit that was kept, and of one that lowered the cost.
MOVE_COUNTS = record(tried=np.int64, accepted=np.int64, improved=np.int64)
# Values that differ by a smaller share are equal.
_ROUNDING = 1e-13


class AnnealingWorkspace(NamedTuple):
    """The working arrays of one annealing run."""

    params: Records  # AnnealingParams
    initial: DecoderState
    at_cursor: DecoderState
    trial: DecoderState
    current: Genome
    best: Genome
    draft: Draft
    current_log: Records
    trial_log: Records
    waiting: Indices
    sort_keys: Floats
    latest_keys: Floats
    # COST_WEIGHTS: for the value, which says what is best, and for the cost, which leads the way.
    value_weights: Records
    cost_weights: Records
    cumulative_move_shares: Floats
    move_counts: Records
    progress: Records


@kernel
def anneal(
    tables: Tables, workspace: AnnealingWorkspace, temperature: float, steps: int, seed: int
) -> None:
    """Go on from the cursor, at one temperature, until about `steps` steps have been decoded."""
    np.random.seed(seed)
    params, progress, draft = workspace.params[0], workspace.progress[0], workspace.draft
    scope, current = draft.scope[0], workspace.current
    edited, length = Genome(draft.order, draft.assignments), len(draft.order)
    while steps > 0:
        if progress.cursor == 0:
            _begin_pass(tables, workspace)
        scope.begin = scope.changed_end = progress.cursor
        for _ in range(params.edits_per_position):
            tolerance = tolerated_increase(temperature)
            cost, decoded = NEVER, 0
            first_move, second_move = _edit(tables, workspace)
            if first_move != NO_INDEX:
                cost, decoded = _evaluate(tables, workspace, edited, tolerance)
            steps -= decoded + params.steps_per_edit
            if cost > progress.cost + tolerance:
                copy_edits(draft, current, edited)
                continue
            _count_success(workspace.move_counts, first_move, cost < progress.cost)
            _count_success(workspace.move_counts, second_move, cost < progress.cost)
            for position in range(progress.cursor, length):
                workspace.current_log[position] = workspace.trial_log[position]
                draft.order[position] = workspace.current_log[position].step
            scope.changed_end = length
            copy_edits(draft, edited, current)
            _record_current(workspace)
        job = tables.steps[current.order[progress.cursor]].job
        try_next_step(tables, workspace.at_cursor, current.assignments, job)
        progress.cursor = (progress.cursor + 1) % length


@section
def _begin_pass(tables: Tables, workspace: AnnealingWorkspace) -> None:
    """Sort the current genome by time, decode it, and put the cursor before its first step."""
    current, trial, draft = workspace.current, workspace.trial, workspace.draft
    for is_sorted in (False, True):
        copy_state(workspace.initial, trial)
        decode_range(
            tables, trial, current, 0, len(current.order), workspace.current_log, workspace.waiting
        )
        if not is_sorted:
            sort_by_time(tables, trial, current, workspace.sort_keys, workspace.latest_keys)
    _record_current(workspace)
    _copy_genome(current, Genome(draft.order, draft.assignments))
    copy_state(workspace.initial, workspace.at_cursor)


@section
def _edit(tables: Tables, workspace: AnnealingWorkspace) -> tuple[int, int]:
    """Apply one or two random moves to the draft, and return them; NO_INDEX stands for none.

    If either move finds nothing to do, the edit as a whole is void, and none is returned.
    """
    params, draft, shares = workspace.params[0], workspace.draft, workspace.cumulative_move_shares
    first_move, second_move = NO_INDEX, NO_INDEX
    for _ in range(2 if chance(params.second_move_chance) else 1):
        draw, move = np.random.random(), 0
        while move < len(shares) - 1 and shares[move] < draw:
            move += 1
        workspace.move_counts[move].tried += 1
        if not apply_move(tables, workspace.at_cursor, draft, move):
            return NO_INDEX, NO_INDEX
        if first_move == NO_INDEX:
            first_move = move
        else:
            second_move = move
    if chance(params.unassign_vehicles_chance):
        unassign_vehicles(tables, draft, draft.scope[0].changed_end + random_distance(draft))
    return first_move, second_move


@section
def _evaluate(
    tables: Tables, workspace: AnnealingWorkspace, edited: Genome, tolerance: float
) -> tuple[float, int]:
    """Decode the draft from the cursor on, and return its cost and the number of steps decoded.

    The cost is NEVER if the draft deadlocks, changes nothing, or falls behind the current genome.
    """
    progress, trial, length = workspace.progress[0], workspace.trial, len(edited.order)
    totals, cursor = trial.totals[0], progress.cursor
    copy_state(workspace.at_cursor, trial)
    progress.decodes += 1
    reached, end = cursor, max(workspace.draft.scope[0].changed_end, cursor + 1)
    margin, delay = progress.margin, 0.0
    while True:
        window_begin, delay_before = reached, delay
        reached = decode_range(
            tables, trial, edited, reached, end, workspace.trial_log, workspace.waiting
        )
        if reached == DEADLOCKED:
            return NEVER, end - cursor
        decoded = reached - cursor
        if reached == length:
            return weighted_cost(trial, workspace.cost_weights[0]), decoded
        current = workspace.current_log[reached - 1]
        if abs(totals.fingerprint - current.fingerprint) <= 1e-12 * current.fingerprint:
            return NEVER, decoded
        delay = totals.task_end_sum - current.task_end_sum
        if window_begin > cursor:
            if delay - delay_before > (tolerance + margin) * (reached - window_begin):
                return NEVER, decoded
            margin /= 2
        end = min(reached + max(progress.window, decoded // 2), length)


@inlined
def _count_success(move_counts: Records, move: int, is_improvement: bool) -> None:
    if move != NO_INDEX:
        move_counts[move].accepted += 1
        if is_improvement:
            move_counts[move].improved += 1


@inlined
def _record_current(workspace: AnnealingWorkspace) -> None:
    """Note the cost of the current genome, just decoded into `trial`, and keep it if it is best."""
    progress = workspace.progress[0]
    value = weighted_cost(workspace.trial, workspace.value_weights[0])
    progress.cost = weighted_cost(workspace.trial, workspace.cost_weights[0])
    is_tie = abs(value - progress.best_value) <= _ROUNDING * abs(value)
    if (progress.cost < progress.best_cost) if is_tie else (value < progress.best_value):
        progress.best_value, progress.best_cost = value, progress.cost
        _copy_genome(workspace.current, workspace.best)


@subroutine
def _copy_genome(source: Genome, target: Genome) -> None:
    for position in range(len(source.order)):
        target.order[position] = source.order[position]
    for stage in range(len(source.assignments)):
        target.assignments[stage] = source.assignments[stage]
