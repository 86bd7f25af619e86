"""The paper's chromosome: stations, each standing for the next transport that leaves it.

This only chooses the steps; the one decoder takes them.
"""

from agv_scheduler.search.compilation import inlined, kernel, subroutine
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    NEVER,
    NOBODY,
    NOWHERE,
    PICK,
    Floor,
    Genome,
    Indices,
    Tables,
)
from agv_scheduler.search.kernels.rules import arrival, copy_floor, part_ready_at
from agv_scheduler.search.kernels.way_out import advance, has_steps, skip_needless


@subroutine
def _take(
    tables: Tables, floor: Floor, genome: Genome, written: int, job: int, vehicle: int
) -> int:
    """Take the job's next step if it can be, and return the length of the order."""
    first_step = floor.parts[job].next_step
    advance(tables, floor, genome.assignments, job, vehicle)
    for step in range(first_step, floor.parts[job].next_step):
        genome.order[written] = step
        written += 1
    return written


@inlined
def _is_to_be_picked(tables: Tables, floor: Floor, job: int) -> bool:
    return has_steps(tables, floor, job) and tables.steps[floor.parts[job].next_step].kind == PICK


@subroutine
def _deliver(tables: Tables, floor: Floor, genome: Genome, written: int, queue: Indices) -> int:
    """Drop and run all that can be. A part whose next station is full stays on board."""
    before = -1
    while before != written:
        before = written
        for job in queue:
            if has_steps(tables, floor, job) and not _is_to_be_picked(tables, floor, job):
                written = _take(tables, floor, genome, written, job, NOBODY)
    return written


@subroutine
def _find_leavers(tables: Tables, floor: Floor, queue: Indices, leavers: Indices) -> None:
    """The part to leave each station next: the first finished, at a depot the first queued."""
    for place in range(len(leavers)):
        leavers[place] = NOBODY
    for job in queue:
        part = floor.parts[job]
        if _is_to_be_picked(tables, floor, job) and part_ready_at(tables, floor, job) < NEVER:
            rival = leavers[part.holder]
            if rival == NOBODY or (
                part.phase != AT_SOURCE and part.ready_at < floor.parts[rival].ready_at
            ):
                leavers[part.holder] = job


@inlined
def _first_there(tables: Tables, floor: Floor, job: int, multi_load: bool) -> int:
    chosen, soonest = NOBODY, NEVER
    for vehicle in range(len(floor.vehicles)):
        carrier = floor.vehicles[vehicle]
        there_at = arrival(tables, floor, vehicle, floor.parts[job].holder)
        fits = carrier.room >= tables.jobs[job].size
        if fits and (multi_load or carrier.room == carrier.capacity) and there_at < soonest:
            chosen, soonest = vehicle, there_at
    return chosen


@inlined
def _next_gene(chromosome: Indices, begin: int, place: int) -> int:
    """The first unused gene from `begin` on: any, for NOWHERE, or else that station's."""
    for position in range(begin, len(chromosome)):
        if chromosome[position] != NOWHERE and (place == NOWHERE or place == chromosome[position]):
            return position
    return len(chromosome)


@kernel
def decode_stations(
    tables: Tables,
    start: Floor,
    floor: Floor,
    genome: Genome,
    chromosome: Indices,
    queue: Indices,
    leavers: Indices,
    multi_load: bool,
) -> bool:
    """Fill in the genome's order and vehicles, using up `chromosome`. False on a deadlock.

    A gene waits while its station has no part to hand out, or no vehicle can take that part.
    """
    copy_floor(start, floor)
    written, first_unused = 0, 0
    for job in queue:
        skip_needless(tables, floor, genome.assignments, job)
        for step in range(start.parts[job].next_step, floor.parts[job].next_step):
            genome.order[written] = step
            written += 1
    while True:
        written = _deliver(tables, floor, genome, written, queue)
        _find_leavers(tables, floor, queue, leavers)
        position = first_unused = _next_gene(chromosome, first_unused, NOWHERE)
        vehicle = NOBODY
        while position < len(chromosome):
            if leavers[chromosome[position]] != NOBODY:
                vehicle = _first_there(tables, floor, leavers[chromosome[position]], multi_load)
                if vehicle != NOBODY:
                    break
            position = _next_gene(chromosome, position + 1, NOWHERE)
        if vehicle == NOBODY:
            return written == len(genome.order)
        place, carrier = chromosome[position], floor.vehicles[vehicle]
        while True:
            written = _take(tables, floor, genome, written, leavers[place], vehicle)
            chromosome[position] = NOWHERE
            _find_leavers(tables, floor, queue, leavers)
            job = leavers[place]
            if not multi_load or job == NOBODY or carrier.room < tables.jobs[job].size:
                break
            # A further part goes along if it is ready, or is worth a wait because its gene is next.
            following = _next_gene(chromosome, position, NOWHERE)
            position = _next_gene(chromosome, position, place)
            if position != following and part_ready_at(tables, floor, job) > carrier.free_at:
                break
