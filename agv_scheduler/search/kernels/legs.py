"""Find and edit legs in a draft. A leg is the pick and the drop that lead to a stage."""

from agv_scheduler.search.compilation import inlined, subroutine
from agv_scheduler.search.kernels.edits import (
    Draft,
    chance,
    position_of,
    random_below,
    random_distance,
    reach_to,
    set_vehicle,
    shift,
)
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, NOBODY, PICK, Floor, Tables
from agv_scheduler.search.kernels.rules import is_needless


@inlined
def is_real(tables: Tables, floor: Floor, draft: Draft, position: int) -> bool:
    step = tables.steps[draft.order[position]]
    return not is_needless(floor, draft.assignments, step.stage, step.kind)


@inlined
def next_pick(tables: Tables, floor: Floor, draft: Draft, begin: int) -> int:
    for position in range(begin, len(draft.order)):
        if tables.steps[draft.order[position]].kind == PICK and is_real(
            tables, floor, draft, position
        ):
            return position
    return NOBODY


@inlined
def stage_at(tables: Tables, draft: Draft, position: int) -> int:
    return int(tables.steps[draft.order[position]].stage)


@inlined
def further(draft: Draft, position: int) -> int:
    return int(min(position + random_distance(draft), len(draft.order) - 1))


@inlined
def some_vehicle(floor: Floor) -> int:
    return ANY_VEHICLE if chance(0.5) else random_below(len(floor.vehicles))


@subroutine
def place_leg(tables: Tables, draft: Draft, stage: int, target: int) -> None:
    """Put a leg's pick at `target`, its drop soon after, and often its run after that."""
    begin, end, steps = draft.scope[0].begin, len(draft.order), tables.stages[stage]
    for step in (steps.pick_step, steps.drop_step, steps.run_step):
        origin = position_of(draft, step, begin)
        if origin == NOBODY or (step == steps.run_step and chance(0.15)):
            return
        target = shift(tables, draft, origin, min(target, end - 1)) + 1
        if chance(0.25):
            target += random_distance(draft) // 2


@subroutine
def swap_stages(tables: Tables, draft: Draft, one: int, other: int) -> None:
    """Two stages trade their steps' places and their vehicles."""
    begin, ones, others = draft.scope[0].begin, tables.stages[one], tables.stages[other]
    for one_step, other_step in (
        (ones.pick_step, others.pick_step),
        (ones.drop_step, others.drop_step),
        (ones.run_step, others.run_step),
    ):
        here, there = position_of(draft, one_step, begin), position_of(draft, other_step, begin)
        if here == NOBODY or there == NOBODY:
            continue
        draft.order[here], draft.order[there] = other_step, one_step
        reach_to(draft, max(here, there))
        if one_step == ones.pick_step:
            vehicle = draft.assignments[one].vehicle
            set_vehicle(draft, one, draft.assignments[other].vehicle)
            set_vehicle(draft, other, vehicle)


@subroutine
def free_vehicles(tables: Tables, draft: Draft, end: int) -> None:
    """Leave the vehicles of all picks before `end` to the decoder."""
    for position in range(draft.scope[0].begin, min(end, len(draft.order))):
        step = tables.steps[draft.order[position]]
        if step.kind == PICK:
            set_vehicle(draft, step.stage, ANY_VEHICLE)
