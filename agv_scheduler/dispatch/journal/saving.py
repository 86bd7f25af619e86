"""Write what has changed in a ledger, in one transaction."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from agv_scheduler.dispatch.journal import records
from agv_scheduler.dispatch.journal.database import Database, Statement
from agv_scheduler.dispatch.journal.records import AnyRecord, as_json
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.search.replanning import PlanOrder

_Key = tuple[str, str]


class Saver:
    """Everything in the ledger at the start counts as saved."""

    def __init__(self, database: Database, ledger: Ledger) -> None:
        self._database, self._ledger = database, ledger
        self._saved: dict[_Key, AnyRecord] = {
            ("job", name): records.job_record(part) for name, part in ledger.open_jobs.items()
        }
        self._saved_outline: PlanOrder | None = None
        # Jobs that may have changed although they are not in the shop.
        self._touched: dict[str, None] = {}

    def has(self, job: str) -> bool:
        return ("job", job) in self._saved

    def touch(self, jobs: Iterable[str]) -> None:
        self._touched.update(dict.fromkeys(jobs))

    def save(self, outline: PlanOrder | None, now: float) -> None:
        """Raises JournalError, after which the same changes are still due."""
        ledger = self._ledger
        self.touch(ledger.changed)
        changes = {key: it for key, it in self._records() if self._saved.get(key) != it}
        statements = [self._statement(key, record) for key, record in changes.items()]
        for part in ledger.finished_jobs.values():
            statements += _compacting(part)
        if outline is not None and outline is not self._saved_outline:
            statements.append(_outline_statement(outline))
        if statements:
            statements.append(self._statement(("clock", ""), records.ClockRecord(now)))
            self._database.write(statements)
        self._saved.update(changes)
        for name in ledger.finished_jobs:
            self._saved.pop(("job", name), None)
        ledger.finished_jobs.clear()
        self._saved_outline, self._touched = outline, {}

    def _records(self) -> Iterator[tuple[_Key, AnyRecord]]:
        ledger = self._ledger
        parts = [ledger.open_jobs[name] for name in self._touched if name in ledger.open_jobs]
        yield ("shop", ""), records.shop_record(ledger)
        for name, vehicle in ledger.vehicles.items():
            parts += vehicle.parts
            yield ("vehicle", name), records.vehicle_record(vehicle)
        for name, station in ledger.stations.items():
            parts += station.parts
            yield ("station", name), records.station_record(station)
        for part in parts:
            yield ("job", part.job.id), records.job_record(part)

    def _statement(self, key: _Key, record: AnyRecord) -> Statement:
        kind, name = key
        if kind != "job":
            return "REPLACE INTO records VALUES (?, ?, ?)", (kind, name, as_json(record))
        if self.has(name):
            return "UPDATE jobs SET state = ? WHERE id = ?", (as_json(record), name)
        sent = self._ledger.open_jobs[name].as_sent.model_dump_json()
        return "REPLACE INTO jobs VALUES (?, ?, ?)", (name, sent, as_json(record))


def _compacting(part: TrackedJob) -> list[Statement]:
    job, sent = part.job, part.as_sent.model_dump_json()
    row = (
        job.id,
        part.phase.value,
        part.place,
        job.release,
        part.finished_at,
        part.operation,
        sent,
    )
    return [
        ("DELETE FROM jobs WHERE id = ?", (job.id,)),
        ("REPLACE INTO history VALUES (?, ?, ?, ?, ?, ?, ?)", row),
    ]


def _outline_statement(outline: PlanOrder) -> Statement:
    header = {
        "jobs": outline.jobs,
        "stations": outline.stations,
        "vehicles": outline.vehicles,
        "first_operations": outline.first_operations,
        "stage_counts": outline.stage_counts,
        "last_rank_ahead": outline.last_rank_ahead,
    }
    # A row for each stage: its station, its vehicle, and the ranks of its pick, drop and run.
    table = np.column_stack([outline.stage_stations, outline.stage_vehicles, outline.stage_ranks])
    stages = table.astype("<i4").tobytes()
    return "REPLACE INTO outline VALUES (1, ?, ?)", (json.dumps(header), stages)
