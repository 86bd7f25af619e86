"""Check the shop's reports, and apply them and the ticks to the tracked state."""

from collections import Counter

from agv_scheduler.dispatch.protocol.commands import Notice
from agv_scheduler.dispatch.protocol.events import (
    AvailabilityReport,
    GoalStatus,
    Report,
    StationCounts,
    StationReport,
    VehicleReport,
)
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.dispatch.state.watchdog import Watchdog
from agv_scheduler.dispatch.tracking.count_only import report_from_counts
from agv_scheduler.dispatch.tracking.reconciliation import reconcile_station, reconcile_vehicle
from agv_scheduler.model.fields import unknown_name
from agv_scheduler.model.limits import MAX_JOBS

# Stands for a mismatch that is about no part in particular.
_COUNTS_MISMATCH = ""


class _BadReportError(ValueError):
    """A report that cannot be true, or is out of date."""


def apply_report(shop: TrackedShop, report: Report, now: float) -> Notice | None:
    """Apply a report to the tracked state, or drop it if it cannot be true or is out of date.

    Returns a notice for a report that is dropped, or that tells of a failed goal.
    """
    try:
        if isinstance(report, StationReport):
            _apply_station_report(shop, report, now)
        elif isinstance(report, StationCounts):
            _apply_counts(shop, report, now)
        elif isinstance(report, AvailabilityReport):
            _apply_availability(shop, report)
        else:
            return _apply_vehicle_report(shop, report, now)
    except _BadReportError as error:
        text = f"dropped a report from {_sender(report)!r}: {error}"
        return Notice(f"bad {type(report).__name__}", text)
    return None


def apply_tick(shop: TrackedShop, seconds: float, now: float) -> None:
    """Let wall-clock time pass for the watchdogs of all stations and vehicles."""
    for station in shop.work_stations.values():
        station.tick(seconds, now)
    for vehicle in shop.vehicles.values():
        vehicle.tick(seconds, now)
        if vehicle.watchdog.is_silent:
            _complete_transfer_by_station(shop, vehicle, now)


def _complete_transfer_by_station(shop: TrackedShop, vehicle: TrackedVehicle, now: float) -> None:
    """End a silent vehicle's transfer if the station shows it done, to free the dock for others."""
    goal = vehicle.goal
    if goal is None or not goal.is_transfer:
        return
    station = shop.work_stations.get(goal.station)
    if station is not None and station.shows_transfer_done:
        part = shop.open_jobs[goal.job]
        shop.complete_goal(vehicle, goal, now)
        vehicle.withdrawn_goal_id = goal.id
        part.was_listed_by_vehicle = True
        shop.disruptions.append(f"{goal.station!r} shows the {goal.action} of {goal.job!r} done")


def _apply_station_report(shop: TrackedShop, report: StationReport, now: float) -> None:
    station = _work_station(shop, report.station)
    _require_distinct(report.parts)
    _require_newest(station.watchdog, report)
    station.counted_parts, station.counts_fit = None, True
    station.apply_report(report, now)
    reconcile_station(shop, station, now)


def _apply_counts(shop: TrackedShop, counts: StationCounts, now: float) -> None:
    station = _work_station(shop, counts.station)
    if not station.station.is_fifo:
        raise _BadReportError("counts do not tell which part is where at an `any` station")
    for field, value, most in (
        ("input", counts.input, MAX_JOBS),
        ("machine", counts.machine, 1),
        ("output", counts.output, MAX_JOBS),
    ):
        if not 0 <= value <= most:
            raise _BadReportError(f"{field}: {value} is not a count from 0 to {most:,}")
    _require_newest(station.watchdog, counts)
    if (report := report_from_counts(station, counts)) is None:
        station.watchdog.set_mismatches([_COUNTS_MISMATCH])
    else:
        station.apply_report(report, now)
        reconcile_station(shop, station, now)


def _apply_availability(shop: TrackedShop, report: AvailabilityReport) -> None:
    vehicle = _vehicle(shop, report.vehicle)
    _require_newest(vehicle.availability_watchdog, report)
    vehicle.availability, vehicle.availability_reason = report.availability, report.reason


def _apply_vehicle_report(shop: TrackedShop, report: VehicleReport, now: float) -> Notice | None:
    vehicle = _vehicle(shop, report.vehicle)
    if report.station not in shop.all_stations:
        raise _BadReportError(unknown_name("station", report.station, shop.all_stations))
    _require_distinct(list(report.parts))
    _require_newest(vehicle.watchdog, report)
    goal, failures_before = vehicle.goal, vehicle.failure_count
    outcome = vehicle.apply_report(report, now)
    if goal and outcome is GoalStatus.DONE:
        shop.complete_goal(vehicle, goal, now)
    elif goal and outcome is GoalStatus.FAILED:
        shop.free_dock(goal)
        vehicle.close_as_failed(report, now)
        if goal.action == "pick" and goal.station not in shop.work_stations:
            _check_for_unpickable_part(shop, goal.job)
    reconcile_vehicle(shop, vehicle, now)
    if goal is None or vehicle.failure_count <= failures_before:
        return None
    text = f"{report.vehicle!r} failed to {goal.action} at {goal.station!r}: {report.message}"
    return Notice(f"failed {report.vehicle}", text)


def _check_for_unpickable_part(shop: TrackedShop, job: str) -> None:
    """Blame the part instead of the vehicles, once two are held for failing to pick it.

    Depots do not report, so a part that is missing from one shows only as failed picks.
    """
    held = [
        vehicle
        for vehicle in shop.vehicles.values()
        if vehicle.is_held and vehicle.failed_goal and vehicle.failed_goal.job == job
    ]
    if len(held) > 1:
        shop.unpickable_jobs.add(job)
        for vehicle in held:
            vehicle.clear_failures_once()


def _sender(report: Report) -> str:
    return report.station if isinstance(report, StationReport | StationCounts) else report.vehicle


def _work_station(shop: TrackedShop, name: str) -> TrackedStation:
    if name not in shop.work_stations:
        raise _BadReportError(unknown_name("work station", name, shop.work_stations))
    return shop.work_stations[name]


def _vehicle(shop: TrackedShop, name: str) -> TrackedVehicle:
    if name not in shop.vehicles:
        raise _BadReportError(unknown_name("vehicle", name, shop.vehicles))
    return shop.vehicles[name]


def _require_distinct(names: list[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise _BadReportError(f"it lists {twice[0]!r} twice")


def _require_newest(watchdog: Watchdog, report: Report) -> None:
    if not watchdog.accept(report.stamp):
        raise _BadReportError("it is older than the last one")
