"""What needs a person, and what that person can do."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

from agv_scheduler.dispatch.protocol.commands import Goal, JobPhase
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.search.replanning import Deadlock

_PLACE_IT = "put it in a depot and call place_part"


class AlarmKind(Enum):
    VEHICLE_SILENT = "vehicle_silent"
    VEHICLE_STALLED = "vehicle_stalled"
    VEHICLE_HELD = "vehicle_held"
    STATION_SILENT = "station_silent"
    STATION_STALLED = "station_stalled"
    MACHINE_DOWN = "machine_down"
    PART_STRANDED = "part_stranded"
    PART_MISSING = "part_missing"
    UNKNOWN_PART = "unknown_part"
    DEADLOCK = "deadlock"
    JOURNAL_FAILED = "journal_failed"


@dataclass(frozen=True)
class Alarm:
    kind: AlarmKind
    subject: str
    text: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.text}: {self.remedy}"


def alarms_in(ledger: Ledger, deadlock: Deadlock | None) -> Iterator[Alarm]:
    if deadlock is not None:
        names = " and ".join(map(repr, deadlock.to_take_out))
        yield Alarm(
            AlarmKind.DEADLOCK,
            next(iter(deadlock.to_take_out), ""),
            f"no vehicle has the room to free the shop ({', '.join(deadlock.waits)})",
            f"take out {names}, {_PLACE_IT}",
        )
    for vehicle in ledger.vehicles.values():
        yield from _vehicle_alarms(vehicle)
    for name, station in ledger.stations.items():
        if name not in ledger.stations_out_of_service:
            yield from _station_alarms(station)
    for name, part in ledger.open_jobs.items():
        if part.phase is JobPhase.MISSING:
            yield Alarm(
                AlarmKind.PART_MISSING,
                name,
                f"{name!r} is gone from {part.place!r}",
                f"put it back, or {_PLACE_IT}, or cancel its job",
            )
        elif name in ledger.unpickable:
            text = f"two vehicles have failed to pick {name!r} at {part.place!r}"
            remedy = "check that it is there and call place_part, or cancel its job"
            yield Alarm(AlarmKind.PART_MISSING, name, text, remedy)


def _errand(goal: Goal | None) -> str:
    if goal is None:
        return ""
    action = "move to" if goal.action == "move" else f"{goal.action} {goal.job!r} at"
    return f"{action} {goal.station!r}"


def _vehicle_alarms(vehicle: TrackedVehicle) -> Iterator[Alarm]:
    name, goal = vehicle.vehicle.id, vehicle.goal
    errand = f", on its way to {_errand(goal)}" if goal else ""
    again = "" if vehicle.in_service else " again"
    if_for_long = (
        f"; if it cannot go on, stop it and take it out of service{again}, to free its dock"
    )
    if vehicle.pulse.is_silent and (vehicle.in_service or goal):
        text = f"{name!r} {'has stopped reporting' if vehicle.report else 'has not reported'}"
        remedy = f"check its controller and its network{if_for_long if goal else ''}"
        yield Alarm(AlarmKind.VEHICLE_SILENT, name, text + errand, remedy)
    elif vehicle.is_stalled:
        text = f"{name!r} makes no progress{errand}"
        yield Alarm(AlarmKind.VEHICLE_STALLED, name, text, f"clear its way{if_for_long}")
    elif vehicle.is_held and vehicle.in_service:
        text = f"{name!r} failed {vehicle.failures} goals in a row ({vehicle.failure})"
        text += f", the last to {_errand(vehicle.failed_goal)}" * bool(vehicle.failed_goal)
        remedy = "mend the cause, then put it in service or have its controller report no goal"
        yield Alarm(AlarmKind.VEHICLE_HELD, name, text, remedy)
    elif vehicle.follows_withdrawn_goal and vehicle.in_service:
        text = f"{name!r} still follows a goal that was withdrawn"
        yield Alarm(AlarmKind.VEHICLE_STALLED, name, text, "end that goal on its controller")
    if standstill := vehicle.standstill:
        for part in vehicle.parts:
            text = f"{part.job.id!r} is stranded on {name!r}, which {standstill}"
            yield Alarm(AlarmKind.PART_STRANDED, part.job.id, text, f"wait, or {_PLACE_IT}")
    for stranger in vehicle.strangers:
        text = f"{name!r} carries {stranger!r}, which it was not told to pick"
        yield Alarm(AlarmKind.UNKNOWN_PART, name, text, "take it off")


def _station_alarms(station: TrackedStation) -> Iterator[Alarm]:
    name = station.station.id
    if station.pulse.is_silent:
        text = f"{name!r} {'has stopped reporting' if station.report else 'has not reported'}"
        yield Alarm(AlarmKind.STATION_SILENT, name, text, "check its controller and its network")
    elif station.is_down:
        text = f"the machine of {name!r} is down"
        yield Alarm(AlarmKind.MACHINE_DOWN, name, text, "repair it, or move its parts by hand")
    elif station.is_stalled:
        text = f"the machine of {name!r} makes no progress"
        yield Alarm(AlarmKind.STATION_STALLED, name, text, "check the machine and its orders")
    for stranger in station.strangers:
        text = f"{name!r} holds {stranger!r}, which was not sent there"
        remedy = "take it out, or call place_part if it is an open job's"
        yield Alarm(AlarmKind.UNKNOWN_PART, name, text, remedy)
