"""Read the order of a Plan, which may come from a file and need not fit the problem."""

from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from agv_scheduler.model import Job, Operation, Plan, Task
from agv_scheduler.model.vehicle_rules import can_carry
from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, DROP, NO_INDEX, NO_STATION, PICK, RUN
from agv_scheduler.search.problem.data import ProblemData
from agv_scheduler.search.problem.indices import index_by_id
from agv_scheduler.search.solution.plan_order import PlanOrder

# Sorts before every step of the plan.
_UNRANKED = -1.0


class _RankedTask(NamedTuple):
    rank: int
    task: Task


def order_of_plan(data: ProblemData, plan: Plan) -> PlanOrder:
    """Describe what the plan says of the open jobs' remaining steps."""
    reader, tables = _PlanReader(data, plan), data.tables
    known = [job for job, route in enumerate(data.routes) if reader.read_job(job, route.job)]
    stages = np.flatnonzero(np.isin(tables.stages["job"], known))
    # Whole numbers in the same order, with 0 for _UNRANKED, which each origin stage has.
    levels, ranks = np.unique(reader.ranks[stages], return_inverse=True)
    return PlanOrder(
        jobs=[data.routes[job].job.id for job in known],
        stations=list(reader.station_index),
        vehicles=list(reader.vehicle_index),
        first_operations=[data.routes[job].first_operation for job in known],
        stage_counts=[len(data.routes[job].operations) + 2 for job in known],
        stage_stations=reader.stations[stages],
        stage_vehicles=reader.vehicles[stages],
        stage_ranks=ranks.reshape(-1, 3).astype(np.int32),
        last_rank_ahead=len(levels),
    )


class _PlanReader:
    """Fills in a station, a vehicle and three ranks for each stage of the problem."""

    def __init__(self, data: ProblemData, plan: Plan) -> None:
        self._data = data
        self.station_index = index_by_id(data.problem.stations)
        self.vehicle_index = index_by_id(data.problem.vehicles)
        stage_count = len(data.tables.stages)
        self.stations = np.full(stage_count, NO_STATION, np.int32)
        self.vehicles = np.full(stage_count, ANY_VEHICLE, np.int32)
        self.ranks = np.full((stage_count, 3), _UNRANKED)
        self._has_pick = (data.tables.stages["pick_step"] != NO_INDEX).tolist()

        tasks = sorted(plan.tasks, key=lambda task: task.start)
        self._tasks_of: dict[str, list[_RankedTask]] = defaultdict(list)
        for rank, task in enumerate(tasks):
            self._tasks_of[task.job].append(_RankedTask(rank, task))
        operations = sorted(plan.operations, key=lambda operation: operation.start)
        self._operations_of: dict[str, dict[int, Operation]] = defaultdict(dict)
        for operation in operations:
            self._operations_of[operation.job][operation.index] = operation
        self._legs_of = {route.job.id: self._legs(route.job) for route in data.routes}
        self._run_ranks = self._rank_runs(operations, [task.start for task in tasks])

    def read_job(self, job_index: int, job: Job) -> bool:
        """Fill in the job's stages, and say whether the plan knows the job."""
        operations, legs = self._operations_of[job.id], self._legs_of[job.id]
        route = self._data.routes[job_index]
        first_stage = int(self._data.tables.jobs["first_stage"][job_index])
        for offset in range(len(route.operations) + 1):
            stage, index = first_stage + 1 + offset, route.first_operation + offset
            if offset < len(route.operations) and index in operations:
                self.stations[stage] = self.station_index.get(operations[index].station, NO_STATION)
                self.ranks[stage, RUN] = self._run_ranks[job.id, index]
            for rank, task in legs.get(index, ()):
                self.ranks[stage, PICK if task.action == "pick" else DROP] = rank
                if task.action == "pick" and self._has_pick[stage]:
                    self._choose_vehicle(stage, task.vehicle, job)
        return bool(operations or legs)

    def _choose_vehicle(self, stage: int, name: str, job: Job) -> None:
        vehicle = self.vehicle_index.get(name)
        if vehicle is not None and can_carry(self._data.problem.vehicles[vehicle], job.size):
            self.vehicles[stage] = vehicle

    def _legs(self, job: Job) -> dict[int, list[_RankedTask]]:
        """The tasks that lead to each operation, matched from the end of the route."""
        operations, tasks = self._operations_of[job.id], self._tasks_of[job.id]
        targets = [
            index
            for index in sorted(operations)
            if index - 1 not in operations
            or operations[index - 1].station != operations[index].station
        ]
        if job.sink is not None:
            targets.append(len(job.operations))
        ends = range(len(tasks), 0, -2)
        return {
            index: tasks[max(end - 2, 0) : end]
            for index, end in zip(reversed(targets), ends, strict=False)
        }

    def _rank_runs(
        self, operations: list[Operation], task_starts: list[float]
    ) -> dict[tuple[str, int], float]:
        """Rank each run between two tasks: after its drop, and after its machine's last run."""
        ranks: dict[tuple[str, int], float] = {}
        last_at: dict[str, float] = {}
        nudge = 0.5 / (len(operations) + 1)
        for operation in operations:
            leg = self._legs_of.get(operation.job, {}).get(operation.index)
            after = max(
                bisect_left(task_starts, operation.start) - 1,
                leg[-1].rank if leg else _UNRANKED,
                last_at.get(operation.station, _UNRANKED),
            )
            ranks[operation.job, operation.index] = last_at[operation.station] = after + nudge
        return ranks
