"""Find and edit legs in a draft. A leg is the pick and the drop that lead to a stage."""

import numpy as np

from agv_scheduler.search.kernels.arrays import (
    ANY_VEHICLE,
    NO_INDEX,
    NO_STATION,
    PICK,
    DecoderState,
    Tables,
)
from agv_scheduler.search.kernels.assignments import is_skipped
from agv_scheduler.search.kernels.jit import inlined, subroutine
from agv_scheduler.search.kernels.local_search.draft import (
    Draft,
    mark_position,
    position_of,
    random_distance,
    set_picker,
    set_vehicle,
    shift,
)
from agv_scheduler.search.kernels.sampling import chance, coin_flip, random_below


@inlined
def is_skipped_at(tables: Tables, state: DecoderState, draft: Draft, position: int) -> bool:
    """Whether the step at this position has nothing to do."""
    return is_skipped(state, draft.assignments, tables.steps[draft.order[position]])


@inlined
def next_pick(tables: Tables, state: DecoderState, draft: Draft, begin: int) -> int:
    """The position of the first pick from `begin` on that is not skipped; NO_INDEX if none."""
    for position in range(begin, len(draft.order)):
        is_pick = tables.steps[draft.order[position]].kind == PICK
        if is_pick and not is_skipped_at(tables, state, draft, position):
            return position
    return NO_INDEX


@inlined
def stage_at(tables: Tables, draft: Draft, position: int) -> int:
    """The stage that the step at this position leads to."""
    return int(tables.steps[draft.order[position]].stage)


@inlined
def random_vehicle(state: DecoderState, draft: Draft) -> int:
    """Draw a vehicle, or ANY_VEHICLE."""
    if chance(draft.params[0].any_vehicle_chance):
        return ANY_VEHICLE
    return random_below(len(state.vehicles))


@subroutine
def place_leg(tables: Tables, draft: Draft, stage: int, target: int) -> None:
    """Put a leg's pick at `target`, its drop soon after, and often its run after that.

    Of a leg with a storage stop, one half moves.
    """
    begin, end, steps = draft.scope[0].begin, len(draft.order), tables.stages[stage]
    params = draft.params[0]
    moved = (steps.pick_step, steps.drop_step, steps.run_step)
    if draft.assignments[stage].depot != NO_STATION:
        if coin_flip() and position_of(draft, steps.pick_step, begin) != NO_INDEX:
            moved = (steps.pick_step, steps.store_step, np.int32(NO_INDEX))
        else:
            moved = (steps.retrieve_step, steps.drop_step, steps.run_step)
    for step in moved:
        origin = position_of(draft, step, begin)
        if origin == NO_INDEX or (step == steps.run_step and chance(params.leave_run_chance)):
            return
        target = shift(tables, draft, origin, min(target, end - 1)) + 1
        if chance(params.gap_in_leg_chance):
            target += random_distance(draft) // 2


@subroutine
def swap_stages(tables: Tables, draft: Draft, one: int, other: int) -> None:
    """Exchange the positions of two stages' steps, and their vehicles."""
    begin, ones, others = draft.scope[0].begin, tables.stages[one], tables.stages[other]
    for one_step, other_step in (
        (ones.pick_step, others.pick_step),
        (ones.store_step, others.store_step),
        (ones.retrieve_step, others.retrieve_step),
        (ones.drop_step, others.drop_step),
        (ones.run_step, others.run_step),
    ):
        here, there = position_of(draft, one_step, begin), position_of(draft, other_step, begin)
        if here == NO_INDEX or there == NO_INDEX:
            continue
        draft.order[here], draft.order[there] = other_step, one_step
        mark_position(draft, max(here, there))
        if one_step == ones.pick_step:
            vehicle = draft.assignments[one].vehicle
            set_vehicle(draft, one, draft.assignments[other].vehicle)
            set_vehicle(draft, other, vehicle)


@subroutine
def unassign_vehicles(tables: Tables, draft: Draft, end: int) -> None:
    """Leave the vehicles of all picks before position `end` to the decoder."""
    for position in range(draft.scope[0].begin, min(end, len(draft.order))):
        step = tables.steps[draft.order[position]]
        if step.kind == PICK:
            set_picker(draft, step, ANY_VEHICLE)
