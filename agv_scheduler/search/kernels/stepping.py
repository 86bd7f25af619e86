"""Advance one job at a time, for the kernels that choose the steps instead of reading a genome."""

from agv_scheduler.search.kernels.arrays import PICK, DecoderState, Indices, Tables
from agv_scheduler.search.kernels.assignments import assign_vehicle, is_skipped
from agv_scheduler.search.kernels.decoder import try_next_step
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import Records


@inlined
def has_steps(tables: Tables, state: DecoderState, job: int) -> bool:
    """Whether the job has a step left to take."""
    return bool(state.parts[job].next_step < tables.jobs[job].end_step)


@inlined
def pass_skipped_steps(tables: Tables, state: DecoderState, assignments: Records, job: int) -> None:
    """Move the job on to its next step that has something to do."""
    part = state.parts[job]
    while has_steps(tables, state, job):
        if not is_skipped(state, assignments, tables.steps[part.next_step]):
            return
        part.next_step += 1


@inlined
def advance(
    tables: Tables, state: DecoderState, assignments: Records, job: int, vehicle: int
) -> bool:
    """Take the job's next step if it can be taken, and say whether it was. `vehicle` may pick."""
    step = tables.steps[state.parts[job].next_step]
    if step.kind == PICK:
        assign_vehicle(assignments, step, vehicle)
    if not try_next_step(tables, state, assignments, job):
        return False
    pass_skipped_steps(tables, state, assignments, job)
    return True


@inlined
def append_steps(order: Indices, length: int, first_step: int, end_step: int) -> int:
    """Append a job's steps `first_step:end_step` to `order[:length]`, and return the new length."""
    for step in range(first_step, end_step):
        order[length] = step
        length += 1
    return length
