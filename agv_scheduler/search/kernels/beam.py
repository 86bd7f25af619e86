"""One level of a beam search: every floor of the beam takes one more transfer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.compilation import inlined, kernel, section
from agv_scheduler.search.kernels.forecast import forecast
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    DROP,
    INDEX,
    NEVER,
    NOBODY,
    PICK,
    RUN,
    Floor,
    Genome,
    Indices,
    Records,
    Tables,
    record,
)
from agv_scheduler.search.kernels.rules import arrival, copy_floor, part_ready_at, room_ready_at
from agv_scheduler.search.kernels.way_out import (
    NO_WAY_OUT,
    advance,
    find_way_out,
    has_steps,
    skip_needless,
)

BRANCH = record(score=np.float64, start=np.float64, parent=INDEX, job=INDEX, vehicle=INDEX)


class Beam(NamedTuple):
    """The working arrays of a beam search."""

    parent: Floor
    child: Floor
    # The stations are fixed. The order is only working space.
    genome: Genome
    jobs: Indices
    way_out: Records
    # For each waiting job, one that is just like it and enters first; or NOBODY.
    twins: Indices
    stages: Records
    machines: Records
    weights: Records
    # A hash table of the best branch to each kind of floor.
    branches: Records


@inlined
def _grow(tables: Tables, floor: Floor, assignments: Records, job: int, vehicle: int) -> None:
    """Take a transfer, then every run that can be taken; the local search reorders those."""
    if job != NOBODY:
        advance(tables, floor, assignments, job, vehicle)
    for other in range(INDEX(len(floor.parts))):
        part = floor.parts[other]
        while has_steps(tables, floor, other) and tables.steps[part.next_step].kind == RUN:
            if not advance(tables, floor, assignments, other, vehicle):
                break


@section
def _offer(
    tables: Tables, beam: Beam, parent: int, penalty: float, job: int, vehicle: int, start: float
) -> None:
    assignments = beam.genome.assignments
    copy_floor(beam.parent, beam.child)
    _grow(tables, beam.child, assignments, job, vehicle)
    score, key = forecast(
        tables, beam.child, assignments, beam.stages, beam.machines, beam.weights[0], start
    )
    branch = beam.branches[INDEX((key >> 16) & (len(beam.branches) - 1))]
    if score + penalty < branch.score:
        branch.score, branch.start = score + penalty, start
        branch.parent, branch.job, branch.vehicle = parent, job, vehicle


@kernel
def widen(
    tables: Tables,
    beam: Beam,
    chosen: Records,
    memories: NDArray[np.int64],
    next_memories: NDArray[np.int64],
) -> None:
    """Follow the `chosen` branches from `memories` to `next_memories`, and offer their branches.

    Transfers are taken in the order of their starts, so each plan is reached in one way.
    """
    floor, assignments = beam.parent, beam.genome.assignments
    for row in range(len(chosen)):
        branch = chosen[row]
        for word in range(INDEX(len(floor.memory))):
            floor.memory[word] = memories[branch.parent, word]
        if branch.job == NOBODY:
            for job in range(INDEX(len(floor.parts))):
                skip_needless(tables, floor, assignments, job)
        _grow(tables, floor, assignments, branch.job, branch.vehicle)
        for word in range(INDEX(len(floor.memory))):
            next_memories[row, word] = floor.memory[word]
        penalty = beam.weights[0].for_no_way_out
        if penalty > 0:
            copy_floor(floor, beam.child)
            if find_way_out(tables, beam.child, assignments, beam.jobs, beam.way_out) != NO_WAY_OUT:
                penalty = 0.0

        for job in range(INDEX(len(floor.parts))):
            if not has_steps(tables, floor, job):
                continue
            part, twin = floor.parts[job], beam.twins[job]
            step, ready_at, place = tables.steps[part.next_step], NEVER, part.holder
            if step.kind == DROP:
                place = assignments[step.stage].station
                ready_at = room_ready_at(floor, place)
            elif step.kind == PICK and (twin == NOBODY or floor.parts[twin].phase != AT_SOURCE):
                ready_at = part_ready_at(tables, floor, job)
            if ready_at == NEVER:
                continue
            for vehicle in range(INDEX(len(floor.vehicles))):
                has_room = floor.vehicles[vehicle].room >= tables.jobs[job].size
                if part.holder == vehicle if step.kind == DROP else has_room:
                    start = max(ready_at, arrival(tables, floor, vehicle, place))
                    if start >= branch.start:
                        _offer(tables, beam, row, penalty, job, vehicle, start)
