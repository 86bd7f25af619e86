"""A schedule as orders of precedence: on each vehicle, at each dock, and on each machine."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from agv_scheduler.dispatch.protocol.commands import Goal, JobPhase
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.model import Run, Station
from agv_scheduler.model.station_rules import requeues, runs_by_order
from agv_scheduler.model.vehicle_rules import arrival_time
from agv_scheduler.search.replanning import Schedule, ScheduledTask

_JUST_AFTER = 1e-3


class Precedence:
    """Says which task of a schedule is next on each vehicle, at each dock and on each rack.

    Tasks leave its queues when they are done; the schedule itself stays as it was adopted.

    The queues hold row numbers, and a row becomes a task only when it is read: goals wait while
    the queues are built, and the next plan replaces most rows before they are ever read.
    """

    def __init__(self, schedule: Schedule | None, shop: TrackedShop) -> None:
        self.schedule = schedule
        # The expected end of each job that is not on hold.
        self.job_ends: dict[str, float] = {}
        self._shop = shop
        self._vehicle_queues: dict[str, deque[int]] = {}
        self._dock_queues: dict[str, deque[int]] = {}
        self._first_picks: list[int] = []
        # For each rack: its operations, as a job and an index.
        self._machine_queues: dict[str, deque[tuple[str, int]]] = {}
        self._tasks: dict[int, ScheduledTask] = {}
        if schedule is None:
            return
        problem, self.job_ends = schedule.problem, schedule.expected_ends()
        self._columns, vehicles, stations, is_pick = schedule.task_columns()
        self._vehicle_queues = _queues(vehicles, schedule.order.vehicles)
        self._dock_queues = _queues(stations, schedule.order.stations)
        is_depot = np.array([station.depot for station in problem.stations])
        self._first_picks = np.flatnonzero(is_pick & is_depot[stations]).tolist()
        if racks := [station.id for station in problem.stations if runs_by_order(station)]:
            jobs, operations, machines, *_ = schedule.operation_columns()
            for rack in racks:
                rows = machines == rack
                queue = zip(jobs[rows].tolist(), operations[rows].tolist(), strict=True)
                self._machine_queues[rack] = deque(queue)

    def complete(self, goal: Goal) -> ScheduledTask | None:
        """Remove and return the goal's task; None if that was not its vehicle's next."""
        rows = self._vehicle_queues.get(goal.vehicle)
        if not rows:
            return None
        task = self._task(rows[0])
        if (task.action, task.job) != (goal.action, goal.job):
            return None
        row = rows.popleft()
        if task.station in self._shop.work_stations:
            self._dock_queues[task.station].remove(row)
        elif task.action == "pick":
            self._first_picks.remove(row)
        return task

    def next_tasks(self) -> list[ScheduledTask]:
        """Each vehicle's next task, in the plan's order."""
        first_rows = sorted(rows[0] for rows in self._vehicle_queues.values() if rows)
        return [self._task(row) for row in first_rows]

    def next_at_dock(self, station: str) -> ScheduledTask:
        """The next task at a work station, which must have one left."""
        return self._task(self._dock_queues[station][0])

    def first_picks(self) -> Iterator[ScheduledTask]:
        """The pick with which each waiting job enters the shop, in the plan's order."""
        return map(self._task, self._first_picks)

    def committed_until(self, time: float) -> float:
        """The time just after the last start of a transfer that a vehicle leaves for by `time`."""
        latest, plant = time, self._shop.plant
        for name, rows in self._vehicle_queues.items():
            vehicle = self._shop.vehicles[name].vehicle
            for done, following in pairwise(map(self._task, rows)):
                if done.end > time:
                    break
                arrival = arrival_time(plant, vehicle, done.station, following.station, done.end)
                latest = max(latest, arrival)
        return latest + _JUST_AFTER

    def next_on_machine(self, station: str) -> TrackedJob | None:
        """The part whose run is to be ordered next, if it has got as far as that operation."""
        queue = self._machine_queues.get(station)
        while queue:
            name, index = queue[0]
            part = self._shop.open_jobs.get(name)
            if part is not None and index >= part.operations_ordered:
                return part if index == part.operation and part.phase is JobPhase.IN_INPUT else None
            queue.popleft()
        return None

    def planned_run(self, station: Station, part: TrackedJob) -> Run:
        """What the plan has the station do with the part next."""
        end = part.operation + 1
        while self.schedule and self.schedule.station_for(part.job.id, end) == station.id:
            if requeues(station):
                return Run(afterwards="input")
            end += 1
        return part.run_of(end - part.operation)

    def _task(self, row: int) -> ScheduledTask:
        if row not in self._tasks:
            self._tasks[row] = ScheduledTask._make(column.item(row) for column in self._columns)
        return self._tasks[row]


def _queues(owners: Any, names: list[str]) -> dict[str, deque[int]]:
    """Group the rows by their owner, in order. `owners` has each row's index into `names`."""
    rows = np.argsort(owners, kind="stable").tolist()
    ends = np.bincount(owners, minlength=len(names)).cumsum().tolist()
    spans = zip(names, [0, *ends], ends, strict=False)
    return {name: deque(rows[begin:end]) for name, begin, end in spans}
