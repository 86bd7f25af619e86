"""Converts the shop's events to messages, and back."""

from collections import Counter

from pydantic import ValidationError

from agv_scheduler import msg
from agv_scheduler.dispatch.protocol.events import (
    Availability,
    AvailabilityReport,
    GoalStatus,
    JobArrived,
    MachineStatus,
    StationCounts,
    StationReport,
    TrafficReport,
    VehicleReport,
)
from agv_scheduler.model import Job
from agv_scheduler.model.fields import describe_errors
from agv_scheduler.ros.conversions.fields import (
    BadMessageError,
    ConstantMap,
    header_at,
    to_optional_stamp,
    to_seconds,
    to_stamp,
)

_MACHINE_STATUSES = ConstantMap(msg.BufferState, "MACHINE", MachineStatus)
_GOAL_STATUSES = ConstantMap(msg.VehicleState, "GOAL", GoalStatus)
_AVAILABILITIES = ConstantMap(msg.VehicleAvailability, "AVAILABILITY", Availability)


def write_job_arrival(job: Job, now: float) -> msg.JobArrival:
    """Convert a job's arrival to its message."""
    return msg.JobArrival(
        header=header_at(now),
        id=job.id,
        operations=[_write_operation(choices) for choices in job.operations],
        size=job.size,
        release=to_stamp(job.release),
        source=job.source,
        sink=job.sink or "",
        no_sink=job.sink is None,
        due=to_optional_stamp(job.due),
        priority=float(job.priority),
    )


def _write_operation(choices: dict[str, float]) -> msg.JobOperation:
    return msg.JobOperation(
        choices=[
            msg.OperationChoice(station=station, duration=float(duration))
            for station, duration in choices.items()
        ]
    )


def read_job_arrival(message: msg.JobArrival) -> JobArrived:
    """Convert a message to a job's arrival."""
    if message.no_sink and message.sink:
        raise BadMessageError(f"sink: {message.sink!r} is given although no_sink is set")
    try:
        job = Job(
            id=message.id,
            operations=tuple(
                _read_operation(index, operation)
                for index, operation in enumerate(message.operations)
            ),
            size=message.size,
            release=to_seconds(message.release),
            source=message.source,
            sink=None if message.no_sink else message.sink,
            due=to_seconds(message.due) or None,
            priority=message.priority,
        )
    except ValidationError as error:
        raise BadMessageError(describe_errors(error)) from None
    return JobArrived(job)


def _read_operation(index: int, operation: msg.JobOperation) -> dict[str, float]:
    for station, count in Counter(choice.station for choice in operation.choices).items():
        if count > 1:
            raise BadMessageError(f"operations.{index}: {station!r} is listed {count} times")
    return {choice.station: choice.duration for choice in operation.choices}


def write_buffer_state(report: StationReport) -> msg.BufferState:
    """Convert a work station's report to its message."""
    return msg.BufferState(
        header=header_at(report.stamp),
        station=report.station,
        input=list(report.input),
        machine=report.machine or "",
        machine_status=_MACHINE_STATUSES.code(report.machine_status),
        output=list(report.output),
        last_run_id=report.last_run_id,
    )


def read_buffer_state(message: msg.BufferState) -> StationReport:
    """Convert a message to a work station's report."""
    return StationReport(
        station=message.station,
        input=tuple(message.input),
        machine=message.machine or None,
        machine_status=_MACHINE_STATUSES.value(message.machine_status, "machine_status"),
        output=tuple(message.output),
        last_run_id=message.last_run_id,
        stamp=to_seconds(message.header.stamp),
    )


def write_buffer_counts(counts: StationCounts) -> msg.BufferCounts:
    """Convert a count-only station's report to its message."""
    return msg.BufferCounts(
        header=header_at(counts.stamp),
        station=counts.station,
        input=counts.input,
        machine=counts.machine,
        machine_status=_MACHINE_STATUSES.code(counts.machine_status),
        output=counts.output,
        last_run_id=counts.last_run_id,
    )


def read_buffer_counts(message: msg.BufferCounts) -> StationCounts:
    """Convert a message to a count-only station's report."""
    return StationCounts(
        station=message.station,
        input=message.input,
        machine=message.machine,
        machine_status=_MACHINE_STATUSES.value(message.machine_status, "machine_status"),
        output=message.output,
        last_run_id=message.last_run_id,
        stamp=to_seconds(message.header.stamp),
    )


def write_vehicle_state(report: VehicleReport) -> msg.VehicleState:
    """Convert a vehicle's report to its message."""
    return msg.VehicleState(
        header=header_at(report.stamp),
        vehicle=report.vehicle,
        station=report.station,
        parts=list(report.parts),
        goal_id=report.goal_id,
        goal_status=_GOAL_STATUSES.code(report.goal_status),
        message=report.message,
    )


def read_vehicle_state(message: msg.VehicleState) -> VehicleReport:
    """Convert a message to a vehicle's report."""
    return VehicleReport(
        vehicle=message.vehicle,
        station=message.station,
        parts=tuple(message.parts),
        goal_id=message.goal_id,
        goal_status=_GOAL_STATUSES.value(message.goal_status, "goal_status"),
        message=message.message,
        stamp=to_seconds(message.header.stamp),
    )


def write_vehicle_availability(report: AvailabilityReport) -> msg.VehicleAvailability:
    """Convert a vehicle's availability to its message."""
    return msg.VehicleAvailability(
        header=header_at(report.stamp),
        vehicle=report.vehicle,
        availability=_AVAILABILITIES.code(report.availability),
        reason=report.reason,
    )


def read_vehicle_availability(message: msg.VehicleAvailability) -> AvailabilityReport:
    """Convert a message to a vehicle's availability."""
    return AvailabilityReport(
        vehicle=message.vehicle,
        availability=_AVAILABILITIES.value(message.availability, "availability"),
        reason=message.reason,
        stamp=to_seconds(message.header.stamp),
    )


def write_vehicle_traffic(report: TrafficReport) -> msg.VehicleTraffic:
    """Convert what traffic control says of a vehicle to its message."""
    return msg.VehicleTraffic(
        header=header_at(report.stamp),
        vehicle=report.vehicle,
        node=report.node,
        seconds_to_node=float(report.seconds_to_node),
        goal_id=report.goal_id,
        seconds_to_dock=float(report.seconds_to_dock),
        is_queueing=report.is_queueing,
        held_up_by=report.held_up_by,
    )


def read_vehicle_traffic(message: msg.VehicleTraffic) -> TrafficReport:
    """Convert a message to what traffic control says of a vehicle."""
    return TrafficReport(
        vehicle=message.vehicle,
        node=message.node,
        seconds_to_node=message.seconds_to_node,
        goal_id=message.goal_id,
        seconds_to_dock=message.seconds_to_dock,
        is_queueing=message.is_queueing,
        held_up_by=message.held_up_by,
        stamp=to_seconds(message.header.stamp),
    )
