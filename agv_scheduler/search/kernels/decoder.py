"""The decoder: from a genome to the earliest times of its steps."""

from agv_scheduler.search.compilation import inlined, kernel, section, subroutine
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    DROP,
    INDEX,
    NEVER,
    NOBODY,
    PICK,
    RUN,
    Floats,
    Floor,
    Genome,
    Indices,
    Records,
    Tables,
)
from agv_scheduler.search.kernels.rules import (
    arrival,
    can_run,
    copy_floor,
    drop,
    is_needless,
    next_to_run,
    part_ready_at,
    pick,
    room_ready_at,
    run,
)

STUCK = -1


@inlined
def soonest_vehicle(tables: Tables, floor: Floor, job: int, ready_at: float) -> int:
    """The vehicle with room that can pick first; of equals, the one that waits least."""
    chosen, chosen_start, chosen_arrival = NOBODY, NEVER, 0.0
    for vehicle in range(len(floor.vehicles)):
        if floor.vehicles[vehicle].room >= tables.jobs[job].size:
            there_at = arrival(tables, floor, vehicle, floor.parts[job].holder)
            start = max(there_at, ready_at)
            if start < chosen_start or (start == chosen_start and there_at > chosen_arrival):
                chosen, chosen_start, chosen_arrival = vehicle, start, there_at
    return chosen


@inlined
def _try_step(tables: Tables, floor: Floor, assignments: Records, step_index: int) -> bool:
    """Take a job's next step, unless it has to wait for another job's."""
    step = tables.steps[step_index]
    job = step.job
    part = floor.parts[job]
    assignment = assignments[step.stage]
    if step.may_be_needless and is_needless(floor, assignments, step.stage, step.kind):
        part.next_step += 1
        return True
    place, starting = assignment.station, INDEX(NOBODY)
    if step.kind == PICK:
        place = part.holder
        ready_at = part_ready_at(tables, floor, job)
        if ready_at == NEVER:
            return False
        if assignment.vehicle == ANY_VEHICLE:
            assignment.vehicle = soonest_vehicle(tables, floor, job, ready_at)
        vehicle = assignment.vehicle
        if vehicle == NOBODY or floor.vehicles[vehicle].room < tables.jobs[job].size:
            return False
        pick(tables, floor, job, vehicle, max(ready_at, arrival(tables, floor, vehicle, place)))
    elif step.kind == DROP:
        ready_at = room_ready_at(floor, place)
        if ready_at == NEVER:
            return False
        drop(tables, floor, job, place, max(ready_at, arrival(tables, floor, part.holder, place)))
    elif can_run(floor, job):
        starting = INDEX(job)
    else:
        return False
    part.next_step += 1
    if step.kind != RUN:
        starting = next_to_run(floor, place)
    while starting != NOBODY:
        run(tables, floor, assignments, starting)
        starting = next_to_run(floor, place)
    return True


@subroutine
def try_step(tables: Tables, floor: Floor, assignments: Records, job: int) -> bool:
    """One step of the decoder, for callers that choose the steps as they go."""
    return _try_step(tables, floor, assignments, floor.parts[job].next_step)


@inlined
def _leave_footprint(floor: Floor, trail: Records, position: int, step: int) -> None:
    footprint, totals = trail[INDEX(position)], floor.totals[0]
    footprint.step = step
    footprint.task_end_sum, footprint.fingerprint = totals.task_end_sum, totals.fingerprint


@section
def _decode_with_waits(
    tables: Tables, floor: Floor, genome: Genome, begin: int, trail: Records, waiting: Indices
) -> int:
    """Take genes until none waits, and return the position reached, or STUCK."""
    written, waiting_count, retry = begin, 0, 0
    while written == begin or waiting_count:
        if retry < waiting_count:
            job = waiting[INDEX(retry)]
        elif written + waiting_count < len(genome.order):
            job = tables.steps[genome.order[INDEX(written + waiting_count)]].job
        else:
            return STUCK
        step = floor.parts[job].next_step
        if _try_step(tables, floor, genome.assignments, step):
            _leave_footprint(floor, trail, written, step)
            written += 1
            if retry < waiting_count:
                waiting_count -= 1
                for slot in range(retry, waiting_count):
                    waiting[INDEX(slot)] = waiting[INDEX(slot + 1)]
            retry = 0
        else:
            if retry == waiting_count:
                if waiting_count == len(waiting):
                    return STUCK
                waiting[INDEX(waiting_count)] = job
                waiting_count += 1
            retry += 1
    return written


@subroutine
def decode_range(
    tables: Tables,
    floor: Floor,
    genome: Genome,
    begin: int,
    end: int,
    trail: Records,
    waiting: Indices,
) -> int:
    """Take the steps `order[begin:end]` on `floor`, and list them in `trail` as they happen.

    A gene stands for its job's next step, so every order keeps the routes. A gene that cannot
    run yet waits until it can, which may take genes beyond `end`. Returns the position reached,
    or STUCK if a gene waits for ever or more wait than `waiting` holds. A vehicle that is left to
    the decoder's choice is written back to the genome.
    """
    written = begin
    while 0 <= written < end:
        gene = genome.order[INDEX(written)]
        # Nearly always the gene is its job's next step and can run, and this path is the short one.
        is_next = floor.parts[tables.steps[gene].job].next_step == gene
        if is_next and _try_step(tables, floor, genome.assignments, gene):
            _leave_footprint(floor, trail, written, gene)
            written += 1
        else:
            written = _decode_with_waits(tables, floor, genome, written, trail, waiting)
    return written


@kernel
def decode(
    tables: Tables, start: Floor, floor: Floor, genome: Genome, trail: Records, waiting: Indices
) -> bool:
    """Decode a genome from `start` onto `floor`. A feasible one gets the order that was taken."""
    copy_floor(start, floor)
    if decode_range(tables, floor, genome, 0, len(genome.order), trail, waiting) == STUCK:
        return False
    for position in range(len(genome.order)):
        genome.order[position] = trail[position].step
    return True


@inlined
def start_of(tables: Tables, floor: Floor, assignments: Records, step_index: int) -> float:
    """When a decoded step starts. A needless transfer counts at the end of the run before it."""
    step = tables.steps[step_index]
    times, before = floor.times[step.stage], step.stage - 1
    if step.kind == RUN:
        return float(times.run)
    if is_needless(floor, assignments, step.stage, step.kind):
        return float(floor.times[before].run + assignments[before].duration)
    return float(times.pick if step.kind == PICK else times.drop)


@kernel
def time_steps(tables: Tables, floor: Floor, genome: Genome, starts: Floats) -> None:
    """The start of each step in the order of a genome that has been decoded onto `floor`."""
    for position in range(len(genome.order)):
        starts[position] = start_of(tables, floor, genome.assignments, genome.order[position])
