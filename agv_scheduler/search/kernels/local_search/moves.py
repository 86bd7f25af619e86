"""The list of the local search's moves.

A move is a function `(tables, state, draft) -> bool`. It edits the draft at or after position
`draft.scope[0].begin`, where `state` is the shop, and marks what it changes. It returns False if
it found nothing to do; the caller then undoes its edits. The edited order need not be feasible.
"""

from collections.abc import Callable

from agv_scheduler.search.kernels.arrays import DecoderState, Tables
from agv_scheduler.search.kernels.jit import inlined, section
from agv_scheduler.search.kernels.local_search import (
    fleet_moves,
    job_moves,
    order_moves,
    storage_moves,
)
from agv_scheduler.search.kernels.local_search.draft import Draft

Move = Callable[[Tables, DecoderState, Draft], bool]
_Switch = Callable[[Tables, DecoderState, Draft, int], bool]

# Each also needs a share in `MoveParams.shares`.
MOVES: tuple[Move, ...] = (
    order_moves.shift_step,
    order_moves.shift_leg,
    fleet_moves.change_vehicle,
    order_moves.swap_legs,
    order_moves.shift_block,
    job_moves.change_station,
    fleet_moves.swap_tours,
    job_moves.swap_jobs,
    job_moves.shift_job,
    order_moves.reorder_machine,
    storage_moves.change_storage_stop,
)
MOVE_NAMES = tuple(move.__name__ for move in MOVES)


def _switch(first: int, end: int) -> _Switch:
    """Build the branches that choose among `MOVES[first:end]`. Numba cannot index the tuple."""
    if end - first == 1:
        only_move = MOVES[first]

        def apply_one(tables: Tables, state: DecoderState, draft: Draft, move: int) -> bool:
            return only_move(tables, state, draft)

        return inlined(apply_one)

    middle = (first + end) // 2
    lower, upper = _switch(first, middle), _switch(middle, end)

    def apply_either(tables: Tables, state: DecoderState, draft: Draft, move: int) -> bool:
        if move < middle:
            return lower(tables, state, draft, move)
        return upper(tables, state, draft, move)

    return section(apply_either)


_apply_any = _switch(0, len(MOVES))


@section
def apply_move(tables: Tables, state: DecoderState, draft: Draft, move: int) -> bool:
    """Call `MOVES[move]`."""
    return _apply_any(tables, state, draft, move)
