"""The ledger's state as the journal's rows hold it. Any change here is one of the format."""

from typing import Any, NamedTuple

from pydantic import TypeAdapter

from agv_scheduler.dispatch.protocol.commands import Goal, JobPhase, OrderedRun
from agv_scheduler.dispatch.protocol.events import Availability
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.model import Station


class JobRecord(NamedTuple):
    # What may differ from the job as it was sent.
    release: float
    priority: float
    source: str
    sink: str | None
    operations_kept: int
    # The rest are named as in TrackedJob.
    phase: JobPhase
    place: str
    operation: int
    picked_at: str | None
    run: OrderedRun | None
    run_ends_at: float | None
    run_is_finished: bool
    was_listed: bool
    was_aboard: bool
    has_vanished: bool
    moved_at: float
    cut_run: OrderedRun | None
    cut_at: str
    cancelled_to: str | None


TRACKED_JOB_FIELDS = JobRecord._fields[JobRecord._fields.index("phase") :]


class VehicleRecord(NamedTuple):
    parts: tuple[str, ...]
    goal: Goal | None
    # The rest are named as in TrackedVehicle.
    station: str
    withdrawn_id: str | None
    in_service: bool
    availability: Availability
    availability_reason: str
    failures: int
    failed_goal: Goal | None
    failure: str


TRACKED_VEHICLE_FIELDS = VehicleRecord._fields[VehicleRecord._fields.index("station") :]


class StationRecord(NamedTuple):
    # The plant's entry, to notice a change under the station's parts.
    station: Station
    input: tuple[str, ...]
    machine: str | None
    output: tuple[str, ...]
    leaving: tuple[str, ...]
    # The jobs whose run is ordered and not started.
    unstarted: tuple[str, ...]
    counted: tuple[str, ...] | None


class ShopRecord(NamedTuple):
    finished_count: int
    is_paused: bool
    stations_out_of_service: tuple[str, ...]


class ClockRecord(NamedTuple):
    time: float


AnyRecord = JobRecord | VehicleRecord | StationRecord | ShopRecord | ClockRecord
_TYPES = (JobRecord, VehicleRecord, StationRecord, ShopRecord, ClockRecord)
READERS: dict[type, TypeAdapter[Any]] = {
    record_type: TypeAdapter(record_type) for record_type in _TYPES
}
_WRITER = TypeAdapter(dict[str, object])


def as_json(record: AnyRecord) -> str:
    return _WRITER.dump_json(record._asdict()).decode()


def job_record(part: TrackedJob) -> JobRecord:
    job, tracked = part.job, (getattr(part, field) for field in TRACKED_JOB_FIELDS)
    return JobRecord(job.release, job.priority, job.source, job.sink, len(job.operations), *tracked)


def vehicle_record(vehicle: TrackedVehicle) -> VehicleRecord:
    tracked = (getattr(vehicle, field) for field in TRACKED_VEHICLE_FIELDS)
    return VehicleRecord(_names(vehicle.parts), vehicle.goal, *tracked)


def station_record(station: TrackedStation) -> StationRecord:
    return StationRecord(
        station=station.station,
        input=_names(station.input),
        machine=station.machine.job.id if station.machine else None,
        output=_names(station.output),
        leaving=tuple(sorted(station.leaving)),
        unstarted=tuple(run.job for run in station.unstarted),
        counted=None if station.counted is None else tuple(station.counted),
    )


def shop_record(ledger: Ledger) -> ShopRecord:
    out = tuple(sorted(ledger.stations_out_of_service))
    return ShopRecord(ledger.finished_count, ledger.is_paused, out)


def _names(parts: list[TrackedJob]) -> tuple[str, ...]:
    return tuple(part.job.id for part in parts)
