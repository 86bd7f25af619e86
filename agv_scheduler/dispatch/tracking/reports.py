"""Check the shop's reports, and enter them in the ledger."""

from collections import Counter

from agv_scheduler.dispatch.protocol.events import (
    AvailabilityReport,
    GoalStatus,
    Report,
    StationCounts,
    StationReport,
    VehicleReport,
)
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.watchdog import Pulse
from agv_scheduler.dispatch.tracking.count_only import name_parts
from agv_scheduler.dispatch.tracking.reconciliation import reconcile_station, reconcile_vehicle
from agv_scheduler.model.fields import unknown
from agv_scheduler.model.limits import MAX_JOBS

# Stands for a doubt that is about no part in particular.
_THE_COUNTS = ""


class BadReportError(ValueError):
    """A report that cannot be true, or is out of date."""


def hear(ledger: Ledger, report: Report, now: float) -> None:
    if isinstance(report, StationReport | StationCounts):
        if (station := ledger.stations.get(report.station)) is None:
            raise BadReportError(unknown("work station", report.station, ledger.stations))
        if isinstance(report, StationCounts):
            _hear_counts(ledger, station, report, now)
        else:
            _require_distinct([*report.input, *filter(None, [report.machine]), *report.output])
            _require_newest(station.pulse, report)
            station.counted, station.counts_fit = None, True
            station.hear(report, now)
            reconcile_station(ledger, station, now)
    elif report.vehicle not in ledger.vehicles:
        raise BadReportError(unknown("vehicle", report.vehicle, ledger.vehicles))
    elif isinstance(report, AvailabilityReport):
        vehicle = ledger.vehicles[report.vehicle]
        _require_newest(vehicle.availability_pulse, report)
        vehicle.availability, vehicle.availability_reason = report.availability, report.reason
    else:
        _hear_vehicle(ledger, report, now)


def watch(ledger: Ledger, seconds: float, now: float) -> None:
    for station in ledger.stations.values():
        station.watch(seconds, now)
    for vehicle in ledger.vehicles.values():
        vehicle.watch(seconds, now)
        goal = vehicle.goal
        if goal is None or goal.action == "move" or not vehicle.pulse.is_silent:
            continue
        # The station's word ends a silent vehicle's transfer, which frees the dock for others.
        if goal.station in ledger.stations and ledger.stations[goal.station].shows_transfer:
            part = ledger.open_jobs[goal.job]
            ledger.complete_goal(vehicle, goal, now)
            vehicle.withdrawn_id = goal.id
            part.was_aboard = True
            ledger.upsets.append(f"{goal.station!r} shows the {goal.action} of {goal.job!r} done")


def _hear_counts(
    ledger: Ledger, station: TrackedStation, counts: StationCounts, now: float
) -> None:
    if not station.station.is_fifo:
        raise BadReportError("counts do not tell which part is where at an `any` station")
    for field, most in (("input", MAX_JOBS), ("machine", 1), ("output", MAX_JOBS)):
        if not 0 <= (value := getattr(counts, field)) <= most:
            raise BadReportError(f"{field}: {value} is not a count from 0 to {most:,}")
    _require_newest(station.pulse, counts)
    if (report := name_parts(station, counts)) is None:
        station.pulse.doubt([_THE_COUNTS])
    else:
        station.hear(report, now)
        reconcile_station(ledger, station, now)


def _hear_vehicle(ledger: Ledger, report: VehicleReport, now: float) -> None:
    vehicle = ledger.vehicles[report.vehicle]
    if report.station not in ledger.places:
        raise BadReportError(unknown("station", report.station, ledger.places))
    _require_distinct(list(report.parts))
    _require_newest(vehicle.pulse, report)
    goal, outcome = vehicle.goal, vehicle.hear(report, now)
    if goal and outcome is GoalStatus.DONE:
        ledger.complete_goal(vehicle, goal, now)
    elif goal and outcome is GoalStatus.FAILED:
        ledger.free_dock(goal)
        vehicle.close_as_failed(report, now)
        if goal.action == "pick" and goal.station not in ledger.stations:
            _suspect_the_part(ledger, goal.job)
    reconcile_vehicle(ledger, vehicle, now)


def _suspect_the_part(ledger: Ledger, job: str) -> None:
    """Depots do not report, so a part that is missing from one shows only as failed picks."""
    held = [
        vehicle
        for vehicle in ledger.vehicles.values()
        if vehicle.is_held and vehicle.failed_goal and vehicle.failed_goal.job == job
    ]
    if len(held) > 1:
        ledger.unpickable.add(job)
        for vehicle in held:
            vehicle.forgive_once()


def _require_distinct(names: list[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise BadReportError(f"it lists {twice[0]!r} twice")


def _require_newest(pulse: Pulse, report: Report) -> None:
    if not pulse.beat(report.stamp):
        raise BadReportError("it is older than the last one")
