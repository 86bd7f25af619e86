"""Raises the alarms: what needs a person, and what that person can do.

Alarms are not stored. Each is worked out from the present state, so it ends with its cause.
"""

from collections.abc import Iterator

from agv_scheduler.dispatch.protocol.commands import Goal, JobPhase, describe_action
from agv_scheduler.dispatch.protocol.status import Alarm, AlarmKind
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.search.replanning import Deadlock

_PLACE_IT = "put it in a depot and call place_part"


def shop_alarms(shop: TrackedShop, deadlock: Deadlock | None) -> Iterator[Alarm]:
    """Yield the alarms for a deadlock, and for each vehicle, station and job."""
    if deadlock is not None:
        yield _deadlock_alarm(deadlock)
    for vehicle in shop.vehicles.values():
        yield from _vehicle_alarms(vehicle)
    for name, station in shop.work_stations.items():
        if name not in shop.stations_out_of_service:
            yield from _station_alarms(station)
    for part in shop.open_jobs.values():
        yield from _job_alarms(shop, part)


def journal_alarms(save_error: str | None, room_error: str | None) -> Iterator[Alarm]:
    """Yield the alarm for a journal that cannot be written, or that has no room for new jobs."""
    remedy = "make room on its disk, or check the disk"
    if save_error:
        text = f"{save_error}; no job is taken, and no goal is given"
        yield Alarm(AlarmKind.JOURNAL_FAILED, "", text, remedy)
    elif room_error:
        text = f"{room_error}; open jobs go on for now, and new ones are refused"
        yield Alarm(AlarmKind.JOURNAL_FAILED, "", text, remedy)


def _deadlock_alarm(deadlock: Deadlock) -> Alarm:
    names = " and ".join(map(repr, deadlock.to_take_out))
    return Alarm(
        AlarmKind.DEADLOCK,
        next(iter(deadlock.to_take_out), ""),
        f"no vehicle has the room to free the shop ({', '.join(deadlock.waits)})",
        f"take out {names}, {_PLACE_IT}",
    )


def _vehicle_alarms(vehicle: TrackedVehicle) -> Iterator[Alarm]:
    name, goal = vehicle.vehicle.id, vehicle.goal
    on_its_way = f", on its way to {_describe(goal)}" if goal else ""
    again = "" if vehicle.in_service else " again"
    last_resort = (
        f"; if it cannot go on, stop it and take it out of service{again}, to free its dock"
    )
    if vehicle.watchdog.is_silent and (vehicle.in_service or goal):
        text = _describe_silence(name, has_reported=vehicle.report is not None)
        remedy = f"check its controller and its network{last_resort if goal else ''}"
        yield Alarm(AlarmKind.VEHICLE_SILENT, name, text + on_its_way, remedy)
    elif vehicle.is_stalled:
        text = f"{name!r} makes no progress{on_its_way}"
        yield Alarm(AlarmKind.VEHICLE_STALLED, name, text, f"clear its way{last_resort}")
    elif vehicle.is_held and vehicle.in_service:
        text = f"{name!r} failed {vehicle.failure_count} goals in a row ({vehicle.failure_message})"
        if vehicle.failed_goal:
            text += f", the last to {_describe(vehicle.failed_goal)}"
        remedy = "mend the cause, then put it in service or have its controller report no goal"
        yield Alarm(AlarmKind.VEHICLE_HELD, name, text, remedy)
    elif vehicle.follows_withdrawn_goal and vehicle.in_service:
        text = f"{name!r} still follows a goal that was withdrawn"
        yield Alarm(AlarmKind.VEHICLE_STALLED, name, text, "end that goal on its controller")
    if halt_reason := vehicle.halt_reason:
        for part in vehicle.parts:
            text = f"{part.job.id!r} is stranded on {name!r}, which {halt_reason}"
            yield Alarm(AlarmKind.PART_STRANDED, part.job.id, text, f"wait, or {_PLACE_IT}")
    for unknown_part in vehicle.unknown_parts:
        text = f"{name!r} carries {unknown_part!r}, which it was not told to pick"
        yield Alarm(AlarmKind.UNKNOWN_PART, name, text, "take it off")


def _station_alarms(station: TrackedStation) -> Iterator[Alarm]:
    name = station.station.id
    if station.watchdog.is_silent:
        text = _describe_silence(name, has_reported=station.report is not None)
        yield Alarm(AlarmKind.STATION_SILENT, name, text, "check its controller and its network")
    elif station.is_down:
        text = f"the machine of {name!r} is down"
        yield Alarm(AlarmKind.MACHINE_DOWN, name, text, "repair it, or move its parts by hand")
    elif station.is_stalled:
        text = f"the machine of {name!r} makes no progress"
        yield Alarm(AlarmKind.STATION_STALLED, name, text, "check the machine and its orders")
    for unknown_part in station.unknown_parts:
        text = f"{name!r} holds {unknown_part!r}, which was not sent there"
        remedy = "take it out, or call place_part if it is an open job's"
        yield Alarm(AlarmKind.UNKNOWN_PART, name, text, remedy)


def _job_alarms(shop: TrackedShop, part: TrackedJob) -> Iterator[Alarm]:
    name = part.job.id
    if part.phase is JobPhase.MISSING:
        text = f"{name!r} is gone from {part.location!r}"
        remedy = f"put it back, or {_PLACE_IT}, or cancel its job"
        yield Alarm(AlarmKind.PART_MISSING, name, text, remedy)
    elif name in shop.unpickable_jobs:
        text = f"two vehicles have failed to pick {name!r} at {part.location!r}"
        remedy = "check that it is there and call place_part, or cancel its job"
        yield Alarm(AlarmKind.PART_MISSING, name, text, remedy)


def _describe(goal: Goal) -> str:
    return describe_action(goal.action, goal.job, goal.station)


def _describe_silence(name: str, has_reported: bool) -> str:
    return f"{name!r} has stopped reporting" if has_reported else f"{name!r} has not reported"
