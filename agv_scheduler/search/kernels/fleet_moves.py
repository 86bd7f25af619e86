"""Moves that give legs to other vehicles."""

from agv_scheduler.search.compilation import inlined, section
from agv_scheduler.search.kernels.edits import Draft, chance, random_below, reach_to, set_vehicle
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, NOBODY, PICK, Floor, Tables
from agv_scheduler.search.kernels.legs import (
    further,
    next_pick,
    stage_at,
)
from agv_scheduler.search.kernels.order_moves import shift_leg


@inlined
def _trade_legs(tables: Tables, draft: Draft, one: int, other: int, first: int, last: int) -> None:
    reach_to(draft, last)
    for position in range(first, last + 1):
        step = tables.steps[draft.order[position]]
        vehicle = draft.assignments[step.stage].vehicle
        if step.kind == PICK and (vehicle == one) != (vehicle == other):
            set_vehicle(draft, step.stage, one if vehicle == other else other)


@section
def change_vehicle(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Give one leg to another vehicle, or let two vehicles trade their next few legs."""
    count = len(floor.vehicles)
    position = next_pick(tables, floor, draft, draft.scope[0].begin)
    if position == NOBODY or count == 1:
        return False
    one = draft.assignments[stage_at(tables, draft, position)].vehicle
    other = (one + 1 + random_below(count - 1)) % count
    _trade_legs(
        tables, draft, one, other, position, position if chance(0.5) else further(draft, position)
    )
    return bool(one != ANY_VEHICLE)


@section
def swap_fleet(tables: Tables, floor: Floor, draft: Draft) -> bool:
    """Two vehicles trade all their later legs."""
    count, scope = len(floor.vehicles), draft.scope[0]
    one = random_below(count)
    other = (one + 1 + random_below(count - 1)) % count
    first = scope.begin
    if chance(0.5):
        shift_leg(tables, floor, draft)
        first = scope.changed_end
    _trade_legs(tables, draft, one, other, first, len(draft.order) - 1)
    return count > 1
