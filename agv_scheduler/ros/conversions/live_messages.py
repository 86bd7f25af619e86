"""From messages to the updates of the live page."""

from collections.abc import Callable
from functools import cache
from math import isfinite
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from agv_scheduler import msg
from agv_scheduler.report.live import updates
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.fields import BadMessageError, to_seconds


@cache
def _constants(message_type: type, prefix: str) -> dict[int, str]:
    # The generated constants are properties of the metaclass.
    names = (name for name in dir(type(message_type)) if name.startswith(f"{prefix}_"))
    return {
        getattr(message_type, name): name.removeprefix(f"{prefix}_").lower()
        for name in names
        if not name.endswith("__DEFAULT")
    }


def _name(message: Any, field: str, prefix: str, otherwise: str | None = None) -> str:
    """The constant that a field holds, in lower case and without its prefix."""
    code = getattr(message, field)
    message_type: type = type(message)
    if (name := _constants(message_type, prefix).get(code, otherwise)) is None:
        raise BadMessageError(f"{field}: {code} is none of the {prefix}_ constants")
    return name


def _station(message: msg.BufferState) -> updates.StationUpdate:
    return updates.StationUpdate(
        message.station,
        updates.PartList.named(message.input),
        updates.PartList.named([message.machine] if message.machine else []),
        updates.PartList.named(message.output),
        _name(message, "machine_status", "MACHINE"),
    )


def _counts(message: msg.BufferCounts) -> updates.StationUpdate:
    for field in ("input", "machine", "output"):
        if getattr(message, field) < 0:
            raise BadMessageError(f"{field}: {getattr(message, field)} is negative")
    if message.machine > 1:
        raise BadMessageError(f"machine: it holds one part at most, not {message.machine}")
    return updates.StationUpdate(
        message.station,
        updates.PartList(message.input),
        updates.PartList(message.machine),
        updates.PartList(message.output),
        _name(message, "machine_status", "MACHINE"),
    )


def _vehicle(message: msg.VehicleState) -> updates.VehicleUpdate:
    return updates.VehicleUpdate(
        message.vehicle,
        message.station,
        message.parts,
        message.goal_id,
        _name(message, "goal_status", "GOAL"),
        message.message,
    )


def _availability(message: msg.VehicleAvailability) -> updates.AvailabilityUpdate:
    availability = _name(message, "availability", "AVAILABILITY")
    return updates.AvailabilityUpdate(message.vehicle, availability, message.reason)


def _position(message: msg.VehiclePosition) -> updates.PositionUpdate:
    for field in ("x", "y", "theta", "battery"):
        if not isfinite(getattr(message, field)):
            raise BadMessageError(f"{field}: {getattr(message, field)} is not a finite number")
    return updates.PositionUpdate(
        message.vehicle,
        message.map,
        message.x,
        message.y,
        message.theta,
        message.reserved,
        message.route,
        message.battery,
    )


def _goal(message: msg.TransportGoal) -> updates.GoalUpdate:
    return updates.GoalUpdate(
        to_seconds(message.header.stamp),
        message.id,
        message.vehicle,
        _name(message, "action", "ACTION"),
        message.station,
        message.job,
    )


def _plan(message: msg.Plan) -> updates.ReplanUpdate:
    transfers = [
        updates.TaskEntry(
            it.vehicle, _name(it, "action", "ACTION"), it.job, it.station, it.start, it.end
        )
        for it in message.tasks
    ]
    operations = [
        updates.OperationEntry(it.job, it.station, it.start, it.end, it.cleared)
        for it in message.operations
    ]
    times = [it.start + it.end for it in transfers] + [
        it.start + it.end + it.cleared for it in operations
    ]
    if not all(map(isfinite, [message.makespan, *times])):
        raise BadMessageError("a time is not a finite number")
    return updates.ReplanUpdate(
        to_seconds(message.header.stamp),
        _name(message, "outcome", "OUTCOME", otherwise="other"),
        [it.detail or _name(it, "reason", "REASON", otherwise="other") for it in message.causes],
        message.makespan,
        transfers,
        operations,
    )


def _status(message: msg.ShopStatus) -> updates.StatusUpdate:
    return updates.StatusUpdate(
        time=to_seconds(message.header.stamp),
        paused=message.paused,
        open_jobs=message.open_jobs,
        finished_jobs=message.finished_jobs,
        held_jobs=message.held_jobs,
        late_job_count=message.late_job_count,
        late_jobs=[
            updates.LateJobEntry(it.job, to_seconds(it.due), to_seconds(it.expected_finish) or None)
            for it in message.late_jobs
        ],
        # An alarm of a kind that is newer than this page is still shown.
        alarms=[
            updates.AlarmEntry(
                _name(it, "kind", "KIND", otherwise="other"), it.subject, it.text, it.remedy
            )
            for it in message.alarms
        ],
        waits=message.waits,
        vehicles_out=message.vehicles_out,
        stations_out=message.stations_out,
    )


def read_health(status: DiagnosticStatus, namespace: str) -> updates.HealthUpdate | None:
    """All cells share the diagnostics. Ours are named `/NAMESPACE/NODE: dispatch` or `: fleet`."""
    node, _, subject = status.name.rpartition(": ")
    if node.rpartition("/")[0] != namespace.rstrip("/") or subject not in ("dispatch", "fleet"):
        return None
    trouble = "" if status.level == DiagnosticStatus.OK else status.message
    is_error = status.level == DiagnosticStatus.ERROR
    if subject == "dispatch":
        return updates.HealthUpdate(trouble, is_error)
    waits = next((it.value for it in status.values if it.key == "waits"), "")
    return updates.HealthUpdate(trouble, is_error, "bridge", waits)


READERS: list[tuple[topics.Topic, Callable[[Any], updates.Update]]] = [
    (topics.SHOP_STATUS, _status),
    (topics.PLAN, _plan),
    (topics.TRANSPORT_GOALS, _goal),
    (topics.BUFFER_STATES, _station),
    (topics.BUFFER_COUNTS, _counts),
    (topics.VEHICLE_STATES, _vehicle),
    (topics.VEHICLE_AVAILABILITY, _availability),
    (topics.VEHICLE_POSITIONS, _position),
]
