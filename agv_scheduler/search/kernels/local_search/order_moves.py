"""Moves that change the order of a few steps."""

from agv_scheduler.search.kernels.arrays import NO_INDEX, PICK, RUN, DecoderState, Tables
from agv_scheduler.search.kernels.assignments import vehicle_of
from agv_scheduler.search.kernels.jit import inlined, section
from agv_scheduler.search.kernels.local_search.draft import (
    Draft,
    random_distance,
    random_later_position,
    set_picker,
    shift,
)
from agv_scheduler.search.kernels.local_search.legs import (
    is_skipped_at,
    next_pick,
    place_leg,
    random_vehicle,
    stage_at,
    swap_stages,
)
from agv_scheduler.search.kernels.sampling import chance, coin_flip


@section
def shift_step(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Move the first step behind a later one that needs the same resource, or that one ahead."""
    near, params = draft.scope[0].begin, draft.params[0]
    if is_skipped_at(tables, state, draft, near):
        return False
    for_dock = chance(params.compete_for_dock_chance)
    for far in range(near + 1, len(draft.order)):
        competes = _compete(tables, draft, near, far, for_dock)
        if (
            competes
            and not is_skipped_at(tables, state, draft, far)
            and chance(params.take_competitor_chance)
        ):
            origin, target = (near, far) if coin_flip() else (far, near)
            shift(tables, draft, origin, target)
            return True
    return False


@inlined  # `swap_tours` calls it too
def shift_leg(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Move a leg earlier or later, and sometimes to another vehicle."""
    near = draft.scope[0].begin
    far = random_later_position(draft, near)
    origin, target = (near, far) if coin_flip() else (far, near)
    origin = next_pick(tables, state, draft, origin)
    if origin == NO_INDEX:
        return False
    pick_step = tables.steps[draft.order[origin]]
    place_leg(tables, draft, pick_step.stage, target)
    if chance(draft.params[0].new_vehicle_chance):
        set_picker(draft, pick_step, random_vehicle(state, draft))
    return True


@section
def swap_legs(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Exchange the positions and the vehicles of the first leg and a later one of another job."""
    near = next_pick(tables, state, draft, draft.scope[0].begin)
    if near == NO_INDEX:
        return False
    far = next_pick(tables, state, draft, near + random_distance(draft))
    if far == NO_INDEX:
        return False
    one, other = stage_at(tables, draft, near), stage_at(tables, draft, far)
    swap_stages(tables, draft, one, other)
    return bool(tables.stages[one].job != tables.stages[other].job)


@section
def reorder_machine(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Exchange the legs to and from a station of two parts that follow each other there."""
    near = next_pick(tables, state, draft, draft.scope[0].begin)
    if near == NO_INDEX:
        return False
    one = stage_at(tables, draft, near)
    far = next_pick(tables, state, draft, near + 1)
    while far != NO_INDEX:
        other = stage_at(tables, draft, far)
        if draft.assignments[other].station == draft.assignments[one].station:
            one_job, other_job = tables.stages[one].job, tables.stages[other].job
            swap_stages(tables, draft, one, other)
            if one < tables.jobs[one_job].sink_stage:
                swap_stages(tables, draft, one + 1, other + 1)
            return bool(one_job != other_job)
        far = next_pick(tables, state, draft, far + 1)
    return False


@section
def shift_block(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Move a later block of steps to the front: all of them, or one vehicle's transfers."""
    begin, order, params = draft.scope[0].begin, draft.order, draft.params[0]
    first = random_later_position(draft, begin)
    last = random_later_position(draft, first)
    vehicle = vehicle_of(draft.assignments, tables.steps[order[first]])
    whole_fleet = chance(params.whole_fleet_chance)
    target = begin
    for position in range(first, min(last + 1, first + params.longest_block)):
        step = tables.steps[order[position]]
        if whole_fleet or (step.kind != RUN and vehicle_of(draft.assignments, step) == vehicle):
            target = shift(tables, draft, position, target) + 1
    return bool(begin < first and target > begin)


@inlined
def _compete(tables: Tables, draft: Draft, one: int, other: int, for_dock: bool) -> bool:
    """Whether the steps at two positions need the same machine, dock or vehicle."""
    first, second = tables.steps[draft.order[one]], tables.steps[draft.order[other]]
    if first.job == second.job or (first.kind == RUN) != (second.kind == RUN):
        return False
    if first.kind == RUN or for_dock:
        return _station_at(tables, draft, one) == _station_at(tables, draft, other)
    return vehicle_of(draft.assignments, first) == vehicle_of(draft.assignments, second)


@inlined
def _station_at(tables: Tables, draft: Draft, position: int) -> int:
    """Where the step at this position happens. A pick is at the station of the stage before."""
    step = tables.steps[draft.order[position]]
    if step.at_storage:
        return int(draft.assignments[step.stage].depot)
    stage = step.stage - 1 if step.kind == PICK else step.stage
    return int(draft.assignments[stage].station)
