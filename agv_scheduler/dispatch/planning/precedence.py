"""A plan as orders of precedence: on each vehicle, at each dock, and on each machine."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from agv_scheduler.dispatch.protocol.commands import Goal, JobPhase
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.model import Run, Station
from agv_scheduler.model.station_rules import requeues, runs_by_order
from agv_scheduler.search.replanning import Schedule, ScheduledTask


class Agenda:
    """Transfers leave it when they are done; the schedule itself stays as it was adopted.

    Its lines hold row numbers. Goals wait while it is built, and most rows are replaced by the
    next plan before they are ever read.
    """

    def __init__(self, schedule: Schedule | None, ledger: Ledger) -> None:
        self.schedule = schedule
        self.job_ends: dict[str, float] = {}
        self._ledger = ledger
        self._of_vehicle: dict[str, deque[int]] = {}
        self._at_dock: dict[str, deque[int]] = {}
        self._entries: list[int] = []
        self._on_machine: dict[str, deque[tuple[str, int]]] = {}
        self._read: dict[int, ScheduledTask] = {}
        if schedule is None:
            return
        problem, self.job_ends = schedule.problem, schedule.expected_ends()
        self._columns, vehicles, stations, is_pick = schedule.task_columns()
        self._of_vehicle = _lines(vehicles, schedule.order.vehicles)
        self._at_dock = _lines(stations, schedule.order.stations)
        is_depot = np.array([station.depot for station in problem.stations])
        self._entries = np.flatnonzero(is_pick & is_depot[stations]).tolist()
        if racks := [station.id for station in problem.stations if runs_by_order(station)]:
            jobs, operations, machines, *_ = schedule.operation_columns()
            for rack in racks:
                rows = machines == rack
                turns = zip(jobs[rows].tolist(), operations[rows].tolist(), strict=True)
                self._on_machine[rack] = deque(turns)

    def complete(self, goal: Goal) -> ScheduledTask | None:
        """Strike off a transfer; None if it was not its vehicle's next."""
        rows = self._of_vehicle.get(goal.vehicle)
        if not rows or (task := self._transfer(rows[0]))[1:3] != (goal.action, goal.job):
            return None
        row = rows.popleft()
        if task.station in self._ledger.stations:
            self._at_dock[task.station].remove(row)
        elif task.action == "pick":
            self._entries.remove(row)
        return task

    def next_tasks(self) -> list[ScheduledTask]:
        """Each vehicle's, in the plan's order."""
        return [*map(self._transfer, sorted(rows[0] for rows in self._of_vehicle.values() if rows))]

    def first_at(self, dock: str) -> ScheduledTask:
        return self._transfer(self._at_dock[dock][0])

    def entries(self) -> Iterator[ScheduledTask]:
        """Each waiting job's first pick."""
        return map(self._transfer, self._entries)

    def ordered_by(self, time: float) -> float:
        """Just after the last start of a transfer that a vehicle sets out for by `time`."""
        latest, drive_time = time, self._ledger.plant.drive_time
        for rows in self._of_vehicle.values():
            for done, following in pairwise(map(self._transfer, rows)):
                if done.end > time:
                    break
                latest = max(latest, done.end + drive_time(done.station, following.station))
        return latest + 1e-3

    def next_on_machine(self, station: str) -> TrackedJob | None:
        """The part whose run is to be ordered next, if it has got as far as that operation."""
        line = self._on_machine.get(station)
        while line:
            name, index = line[0]
            part = self._ledger.open_jobs.get(name)
            if part is not None and index >= part.operations_ordered:
                return part if index == part.operation and part.phase is JobPhase.IN_INPUT else None
            line.popleft()
        return None

    def run_at(self, station: Station, part: TrackedJob) -> Run:
        """What the plan has the station do with the part next."""
        job, end = part.job, part.operation + 1
        while self.schedule and self.schedule.station_for(job.id, end) == station.id:
            if requeues(station):
                return Run(afterwards="input")
            end += 1
        leaves = end == len(job.operations) and job.sink is None
        return Run(operation_count=end - part.operation, afterwards="leave" if leaves else "output")

    def _transfer(self, row: int) -> ScheduledTask:
        if row not in self._read:
            self._read[row] = ScheduledTask._make(column.item(row) for column in self._columns)
        return self._read[row]


def _lines(owners: Any, names: list[str]) -> dict[str, deque[int]]:
    """The rows of each owner, in order."""
    rows = np.argsort(owners, kind="stable").tolist()
    ends = np.bincount(owners, minlength=len(names)).cumsum().tolist()
    spans = zip(names, [0, *ends], ends, strict=False)
    return {name: deque(rows[begin:end]) for name, begin, end in spans}
