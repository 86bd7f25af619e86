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
from agv_scheduler.search.problem.remaining_routes import RemainingRoute
from agv_scheduler.search.solution.plan_order import RANK_COLUMNS, RETRIEVE, STORE, PlanOrder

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
        stage_depots=reader.depots[stages],
        stage_retrievers=reader.retrievers[stages],
        stage_ranks=ranks.reshape(-1, RANK_COLUMNS).astype(np.int32),
        last_rank_ahead=len(levels),
    )


class _PlanReader:
    """Fills in the stations, the vehicles and the ranks for each stage of the problem."""

    def __init__(self, data: ProblemData, plan: Plan) -> None:
        self._data = data
        self.station_index = index_by_id(data.problem.stations)
        self.vehicle_index = index_by_id(data.problem.vehicles)
        self._storage_depots = {it.id for it in data.problem.stations if it.storage}
        stage_count = len(data.tables.stages)
        self.stations = np.full(stage_count, NO_STATION, np.int32)
        self.vehicles = np.full(stage_count, ANY_VEHICLE, np.int32)
        self.depots, self.retrievers = self.stations.copy(), self.vehicles.copy()
        self.ranks = np.full((stage_count, RANK_COLUMNS), _UNRANKED)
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
            leg = legs.get(index, [])
            self._read_leg(stage, self._still_to_do(leg, route) if offset == 0 else leg, job)
        return bool(operations or legs)

    def _still_to_do(self, leg: list[_RankedTask], route: RemainingRoute) -> list[_RankedTask]:
        """The tasks of a part's present leg, without a storage stop that it has reached."""
        has_stopped = route.location == "storage" or (
            route.location == "vehicle" and len(leg) > 2 and leg[-2].task.end <= self._data.now
        )
        return leg[-2:] if has_stopped else leg

    def _read_leg(self, stage: int, leg: list[_RankedTask], job: Job) -> None:
        """Fill in a leg's ranks and vehicles. Of several storage stops, the last one is kept."""
        if len(leg) > 2:
            (store_rank, store), (retrieve_rank, retrieve) = leg[-3:-1]
            self.ranks[stage, [STORE, RETRIEVE]] = store_rank, retrieve_rank
            self.depots[stage] = self.station_index.get(store.station, NO_STATION)
            self.retrievers[stage] = self._able_vehicle(retrieve.vehicle, job)
            leg = [*leg[-4:-3], leg[-1]]
        for rank, task in leg:
            self.ranks[stage, PICK if task.action == "pick" else DROP] = rank
            if task.action == "pick" and self._has_pick[stage]:
                self.vehicles[stage] = self._able_vehicle(task.vehicle, job)

    def _able_vehicle(self, name: str, job: Job) -> int:
        """The vehicle with this id if it can carry the job's part, or else ANY_VEHICLE."""
        vehicle = self.vehicle_index.get(name)
        if vehicle is not None and can_carry(self._data.problem.vehicles[vehicle], job.size):
            return vehicle
        return ANY_VEHICLE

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
        legs, end = {}, len(tasks)
        for index in reversed(targets):
            begin = end - 2
            while begin > 0 and tasks[begin - 1].task.station in self._storage_depots:
                begin -= 2
            if end > 0:
                legs[index], end = tasks[max(begin, 0) : end], begin
        return legs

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
