"""Carry out operators' requests on the ledger."""

from math import inf

from agv_scheduler.dispatch.cancelling import carry_out_cancellations
from agv_scheduler.dispatch.protocol import requests
from agv_scheduler.dispatch.protocol.commands import JobPhase, Refusal
from agv_scheduler.dispatch.protocol.requests import Answer, Request
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.tracking.count_only import name_unknown_part
from agv_scheduler.dispatch.tracking.reconciliation import believe_station
from agv_scheduler.model import Station
from agv_scheduler.model.fields import unknown


class _RefusedError(Exception):
    def __init__(self, refusal: Refusal, message: str) -> None:
        super().__init__(message)
        self.answer = Answer(message, refusal)


def carry_out(ledger: Ledger, request: Request, now: float) -> Answer:
    try:
        return Answer(_carry_out(ledger, request, now))
    except _RefusedError as refused:
        return refused.answer


def _carry_out(ledger: Ledger, request: Request, now: float) -> str:
    match request:
        case requests.CancelJob():
            return _cancel(ledger, request, now)
        case requests.SetPriority():
            return _set_priority(ledger, request)
        case requests.SetVehicleInService():
            return _set_vehicle_in_service(ledger, request)
        case requests.SetStationInService(station=name, in_service=True):
            ledger.stations_out_of_service.discard(_station(ledger, name).id)
            for vehicle in ledger.vehicles.values():
                if vehicle.failed_goal and vehicle.failed_goal.station == name:
                    vehicle.failed_goal = None
            return f"{name!r} is in service"
        case requests.SetStationInService(station=name):
            ledger.stations_out_of_service.add(_station(ledger, name).id)
            return f"{name!r} is out of service; what is ordered there still goes ahead"
        case requests.PlacePart():
            return _place(ledger, request, now)
        case requests.SetPaused():
            ledger.is_paused = request.paused
            return "paused; what is ordered still goes ahead" if request.paused else "resumed"
        case requests.ReplanNow():
            return "a replan is due"


def _open_job(ledger: Ledger, name: str) -> TrackedJob:
    part = ledger.find(name)
    if part is None:
        raise _RefusedError(Refusal.UNKNOWN_JOB, f"unknown job {name!r}")
    if part.finished_at is not None:
        raise _RefusedError(Refusal.JOB_ENDED, f"{name!r} is already {part.phase.value}")
    return part


def _station(ledger: Ledger, name: str) -> Station:
    if name not in ledger.places:
        raise _RefusedError(Refusal.UNKNOWN_STATION, unknown("station", name, ledger.places))
    return ledger.places[name]


def _cancel(ledger: Ledger, request: requests.CancelJob, now: float) -> str:
    part = _open_job(ledger, request.job)
    depot = _station(ledger, request.depot or part.cancelled_to or part.as_sent.source)
    if not depot.depot:
        raise _RefusedError(Refusal.INVALID_VALUE, f"depot: {depot.id!r} is not a depot")
    part.cancelled_to = depot.id
    ledger.cancelling[request.job] = ledger.changed[request.job] = part
    carry_out_cancellations(ledger, now)
    if part.finished_at is not None:
        return f"{request.job!r} is cancelled"
    return f"{request.job!r} goes to {depot.id!r} once what is ordered for it is done"


def _set_priority(ledger: Ledger, request: requests.SetPriority) -> str:
    part = _open_job(ledger, request.job)
    if not 0 <= request.priority < inf:
        cause = f"priority: {request.priority} is not a finite number from 0 up"
        raise _RefusedError(Refusal.INVALID_VALUE, cause)
    part.amend(priority=float(request.priority))
    ledger.changed[request.job] = part
    return f"{request.job!r} has the priority {request.priority:g}"


def _set_vehicle_in_service(ledger: Ledger, request: requests.SetVehicleInService) -> str:
    name = request.vehicle
    if (vehicle := ledger.vehicles.get(name)) is None:
        raise _RefusedError(Refusal.UNKNOWN_VEHICLE, unknown("vehicle", name, ledger.vehicles))
    vehicle.in_service = request.in_service
    if request.in_service:
        vehicle.failures = 0
        return f"{name!r} is in service"
    if vehicle.standstill and vehicle.goal:
        ledger.withdraw_goal(vehicle)
        return f"{name!r} is out of service, and its goal is withdrawn"
    if vehicle.goal:
        return (
            f"{name!r} is out of service, but keeps its goal; if it stands, ask again at its alarm"
        )
    return f"{name!r} is out of service; if it can, it first delivers what it has on board"


def _place(ledger: Ledger, request: requests.PlacePart, now: float) -> str:
    part, place = _open_job(ledger, request.job), _station(ledger, request.station)
    name, done, station = request.job, request.operations_done, ledger.stations.get(place.id)
    if done is not None and not 0 <= done <= len(part.job.operations):
        cause = f"operations_done: {done} is not from 0 to {len(part.job.operations)}"
        raise _RefusedError(Refusal.INVALID_VALUE, cause)
    handler = ledger.handler_of(part)
    if handler and not handler.standstill:
        cause = f"{handler.vehicle.id!r} has been told to move {name!r}"
        raise _RefusedError(Refusal.PART_IN_USE, cause)
    if not _may_have_been_moved(ledger, part):
        raise _RefusedError(Refusal.PART_IN_USE, f"{part.place!r} does not report {name!r} gone")
    if station is not None:
        _require_listed(station, part, done)

    if handler:
        ledger.withdraw_goal(handler)
    ledger.detach(part)
    if done is not None:
        part.operation, part.cut_run = done, None
    ledger.upsets.append(f"{name!r} has been put at {place.id!r}")
    if station is not None:
        ledger.move(part, JobPhase.MISSING, part.place, now)
        _hand_to(ledger, station, name, now)
    elif part.operation == len(part.job.operations) and part.job.sink in (place.id, None):
        ledger.move(part, JobPhase.DONE, place.id, now)
    else:
        if (part.phase, part.place) != (JobPhase.WAITING, place.id) or part.job.release > now:
            part.amend(source=place.id, release=now)
        ledger.move(part, JobPhase.WAITING, place.id, now)
    carry_out_cancellations(ledger, now)
    return f"{name!r} is at {place.id!r}, with {part.operation} operation(s) done"


def _may_have_been_moved(ledger: Ledger, part: TrackedJob) -> bool:
    """A holder that has never listed the part cannot show that it is gone."""
    if part.phase is JobPhase.ON_VEHICLE:
        vehicle = ledger.vehicles[part.place]
        is_gone = vehicle.report is not None and part.was_aboard and not vehicle.lists(part.job.id)
        return is_gone or bool(vehicle.standstill) or not vehicle.in_service
    if not part.is_inside:
        return True
    station = ledger.stations[part.place]
    is_gone = station.report is not None and part.was_listed and part.job.id not in station.listed
    return is_gone or station.pulse.is_silent


def _require_listed(station: TrackedStation, part: TrackedJob, done: int | None) -> None:
    here, name = station.station.id, part.job.id
    done = part.operation if done is None else done
    if not any(here in choices for choices in part.job.operations[max(done - 1, 0) :]):
        cause = f"station: {here!r} can do no operation that {name!r} has left"
        raise _RefusedError(Refusal.INVALID_VALUE, cause)
    if not (name in station.listed if station.counted is None else station.strangers):
        raise _RefusedError(Refusal.INVALID_VALUE, f"station: {here!r} does not report {name!r}")


def _hand_to(ledger: Ledger, station: TrackedStation, job: str, now: float) -> None:
    """Seat the part at once if the station is otherwise at rest; else its reports soon will."""
    if named := name_unknown_part(station, job):
        station.hear(named, now)
    is_at_rest = not (station.expected or station.collected or station.leaving)
    if station.report and is_at_rest and all(part.was_listed for part in station.parts):
        believe_station(ledger, station, station.report, now)
