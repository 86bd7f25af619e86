"""From a plan to a genome, for a warm start."""

from bisect import bisect_left
from collections import defaultdict

import numpy as np

from agv_scheduler.model import Operation, Plan, Task
from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    NOBODY,
    Genome,
)
from agv_scheduler.search.routes import Route


def genome_of(encoding: Encoding, plan: Plan) -> Genome:
    """The plan's order, stations and vehicles, as far as they still apply.

    Steps that are already done drop out. Jobs that the plan lacks go last, one after another.
    """
    reader = _PlanReader(encoding, plan)
    waiting_in_line = sorted(enumerate(encoding.routes), key=lambda pair: pair[1].job.release)
    for job, route in waiting_in_line:
        reader.read_job(job, route)
    open_steps = encoding.open_steps
    ranks = np.array(reader.ranks)[open_steps]
    return Genome(open_steps[np.argsort(ranks, kind="stable")], reader.assignments)


class _PlanReader:
    def __init__(self, encoding: Encoding, plan: Plan) -> None:
        self.encoding = encoding
        self.assignments = encoding.assignments.copy()
        self.stages = encoding.tables.stages.tolist()
        self.jobs = encoding.tables.jobs[["first_stage", "first_step", "end_step"]].tolist()
        self.ranks = [-1.0] * len(encoding.tables.steps)
        problem = encoding.problem
        self.place_of = {station.id: index for index, station in enumerate(problem.stations)}
        self.vehicle_of = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        tasks = sorted(plan.tasks, key=lambda task: task.start)
        self.next_rank = float(len(tasks) + 1)
        self.tasks_of: dict[str, list[tuple[int, Task]]] = defaultdict(list)
        for rank, task in enumerate(tasks):
            self.tasks_of[task.job].append((rank, task))
        self.operations_of: dict[str, dict[int, Operation]] = defaultdict(dict)
        operations = sorted(plan.operations, key=lambda operation: operation.start)
        for operation in operations:
            self.operations_of[operation.job][operation.index] = operation
        self.legs_of = {route.job.id: self._legs(route) for route in encoding.routes}
        self.run_ranks = self._run_ranks(operations, [task.start for task in tasks])

    def _legs(self, route: Route) -> dict[int, list[tuple[int, Task]]]:
        """The tasks that lead to each operation, matched from the end of the route."""
        job, operations = route.job, self.operations_of[route.job.id]
        targets = [
            index
            for index in sorted(operations)
            if index - 1 not in operations
            or operations[index - 1].station != operations[index].station
        ]
        targets += [len(job.operations)] * (job.sink is not None)
        tasks = self.tasks_of[job.id]
        ends = range(len(tasks), 0, -2)
        return {
            index: tasks[max(end - 2, 0) : end]
            for index, end in zip(reversed(targets), ends, strict=False)
        }

    def _run_ranks(
        self, operations: list[Operation], task_starts: list[float]
    ) -> dict[tuple[str, int], float]:
        """Each run goes after its drop, and after the run before it on its machine."""
        ranks: dict[tuple[str, int], float] = {}
        last_at: dict[str, float] = {}
        nudge = 0.5 / (len(operations) + 1)
        for operation in operations:
            leg = self.legs_of.get(operation.job, {}).get(operation.index)
            after = max(
                bisect_left(task_starts, operation.start) - 1,
                leg[-1][0] if leg else -1,
                last_at.get(operation.station, -1),
            )
            ranks[operation.job, operation.index] = last_at[operation.station] = after + nudge
        return ranks

    def read_job(self, job: int, route: Route) -> None:
        name = route.job.id
        first_stage, first_step, end_step = self.jobs[job]
        operations, legs = self.operations_of[name], self.legs_of[name]
        if not operations and not legs:
            self.ranks[first_step:end_step] = [self.next_rank] * (end_step - first_step)
            self.next_rank += 1
            return
        for offset in range(len(route.choices) + 1):
            stage, index = first_stage + 1 + offset, route.first_operation + offset
            *_, pick_step, drop_step, run_step = self.stages[stage]
            if offset < len(route.choices) and index in operations:
                station, choices = operations[index].station, route.choices[offset]
                if len(choices) > 1 and station in choices:
                    vehicle = self.assignments["vehicle"][stage]
                    self.assignments[stage] = (choices[station], self.place_of[station], vehicle)
                if run_step != NOBODY:
                    self.ranks[run_step] = self.run_ranks[name, index]
            for rank, task in legs.get(index, ()):
                step = pick_step if task.action == "pick" else drop_step
                if step != NOBODY:
                    self.ranks[step] = rank
                if step == pick_step != NOBODY:
                    self._choose_vehicle(stage, task, route)
        for step in range(first_step + 1, end_step):
            self.ranks[step] = max(self.ranks[step], self.ranks[step - 1])

    def _choose_vehicle(self, stage: int, task: Task, route: Route) -> None:
        vehicle, chosen = self.vehicle_of.get(task.vehicle), self.assignments["vehicle"]
        fleet = self.encoding.problem.vehicles
        fits = vehicle is not None and fleet[vehicle].capacity >= route.job.size
        if fits and chosen[stage] == ANY_VEHICLE:
            chosen[stage] = vehicle
