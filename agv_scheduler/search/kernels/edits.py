"""Reversible edits of a genome, from which the moves are made."""

from typing import NamedTuple

import numpy as np

from agv_scheduler.search.compilation import inlined
from agv_scheduler.search.kernels.layout import NOBODY, Genome, Indices, Records, Tables, record

# Edits lie in `order[begin:changed_end]`, and in the assignments of the touched stages.
SCOPE = record(
    begin=np.int64,
    changed_end=np.int64,
    touched_count=np.int64,
    reach=np.float64,  # the usual distance of a shift, in steps
)


class Draft(NamedTuple):
    """A copy of a genome with a record of where it differs."""

    order: Indices
    assignments: Records
    touched: Indices
    scope: Records


@inlined
def random_below(count: int) -> int:
    return int(np.random.random() * count)


@inlined
def chance(probability: float) -> bool:
    return bool(np.random.random() < probability)


@inlined
def random_distance(draft: Draft) -> int:
    """Mostly near, sometimes several times the reach."""
    spread = np.random.random() * np.random.random()
    return 1 + int(4 * spread * draft.scope[0].reach)


@inlined
def option_at(tables: Tables, stage: int, place: int) -> int:
    """The stage's option at that station; NOBODY if it has none."""
    first = tables.stages[stage].first_option
    for option in range(first, first + tables.stages[stage].option_count):
        if tables.options[option].station == place:
            return option
    return NOBODY


@inlined
def reach_to(draft: Draft, position: int) -> None:
    scope = draft.scope[0]
    scope.changed_end = max(scope.changed_end, position + 1)


@inlined
def touch(draft: Draft, stage: int) -> bool:
    """Note that a stage's assignment is about to change; False if there is no room to."""
    scope = draft.scope[0]
    if scope.touched_count == len(draft.touched):
        return False
    draft.touched[scope.touched_count] = stage
    scope.touched_count += 1
    return True


@inlined
def set_vehicle(draft: Draft, stage: int, vehicle: int) -> None:
    if touch(draft, stage):
        draft.assignments[stage].vehicle = vehicle


@inlined
def position_of(draft: Draft, step: int, begin: int) -> int:
    """Where the step is, from `begin` on; NOBODY if it is not there."""
    if step != NOBODY:
        for position in range(begin, len(draft.order)):
            if draft.order[position] == step:
                return position
    return NOBODY


@inlined
def shift(tables: Tables, draft: Draft, origin: int, target: int) -> int:
    """Move a step to `target`, pushing along the steps of its job that lie in between.

    Returns where the step ends up.
    """
    order = draft.order
    reach_to(draft, max(origin, target))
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
    scope = draft.scope[0]
    for position in range(scope.begin, scope.changed_end):
        target.order[position] = source.order[position]
    for slot in range(scope.touched_count):
        stage = draft.touched[slot]
        target.assignments[stage] = source.assignments[stage]
    scope.changed_end, scope.touched_count = scope.begin, 0
