"""Fill an empty ledger from a journal, or say why that cannot be done."""

import json
import sqlite3
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from agv_scheduler.dispatch.journal import records
from agv_scheduler.dispatch.journal.database import JournalError, reading
from agv_scheduler.dispatch.journal.records import READERS
from agv_scheduler.dispatch.planning.outages import Outages
from agv_scheduler.dispatch.planning.snapshot import snapshot
from agv_scheduler.dispatch.protocol.commands import JobPhase
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.model import Job, Station
from agv_scheduler.model.fields import describe_errors
from agv_scheduler.model.state_rules import require_possible
from agv_scheduler.model.station_rules import requeues, runs_by_order
from agv_scheduler.search.replanning import PlanOrder, remaining_routes


class Restored(NamedTuple):
    outline: PlanOrder | None
    # Of the last write, on the shop's clock.
    time: float


class _MisfitError(Exception):
    """The journal is sound, but its open work cannot go on in this plant."""


def restore(ledger: Ledger, path: Path) -> Restored:
    with reading(path) as connection:
        try:
            return _restore(ledger, connection)
        except _MisfitError as error:
            cause = f"it does not fit the plant: {error}; end its jobs under the earlier plant"
        except ValidationError as error:
            cause = f"it is damaged ({describe_errors(error)})"
        except (KeyError, TypeError, ValueError) as error:
            cause = f"it is damaged ({type(error).__name__}: {error})"
    raise JournalError(path, cause)


def _restore(ledger: Ledger, connection: sqlite3.Connection) -> Restored:
    for sent, state in connection.execute("SELECT sent, state FROM jobs ORDER BY rowid"):
        _restore_job(ledger, Job.model_validate_json(sent), _read(records.JobRecord, state))
    rows: dict[str, dict[str, str]] = {"clock": {}, "shop": {}, "station": {}, "vehicle": {}}
    for kind, name, text in connection.execute("SELECT kind, id, record FROM records"):
        rows[kind][name] = text
    time = _read(records.ClockRecord, rows["clock"][""]).time if rows["clock"] else 0.0
    for text in rows["shop"].values():
        ledger.finished_count, ledger.is_paused, out = _read(records.ShopRecord, text)
        ledger.stations_out_of_service = ledger.places.keys() & out
    for name, text in rows["vehicle"].items():
        _restore_vehicle(ledger, name, _read(records.VehicleRecord, text), time)
    for name, text in rows["station"].items():
        _restore_station(ledger, name, _read(records.StationRecord, text))
    _require_each_part_in_its_place(ledger)
    try:
        problem, state = snapshot(ledger, Outages(is_overfull=True), time)
        require_possible(problem, state)
    except ValidationError as error:
        raise _MisfitError(describe_errors(error)) from None
    remaining_routes(problem, state)
    row = connection.execute("SELECT header, stages FROM outline").fetchone()
    return Restored(_outline(*row) if row else None, time)


def _read(record_type: type, text: str) -> Any:
    return READERS[record_type].validate_json(text)


def _restore_job(ledger: Ledger, sent: Job, record: records.JobRecord) -> None:
    try:
        ledger.plant.admit(sent)
    except ValidationError as error:
        raise _MisfitError(f"job {sent.id!r}: {describe_errors(error)}") from None
    for depot in filter(None, [record.source, record.sink, record.cancelled_to]):
        if depot not in ledger.places or depot in ledger.stations:
            raise _MisfitError(f"job {sent.id!r} needs the depot {depot!r}")
    tracked = {field: getattr(record, field) for field in records.TRACKED_JOB_FIELDS}
    part = ledger.open_jobs[sent.id] = TrackedJob(sent, sent, **tracked)
    part.amend(
        release=record.release,
        priority=record.priority,
        source=record.source,
        sink=record.sink,
        operations=sent.operations[: record.operations_kept],
    )
    if part.cancelled_to is not None:
        ledger.cancelling[sent.id] = part


def _restore_vehicle(ledger: Ledger, name: str, record: records.VehicleRecord, now: float) -> None:
    vehicle, goal = ledger.vehicles.get(name), record.goal
    is_busy = record.parts or (goal and goal.action != "move")
    places = {record.station, goal.station if goal else record.station}
    if vehicle is None or not places <= ledger.places.keys():
        if is_busy:
            raise _MisfitError(f"the vehicle {name!r} has a part, at {record.station!r}")
        return
    for field in records.TRACKED_VEHICLE_FIELDS:
        setattr(vehicle, field, getattr(record, field))
    vehicle.parts = [ledger.open_jobs[job] for job in record.parts]
    if goal is None:
        return
    vehicle.send(goal, now)
    if (station := ledger.stations.get(goal.station)) and goal.action == "pick":
        station.collected = ledger.open_jobs[goal.job]
    elif station and goal.action == "drop":
        station.expected = ledger.open_jobs[goal.job]


def _restore_station(ledger: Ledger, name: str, record: records.StationRecord) -> None:
    station, jobs = ledger.stations.get(name), ledger.open_jobs
    is_busy = record.input or record.machine or record.output or record.unstarted
    if station is None or _ways_of(station.station) != _ways_of(record.station):
        if is_busy:
            raise _MisfitError(f"the station {name!r} has parts, and is gone or works differently")
        return
    station.input = [jobs[job] for job in record.input]
    station.machine = None if record.machine is None else jobs[record.machine]
    station.output = [jobs[job] for job in record.output]
    station.leaving = set(record.leaving)
    station.unstarted = [run for job in record.unstarted if (run := jobs[job].run)]
    station.counted = None if record.counted is None else list(record.counted)


def _ways_of(station: Station) -> tuple[bool, ...]:
    has_buffers = (station.input_capacity != 0, station.output_capacity != 0)
    return (station.is_fifo, runs_by_order(station), requeues(station), *has_buffers)


def _require_each_part_in_its_place(ledger: Ledger) -> None:
    seats = Counter[tuple[str, JobPhase, str]]()
    for name, vehicle in ledger.vehicles.items():
        seats.update((part.job.id, JobPhase.ON_VEHICLE, name) for part in vehicle.parts)
    for name, station in ledger.stations.items():
        seats.update((part.job.id, part.phase, name) for part in station.parts)
    inside = (part for part in ledger.open_jobs.values() if part.is_inside)
    seats.subtract((part.job.id, part.phase, part.place) for part in inside)
    for (job, _, place), surplus in seats.items():
        if surplus:
            raise ValueError(f"its rows disagree on whether {job!r} is at {place!r}")


def _outline(header: str, stages: bytes) -> PlanOrder:
    table = np.frombuffer(stages, "<i4").reshape(-1, 5)
    outline = PlanOrder(
        **json.loads(header),
        stage_stations=table[:, 0],
        stage_vehicles=table[:, 1],
        stage_ranks=table[:, 2:],
    )
    is_whole = len(outline.jobs) == len(outline.first_operations) == len(outline.stage_counts)
    if not is_whole or sum(outline.stage_counts) != len(table) or (table < 0).any():
        raise ValueError("its plan is not whole")
    return outline
