"""Deadlock avoidance, as in the banker's algorithm.

A state is *safe* if a sequence of steps is known that empties the shop: a *safe sequence*.
"""

from agv_scheduler.search.kernels.arrays import (
    ANY_VEHICLE,
    AT_SOURCE,
    INDEX,
    NEVER,
    PICK,
    PICKABLE,
    STORED,
    DecoderState,
    Indices,
    Tables,
)
from agv_scheduler.search.kernels.assignments import vehicle_of
from agv_scheduler.search.kernels.jit import inlined, subroutine
from agv_scheduler.search.kernels.records import Records, record
from agv_scheduler.search.kernels.stepping import advance, has_steps
from agv_scheduler.search.kernels.transitions import drop_ready_at, room_at

SAFE_STEP = record(job=INDEX, vehicle=INDEX)

# Which parts may be picked. The next, riskier policy is tried only when nothing else can move.
_IF_TARGET_HAS_ROOM, _IF_OWN_STATION_IS_FULL, _ANY_PART = range(3)


@subroutine
def find_safe_sequence(
    tables: Tables, state: DecoderState, assignments: Records, jobs: Indices, sequence: Records
) -> bool:
    """Empty the shop in `state` of these jobs, list the steps in `sequence`, and say if it worked.

    Waiting jobs stay at their source. The rule is greedy, so False does not prove a deadlock.
    """
    count, policy = 0, _IF_TARGET_HAS_ROOM
    while policy <= _ANY_PART:
        count_before, is_empty = count, True
        for job in jobs:
            while has_steps(tables, state, job) and _allows_step(
                tables, state, assignments, job, policy
            ):
                step = tables.steps[state.parts[job].next_step]
                if not advance(tables, state, assignments, job, ANY_VEHICLE):
                    break
                sequence[count].job, sequence[count].vehicle = job, vehicle_of(assignments, step)
                count += 1
                policy = _IF_TARGET_HAS_ROOM
            if state.parts[job].phase != AT_SOURCE and has_steps(tables, state, job):
                is_empty = False
        if is_empty:
            return True
        if count == count_before:
            policy += 1
    return False


@inlined
def copy_inside(source: DecoderState, target: DecoderState, jobs: Indices) -> None:
    """Copy a state with only these jobs' parts. Those outside the shop may be far more."""
    words_per_part = source.parts.itemsize // source.memory.itemsize
    for word in range(len(source.memory) - words_per_part * len(source.parts)):
        target.memory[word] = source.memory[word]
    for job in jobs:
        target.parts[job] = source.parts[job]


@inlined
def _allows_step(
    tables: Tables, state: DecoderState, assignments: Records, job: int, policy: int
) -> bool:
    part = state.parts[job]
    step = tables.steps[part.next_step]
    if step.kind != PICK:
        return True
    if part.phase != PICKABLE and part.phase != STORED:
        return False
    if policy == _IF_TARGET_HAS_ROOM:
        return drop_ready_at(state, assignments, step) < NEVER
    if policy == _IF_OWN_STATION_IS_FULL:
        return room_at(state, part.holder, part.phase == STORED) == NEVER
    return True
