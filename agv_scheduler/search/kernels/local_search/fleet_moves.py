"""Moves that give legs to other vehicles."""

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, NO_INDEX, PICK, DecoderState, Tables
from agv_scheduler.search.kernels.assignments import vehicle_of
from agv_scheduler.search.kernels.jit import inlined, section
from agv_scheduler.search.kernels.local_search.draft import (
    Draft,
    mark_position,
    random_later_position,
    set_picker,
)
from agv_scheduler.search.kernels.local_search.legs import next_pick
from agv_scheduler.search.kernels.local_search.order_moves import shift_leg
from agv_scheduler.search.kernels.sampling import chance, random_below


@section
def change_vehicle(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Give the first leg to another vehicle, or let the two exchange their next few legs."""
    count = len(state.vehicles)
    first = next_pick(tables, state, draft, draft.scope[0].begin)
    if first == NO_INDEX or count == 1:
        return False
    one = vehicle_of(draft.assignments, tables.steps[draft.order[first]])
    other = _random_other_vehicle(one, count)
    last = first
    if not chance(draft.params[0].single_leg_chance):
        last = random_later_position(draft, first)
    _exchange_legs(tables, draft, one, other, first, last)
    return bool(one != ANY_VEHICLE)


@section
def swap_tours(tables: Tables, state: DecoderState, draft: Draft) -> bool:
    """Let two vehicles exchange all their later legs, sometimes after shifting one leg."""
    count, scope = len(state.vehicles), draft.scope[0]
    one = random_below(count)
    other = _random_other_vehicle(one, count)
    first = scope.begin
    if chance(draft.params[0].shift_before_swap_chance):
        shift_leg(tables, state, draft)
        first = scope.changed_end
    _exchange_legs(tables, draft, one, other, first, len(draft.order) - 1)
    return count > 1


@inlined
def _random_other_vehicle(vehicle: int, count: int) -> int:
    return (vehicle + 1 + random_below(count - 1)) % count


@inlined
def _exchange_legs(
    tables: Tables, draft: Draft, one: int, other: int, first: int, last: int
) -> None:
    """Exchange the legs of two vehicles that are picked from position `first` to `last`."""
    mark_position(draft, last)
    for position in range(first, last + 1):
        step = tables.steps[draft.order[position]]
        if step.kind == PICK and one != other:
            vehicle = vehicle_of(draft.assignments, step)
            if vehicle == one:
                set_picker(draft, step, other)
            elif vehicle == other:
                set_picker(draft, step, one)
