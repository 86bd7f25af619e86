"""A draft is a copy of a genome that moves edit. It records where it differs, for a quick undo."""

from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.search.kernels.arrays import NO_INDEX, Genome, Indices, Tables
from agv_scheduler.search.kernels.assignments import assign_vehicle
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import Records, record

# Edits lie in `order[begin:changed_end]`, and in the assignments of the touched stages.
SCOPE = record(
    begin=np.int64,
    changed_end=np.int64,
    touched_count=np.int64,
    mean_shift=np.float64,  # in steps
)


class Draft(NamedTuple):
    """A genome's arrays, the record of their edits, and the moves' parameters."""

    order: Indices
    assignments: Records
    touched: Indices
    scope: Records
    params: Records  # MoveParams


@inlined
def random_distance(draft: Draft) -> int:
    """Draw the length of a shift, in steps: mostly short, and at most four times the mean."""
    spread = np.random.random() * np.random.random()
    return 1 + int(4 * spread * draft.scope[0].mean_shift)


@inlined
def random_later_position(draft: Draft, position: int) -> int:
    """Draw a position a shift's length after this one, or the last one."""
    return int(min(position + random_distance(draft), len(draft.order) - 1))


@inlined
def position_of(draft: Draft, step: int, begin: int) -> int:
    """Find a step in the order from `begin` on; NO_INDEX if it is not there."""
    if step != NO_INDEX:
        for position in range(begin, len(draft.order)):
            if draft.order[position] == step:
                return position
    return NO_INDEX


@inlined
def mark_position(draft: Draft, position: int) -> None:
    """Note that the steps up to this position may decode differently."""
    scope = draft.scope[0]
    scope.changed_end = max(scope.changed_end, position + 1)


@inlined
def mark_stage(draft: Draft, stage: int) -> bool:
    """Note that a stage's assignment is about to change; False if there is no room to note it."""
    scope = draft.scope[0]
    if scope.touched_count == len(draft.touched):
        return False
    draft.touched[scope.touched_count] = stage
    scope.touched_count += 1
    return True


@inlined
def set_vehicle(draft: Draft, stage: int, vehicle: int) -> None:
    """Give the stage's leg to a vehicle, or with ANY_VEHICLE leave that to the decoder."""
    if mark_stage(draft, stage):
        draft.assignments[stage].vehicle = vehicle


@inlined
def set_picker(draft: Draft, pick_step: Any, vehicle: int) -> None:
    """Do the same for one pick, which may be that at a storage stop."""
    if mark_stage(draft, pick_step.stage):
        assign_vehicle(draft.assignments, pick_step, vehicle)


@inlined
def shift(tables: Tables, draft: Draft, origin: int, target: int) -> int:
    """Move the step at `origin` to `target`, pushing along the steps of its job in between.

    Returns the position where the step ends up.
    """
    order = draft.order
    mark_position(draft, max(origin, target))
    job = tables.steps[order[origin]].job
    direction = 1 if target > origin else -1
    carried = 1
    for position in range(origin + direction, target + direction, direction):
        step = order[position]
        if tables.steps[step].job == job:
            carried += 1
        else:
            for slot in range(position, position - direction * carried, -direction):
                order[slot] = order[slot - direction]
            order[position - direction * carried] = step
    return target - direction * (carried - 1)


@inlined
def copy_edits(draft: Draft, source: Genome, target: Genome) -> None:
    """Copy what is marked, to keep the edits or to undo them, and clear the marks."""
    scope = draft.scope[0]
    for position in range(scope.begin, scope.changed_end):
        target.order[position] = source.order[position]
    for slot in range(scope.touched_count):
        stage = draft.touched[slot]
        target.assignments[stage] = source.assignments[stage]
    scope.changed_end, scope.touched_count = scope.begin, 0
