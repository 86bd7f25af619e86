"""The rules of the shop: when a step can start, and what it changes.

Machines work ahead as far as the steps so far allow, so a floor holds future times. A step that
has to wait for another step starts NEVER.
"""

from typing import Any

from agv_scheduler.search.compilation import inlined
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    BLOCKING,
    DONE,
    IN_INPUT,
    INDEX,
    NEVER,
    NOBODY,
    NOWHERE,
    ON_BOARD,
    PICKABLE,
    RUN,
    UNLIMITED,
    Floats,
    Floor,
    Records,
    Tables,
)


@inlined
def copy_floor(source: Floor, target: Floor) -> None:
    for word in range(INDEX(len(source.memory))):
        target.memory[word] = source.memory[word]


@inlined
def _place_free_at(buffer: Any, places: Floats) -> float:
    if buffer.capacity == UNLIMITED:
        return -NEVER
    return float(places[buffer.oldest]) if buffer.free else NEVER


@inlined
def _take_place(buffer: Any) -> None:
    if buffer.capacity > 0:
        buffer.free -= 1
        buffer.oldest = (
            buffer.ring_begin if buffer.oldest == buffer.ring_last else buffer.oldest + 1
        )


@inlined
def _free_place(buffer: Any, places: Floats, time: float) -> None:
    if buffer.capacity > 0:
        places[buffer.vacant] = time
        buffer.vacant = (
            buffer.ring_begin if buffer.vacant == buffer.ring_last else buffer.vacant + 1
        )
        buffer.free += 1


@inlined
def _earliest_wip_place(floor: Floor) -> int:
    totals = floor.totals[0]
    earliest = totals.wip_ring + 0
    for place in range(totals.wip_ring + 1, totals.wip_ring + totals.wip_free):
        if floor.places[place] < floor.places[earliest]:
            earliest = place
    return int(earliest)


@inlined
def _finish_job(tables: Tables, floor: Floor, job: int, time: float) -> None:
    totals, terms = floor.totals[0], tables.jobs[job]
    floor.parts[job].phase, floor.parts[job].holder = DONE, NOBODY
    totals.makespan = max(totals.makespan, time)
    totals.lateness += terms.weight * max(time - terms.due, 0.0)
    totals.overrun += max(time - terms.deadline, 0.0)
    if totals.wip_limited:
        floor.places[totals.wip_ring + totals.wip_free] = time
        totals.wip_free += 1


@inlined
def try_to_clear(floor: Floor, station: Any, job: int) -> None:
    """Move a finished part to the output, or leave it blocking the machine."""
    part = floor.parts[job]
    station.blocker = job
    part.phase = BLOCKING
    if station.output.capacity != 0:
        cleared = max(part.ready_at, _place_free_at(station.output, floor.places))
        if cleared == NEVER:
            return
        _take_place(station.output)
        part.ready_at = station.machine_free_at = floor.times[INDEX(part.stage - 1)].cleared = (
            cleared
        )
        station.blocker = NOBODY
    part.phase = PICKABLE
    part.ticket = station.tickets_issued
    station.tickets_issued += station.is_fifo


@inlined
def process(tables: Tables, floor: Floor, assignments: Records, job: int, start: float) -> None:
    """Run the part's operations at its station from `start`, and send it on if it can go."""
    part = floor.parts[job]
    place = part.holder
    station = floor.stations[place]
    end = start
    while True:
        times = floor.times[part.stage]
        times.run = end
        end += assignments[part.stage].duration
        times.cleared = end
        part.stage += 1
        following = assignments[part.stage].station
        if following != place or station.requeues:
            break
    part.ready_at = station.machine_free_at = end
    floor.totals[0].fingerprint += end * (job + 1.0)
    if following == NOWHERE:
        _finish_job(tables, floor, job, end)
    elif following != place:
        try_to_clear(floor, station, job)


@inlined
def run(tables: Tables, floor: Floor, assignments: Records, job: int) -> None:
    """Start the machine on a part in its input."""
    part = floor.parts[job]
    station = floor.stations[part.holder]
    start = max(part.ready_at, station.machine_free_at)
    _free_place(station.input, floor.places, start)
    process(tables, floor, assignments, job, start)


@inlined
def next_to_run(floor: Floor, place: int) -> int:
    """Take the part that the machine starts by itself off its line; NOBODY if there is none."""
    station = floor.stations[place]
    job = station.first_in_line
    if station.blocker != NOBODY or job == NOBODY:
        return NOBODY
    station.first_in_line = floor.parts[job].behind
    floor.parts[job].behind = NOBODY
    if station.first_in_line == NOBODY:
        station.last_in_line = NOBODY
    return int(job)


@inlined
def enter_input(floor: Floor, job: int, place: int, time: float) -> None:
    part, station = floor.parts[job], floor.stations[place]
    part.phase, part.holder, part.ready_at = IN_INPUT, place, time
    _take_place(station.input)
    if not station.runs_by_order:
        if station.first_in_line == NOBODY:
            station.first_in_line = job
        else:
            floor.parts[station.last_in_line].behind = job
        station.last_in_line = job


@inlined
def is_needless(floor: Floor, assignments: Records, stage: int, kind: int) -> bool:
    """Whether the chosen stations leave the step with nothing to do."""
    place = assignments[stage].station
    stays = bool(place == assignments[INDEX(stage - 1)].station)
    if kind != RUN:
        return stays
    station = floor.stations[place]
    return not station.runs_by_order or (stays and not station.requeues)


@inlined
def can_run(floor: Floor, job: int) -> bool:
    return bool(floor.stations[floor.parts[job].holder].blocker == NOBODY)


@inlined
def part_ready_at(tables: Tables, floor: Floor, job: int) -> float:
    """When a vehicle that is there could start to pick the part."""
    part = floor.parts[job]
    station = floor.stations[part.holder]
    if part.phase == PICKABLE:
        if station.is_fifo and part.ticket != station.tickets_served:
            return NEVER
        return float(max(part.ready_at, station.dock_free_at))
    if part.phase != AT_SOURCE:
        return NEVER
    ready_at = float(part.ready_at)
    if station.is_fifo:
        before = tables.jobs[job].follows
        if before != NOBODY and floor.parts[before].phase == AT_SOURCE:
            return NEVER
        ready_at = max(ready_at, station.machine_free_at)
    totals = floor.totals[0]
    if totals.wip_limited:
        if totals.wip_free == 0:
            return NEVER
        ready_at = max(ready_at, totals.last_entry_at, floor.places[_earliest_wip_place(floor)])
    return ready_at


@inlined
def room_ready_at(floor: Floor, place: int) -> float:
    """When a vehicle that is there could start to drop a part."""
    station = floor.stations[place]
    if station.input.capacity != 0:
        return float(max(station.dock_free_at, _place_free_at(station.input, floor.places)))
    if station.blocker != NOBODY:
        return NEVER
    return float(max(station.dock_free_at, station.machine_free_at))


@inlined
def arrival(tables: Tables, floor: Floor, vehicle: int, place: int) -> float:
    carrier = floor.vehicles[vehicle]
    return float(carrier.free_at + tables.travel[carrier.place, place])


@inlined
def _end_transfer(floor: Floor, vehicle: int, place: int, end: float) -> None:
    carrier, station = floor.vehicles[vehicle], floor.stations[place]
    carrier.place, carrier.free_at = place, end
    floor.totals[0].task_end_sum += end
    if station.orders_transfers:
        station.dock_free_at = end


@inlined
def pick(tables: Tables, floor: Floor, job: int, vehicle: int, start: float) -> None:
    part, carrier, totals = floor.parts[job], floor.vehicles[vehicle], floor.totals[0]
    station = floor.stations[part.holder]
    end = start + carrier.load_time
    floor.times[part.stage].pick = start
    totals.fingerprint += (end + job) * (vehicle + 1.5)
    _end_transfer(floor, vehicle, part.holder, end)
    if part.phase == AT_SOURCE:
        if station.is_fifo:
            station.machine_free_at = start
        if totals.wip_limited:
            earliest = _earliest_wip_place(floor)
            totals.wip_free -= 1
            floor.places[earliest] = floor.places[totals.wip_ring + totals.wip_free]
            totals.last_entry_at = start
    else:
        station.tickets_served += station.is_fifo
        if station.output.capacity == 0:
            station.machine_free_at = floor.times[INDEX(part.stage - 1)].cleared = end
            station.blocker = NOBODY
        else:
            _free_place(station.output, floor.places, end)
            if station.blocker != NOBODY:
                try_to_clear(floor, station, station.blocker)
    part.phase, part.holder, part.ticket = ON_BOARD, vehicle, 0
    carrier.room -= tables.jobs[job].size


@inlined
def drop(tables: Tables, floor: Floor, job: int, place: int, start: float) -> None:
    part = floor.parts[job]
    carrier = floor.vehicles[part.holder]
    end = start + carrier.unload_time
    floor.times[part.stage].drop = start
    floor.totals[0].fingerprint += end * (place + 0.25)
    _end_transfer(floor, part.holder, place, end)
    carrier.room += tables.jobs[job].size
    if floor.stations[place].is_depot:
        _finish_job(tables, floor, job, end)
    else:
        enter_input(floor, job, place, end)
