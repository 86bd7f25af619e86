"""Believe a station or a vehicle whose reports differ from the ledger for longer than any lag."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from agv_scheduler.dispatch.protocol.commands import JobPhase, OrderedRun
from agv_scheduler.dispatch.protocol.events import MachineStatus, StationReport
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.model import Run
from agv_scheduler.model.station_rules import runs_by_order

_SEAT_WORDS = {
    JobPhase.IN_INPUT: "in the input of",
    JobPhase.ON_MACHINE: "on the machine of",
    JobPhase.IN_OUTPUT: "in the output of",
}


class _Sighting(NamedTuple):
    part: TrackedJob
    seat: JobPhase
    # The operation that it must be at, to be there.
    operation: int


def reconcile_station(ledger: Ledger, station: TrackedStation, now: float) -> None:
    if (report := station.report) is None:
        return
    station.pulse.doubt(() if station.shows_transfer else _doubts(ledger, station, report))
    if station.pulse.is_to_be_believed and not (station.expected or station.collected):
        believe_station(ledger, station, report, now)


def believe_station(
    ledger: Ledger, station: TrackedStation, report: StationReport, now: float
) -> None:
    """Seat the station's parts as the report has them. No transfer may be ordered there."""
    here, doubts = station.station.id, _doubts(ledger, station, report)
    sightings = list(_sightings(ledger, station, report))
    seen = {sighting.part for sighting in sightings}
    for part in station.parts:
        if part not in seen:
            _let_go(ledger, station, part, now)
    for sighting in sightings:
        if sighting.part.job.id in doubts:
            ledger.upsets.append(_describe(sighting, station))
    for sighting in sightings:
        _seat(ledger, station, sighting, report, now)
    station.leaving.clear()
    for name in sorted(set(station.strangers) - station.settled_strangers):
        ledger.upsets.append(f"{here!r} holds {name!r}, which was not sent there")
    station.settled_strangers = set(station.strangers)
    station.pulse.doubt(())
    station.follow_report(now)


def reconcile_vehicle(ledger: Ledger, vehicle: TrackedVehicle, now: float) -> None:
    name, goal = vehicle.vehicle.id, vehicle.goal
    # A controller that never lists its parts is not taken to have lost them.
    gone = [
        part
        for part in vehicle.parts
        if part.was_aboard and not vehicle.lists(part.job.id) and ledger.handler_of(part) is None
    ]
    load = [part for part in vehicle.parts if part not in gone]
    load += [ledger.open_jobs[goal.job]] if goal and goal.action == "pick" else []
    room, found = vehicle.vehicle.capacity - sum(part.job.size for part in load), []
    for stranger in vehicle.strangers:
        part = ledger.open_jobs.get(stranger)
        if part and part.job.size <= room and _is_unclaimed(ledger, part):
            room -= part.job.size
            found.append(part)
    vehicle.pulse.doubt(part.job.id for part in [*gone, *found])
    if not vehicle.pulse.is_to_be_believed:
        return
    for part in gone:
        _lose(ledger, part, now)
    for part in found:
        picked_at = part.place if part.phase is JobPhase.IN_OUTPUT else None
        ledger.detach(part)
        ledger.upsets.append(f"{part.job.id!r} is on {name!r}, which was not told to pick it")
        if part.operation == len(part.job.operations) and part.job.sink is None:
            ledger.move(part, JobPhase.DONE, name, now)
        else:
            ledger.put_on_board(part, vehicle, picked_at, now)
    vehicle.pulse.doubt(())


def _is_still_reported(ledger: Ledger, part: TrackedJob) -> bool:
    if part.phase is JobPhase.ON_VEHICLE:
        return ledger.vehicles[part.place].lists(part.job.id)
    station = ledger.stations[part.place] if part.is_inside else None
    return station is not None and part.job.id in station.listed and not station.pulse.is_silent


def _is_unclaimed(ledger: Ledger, part: TrackedJob) -> bool:
    return ledger.handler_of(part) is None and not _is_still_reported(ledger, part)


def _lose(ledger: Ledger, part: TrackedJob, now: float) -> None:
    ledger.upsets.append(f"{part.job.id!r} is gone from {part.place!r}")
    ledger.detach(part)
    ledger.move(part, JobPhase.MISSING, part.place, now)


def _let_go(ledger: Ledger, station: TrackedStation, part: TrackedJob, now: float) -> None:
    """A job that ends on the machine may have come and gone between two reports."""
    is_absent = part.job.id not in station.listed and not part.has_vanished
    had_time = part.was_listed or now >= part.moved_at + part.run_duration(part.place)
    if not (part.leaves_after_run and is_absent and had_time):
        _lose(ledger, part, now)
        return
    ledger.upsets.append(f"{part.job.id!r} is taken to have ended at {part.place!r}")
    part.run_is_finished = True
    ledger.detach(part)
    ledger.move(part, JobPhase.DONE, part.place, now)


def _doubts(ledger: Ledger, station: TrackedStation, report: StationReport) -> set[str]:
    doubts = {part.job.id for part in station.parts if not _agrees(station, part, report)}
    if station.station.is_fifo:
        for parts, listed in ((station.input, report.input), (station.output, report.output)):
            ours = [part.job.id for part in parts if part.job.id in listed]
            theirs = [name for name in listed if name in ours]
            doubts |= {name for name, other in zip(ours, theirs, strict=True) if name != other}
    if strangers := set(station.strangers):
        known = {sighting.part.job.id for sighting in _sightings(ledger, station, report)}
        doubts |= strangers - (station.settled_strangers - known)
    return doubts | station.leaving


def _agrees(station: TrackedStation, part: TrackedJob, report: StationReport) -> bool:
    name, is_unstarted = part.job.id, part.run in station.unstarted
    if part.phase is JobPhase.IN_OUTPUT:
        return name in report.output
    if part.phase is JobPhase.ON_MACHINE:
        return name == report.machine or (
            name in report.input and is_unstarted and not report.machine
        )
    is_next = is_unstarted and station.machine is None and part is station.input[0]
    return name in report.input or (name == report.machine and is_next)


def _sightings(
    ledger: Ledger, station: TrackedStation, report: StationReport
) -> Iterator[_Sighting]:
    """The listed parts that can be open jobs', as far as the buffers have places for them."""
    own = set(station.parts)
    for seat, names, places in (
        (JobPhase.IN_OUTPUT, report.output, station.station.output_capacity),
        (JobPhase.ON_MACHINE, (report.machine or "",), 1),
        (JobPhase.IN_INPUT, report.input, station.station.input_capacity),
    ):
        for name in names[:places]:
            part = ledger.open_jobs.get(name)
            if part is None or not (part in own or _is_unclaimed(ledger, part)):
                continue
            operation = _operation_at(part, station.station.id, seat, part in own)
            if operation is not None:
                yield _Sighting(part, seat, operation)


def _operation_at(part: TrackedJob, here: str, seat: JobPhase, is_own: bool) -> int | None:
    operations, done = part.job.operations, part.operation
    is_unprocessed = is_own and part.phase is not JobPhase.IN_OUTPUT
    came_from_here = not is_unprocessed and done > 0 and here in operations[done - 1]
    if seat is JobPhase.IN_OUTPUT and (ordered := _run_ordered_at(part, here)):
        done += ordered.run.operation_count
    elif seat is not JobPhase.IN_OUTPUT or not came_from_here:
        first = next((at for at in range(done, len(operations)) if here in operations[at]), None)
        if first is None or seat is not JobPhase.IN_OUTPUT:
            return first
        done = first + 1
    return done + _only_here(operations[done:], here)


def _run_ordered_at(part: TrackedJob, here: str) -> OrderedRun | None:
    if part.run is not None:
        return part.run if part.place == here else None
    return part.cut_run if part.cut_at == here else None


def _only_here(operations: tuple[dict[str, float], ...], here: str) -> int:
    return len(list(takewhile(lambda choices: choices.keys() == {here}, operations)))


def _describe(sighting: _Sighting, station: TrackedStation) -> str:
    part, here = sighting.part, station.station.id
    text = f"{part.job.id!r} is {_SEAT_WORDS[sighting.seat]} {here!r}"
    if part in station.parts:
        return f"{text}, out of turn"
    skipped = sighting.operation - part.operation
    return f"{text}, with {skipped} more operation(s) taken as done" if skipped else text


def _seat(
    ledger: Ledger, station: TrackedStation, sighting: _Sighting, report: StationReport, now: float
) -> None:
    """Put the part at the end of its buffer, so that seating them all gives the report's order."""
    part, seat, here = sighting.part, sighting.seat, station.station.id
    is_own = part in station.parts
    if is_own and seat is part.phase is JobPhase.ON_MACHINE:
        return
    ordered = _run_ordered_at(part, here) if sighting.operation == part.operation else None
    # An order stands once it is given: the station may start it before it hears of a withdrawal.
    stands = seat is JobPhase.IN_INPUT and ordered in station.unstarted
    ledger.detach(part)
    part.operation, part.was_listed = sighting.operation, True
    if seat is JobPhase.IN_OUTPUT:
        if part.operation == len(part.job.operations) and part.job.sink is None:
            seat = JobPhase.DONE
        else:
            station.output.append(part)
    elif seat is JobPhase.IN_INPUT:
        station.input.append(part)
    else:
        station.machine = part
    if stands and ordered:
        part.run = ordered
        station.unstarted.append(ordered)
    elif seat is JobPhase.ON_MACHINE or (
        seat is JobPhase.IN_INPUT and not runs_by_order(station.station)
    ):
        part.run = ledger.new_run(part, ordered.run if ordered else _shortest_run(part, here))
        is_started = report.machine_status in (MachineStatus.WORKING, MachineStatus.FINISHED)
        if seat is JobPhase.IN_INPUT or not is_started:
            station.unstarted.append(part.run)
            station.has_new_order = True
    ledger.move(part, seat, here, now)


def _shortest_run(part: TrackedJob, here: str) -> Run:
    """What a station does without an order: the operations that no other can do."""
    count = 1 + _only_here(part.job.operations[part.operation + 1 :], here)
    leaves = part.operation + count == len(part.job.operations) and part.job.sink is None
    return Run(operation_count=count, afterwards="leave" if leaves else "output")
