"""Deadlock avoidance: a floor is safe if we can name steps that empty the shop."""

from agv_scheduler.search.compilation import inlined, subroutine
from agv_scheduler.search.kernels.decoder import try_step
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    AT_SOURCE,
    INDEX,
    NEVER,
    PICK,
    PICKABLE,
    Floor,
    Indices,
    Records,
    Tables,
    record,
)
from agv_scheduler.search.kernels.rules import is_needless, room_ready_at

WAY_OUT_STEP = record(job=INDEX, vehicle=INDEX)
NO_WAY_OUT = -1


@inlined
def has_steps(tables: Tables, floor: Floor, job: int) -> bool:
    return bool(floor.parts[job].next_step < tables.jobs[job].end_step)


@inlined
def skip_needless(tables: Tables, floor: Floor, assignments: Records, job: int) -> None:
    part = floor.parts[job]
    while has_steps(tables, floor, job):
        step = tables.steps[part.next_step]
        if not is_needless(floor, assignments, step.stage, step.kind):
            return
        part.next_step += 1


@inlined
def advance(tables: Tables, floor: Floor, assignments: Records, job: int, vehicle: int) -> bool:
    """Take the job's next step, if it can be taken; `vehicle` counts for a pick."""
    step = tables.steps[floor.parts[job].next_step]
    if step.kind == PICK:
        assignments[step.stage].vehicle = vehicle
    if not try_step(tables, floor, assignments, job):
        return False
    skip_needless(tables, floor, assignments, job)
    return True


@inlined
def copy_shop(source: Floor, target: Floor, inside: Indices) -> None:
    """Copy a floor but for the parts outside the shop, which may be far more."""
    words_per_part = source.parts.itemsize // source.memory.itemsize
    for word in range(len(source.memory) - words_per_part * len(source.parts)):
        target.memory[word] = source.memory[word]
    for job in inside:
        target.parts[job] = source.parts[job]


@inlined
def _may_go(tables: Tables, floor: Floor, assignments: Records, job: int, daring: int) -> bool:
    """A part is picked only if its next station has room, unless we are stuck and must dare."""
    part = floor.parts[job]
    step = tables.steps[part.next_step]
    if step.kind != PICK:
        return True
    if part.phase != PICKABLE:
        return False
    if daring == 0:
        return room_ready_at(floor, assignments[step.stage].station) < NEVER
    return daring == 2 or room_ready_at(floor, part.holder) == NEVER


@subroutine
def find_way_out(
    tables: Tables, floor: Floor, assignments: Records, inside: Indices, way_out: Records
) -> int:
    """Empty the shop on `floor`, list the steps in `way_out`, and count them.

    Waiting jobs stay out. The rule is greedy, so NO_WAY_OUT does not prove a deadlock.
    """
    count, daring = 0, 0
    while daring <= 2:
        count_before, unfinished = count, False
        for job in inside:
            while has_steps(tables, floor, job) and _may_go(
                tables, floor, assignments, job, daring
            ):
                stage = tables.steps[floor.parts[job].next_step].stage
                if not advance(tables, floor, assignments, job, ANY_VEHICLE):
                    break
                way_out[count].job, way_out[count].vehicle = job, assignments[stage].vehicle
                count += 1
                daring = 0
            if floor.parts[job].phase != AT_SOURCE:
                unfinished |= has_steps(tables, floor, job)
        if not unfinished:
            return count
        if count == count_before:
            daring += 1
    return NO_WAY_OUT
