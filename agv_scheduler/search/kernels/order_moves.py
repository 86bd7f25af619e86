"""Moves that change the order of a few steps."""

from agv_scheduler.search.compilation import inlined, section
from agv_scheduler.search.kernels.edits import Draft, chance, random_distance, set_vehicle, shift
from agv_scheduler.search.kernels.layout import NOBODY, PICK, RUN, Floor, Tables
from agv_scheduler.search.kernels.legs import (
    further,
    is_real,
    next_pick,
    place_leg,
    some_vehicle,
    stage_at,
    swap_stages,
)


@inlined
def _compete(tables: Tables, draft: Draft, one: int, other: int, for_station: bool) -> bool:
    """Whether the steps at two positions need the same machine, dock or vehicle."""
    first, second = tables.steps[draft.order[one]], tables.steps[draft.order[other]]
    assignments = draft.assignments
    if first.job == second.job or (first.kind == RUN) != (second.kind == RUN):
        return False
    if first.kind == RUN or for_station:
        here = assignments[first.stage - (first.kind == PICK)].station
        return bool(here == assignments[second.stage - (second.kind == PICK)].station)
    return bool(assignments[first.stage].vehicle == assignments[second.stage].vehicle)


@section
def shift_step(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """A step and a later one that competes with it change their order."""
    near = draft.scope[0].begin
    if not is_real(tables, floor, draft, near):
        return False
    for_station = chance(0.3)
    for far in range(near + 1, len(draft.order)):
        competes = _compete(tables, draft, near, far, for_station)
        if competes and is_real(tables, floor, draft, far) and chance(0.5):
            origin, target = (near, far) if chance(0.5) else (far, near)
            shift(tables, draft, origin, target)
            return True
    return False


@inlined
def shift_leg(tables: Tables, floor: Floor, draft: Draft) -> bool:
    near = draft.scope[0].begin
    far = further(draft, near)
    origin, target = (near, far) if chance(0.5) else (far, near)
    origin = next_pick(tables, floor, draft, origin)
    if origin == NOBODY:
        return False
    stage = stage_at(tables, draft, origin)
    place_leg(tables, draft, stage, target)
    if chance(0.5):
        set_vehicle(draft, stage, some_vehicle(floor))
    return True


@section
def swap_legs(tables: Tables, floor: Floor, draft: Draft) -> bool:
    near = next_pick(tables, floor, draft, draft.scope[0].begin)
    if near == NOBODY:
        return False
    far = next_pick(tables, floor, draft, near + random_distance(draft))
    if far == NOBODY:
        return False
    one, other = stage_at(tables, draft, near), stage_at(tables, draft, far)
    swap_stages(tables, draft, one, other)
    return bool(tables.stages[one].job != tables.stages[other].job)


@section
def reorder_machine(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two parts that follow each other to a station trade their legs to it and from it."""
    near = next_pick(tables, floor, draft, draft.scope[0].begin)
    if near == NOBODY:
        return False
    one = stage_at(tables, draft, near)
    far = next_pick(tables, floor, draft, near + 1)
    while far != NOBODY:
        other = stage_at(tables, draft, far)
        if draft.assignments[other].station == draft.assignments[one].station:
            one_job, other_job = tables.stages[one].job, tables.stages[other].job
            swap_stages(tables, draft, one, other)
            if one < tables.jobs[one_job].sink_stage:
                swap_stages(tables, draft, one + 1, other + 1)
            return bool(one_job != other_job)
        far = next_pick(tables, floor, draft, far + 1)
    return False


@section
def shift_trip(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two neighbouring blocks of steps change places, for the fleet or for one vehicle."""
    begin, order = draft.scope[0].begin, draft.order
    middle = further(draft, begin)
    last = further(draft, middle)
    vehicle = draft.assignments[stage_at(tables, draft, middle)].vehicle
    everyone = chance(0.3)
    target = begin
    for position in range(middle, min(last + 1, middle + 8)):
        step = tables.steps[order[position]]
        if everyone or (step.kind != RUN and draft.assignments[step.stage].vehicle == vehicle):
            target = shift(tables, draft, position, target) + 1
    return bool(begin < middle and target > begin)
