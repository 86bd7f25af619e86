"""From a genome to a plan, and from a plan back to a genome."""

from bisect import bisect_left
from collections import defaultdict
from typing import Any

import numpy as np

from agv_scheduler.model import Operation, Plan, Task
from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.kernels.layout import (
    ANY_VEHICLE,
    DROP,
    NOBODY,
    PICK,
    RUN,
    Floor,
    Genome,
)
from agv_scheduler.search.routes import Route


def plan_of(encoding: Encoding, genome: Genome, floor: Floor, value: float, lower_bound: float) -> Plan:
    """The plan of a genome that has just been decoded onto `floor`."""
    steps = np.concatenate([encoding.fixed_steps, genome.order])
    return Plan.model_validate(
        {
            "makespan": encoding.now + float(floor.totals["makespan"][0]),
            "objective": encoding.objective,
            "value": value,
            "lower_bound": min(lower_bound, value),
            "tasks": _tasks(encoding, genome, floor, steps),
            "operations": _operations(encoding, genome, floor, steps),
        }
    )


def _tasks(encoding: Encoding, genome: Genome, floor: Floor, order: Any) -> list[dict[str, Any]]:
    problem, places = encoding.problem, genome.assignments["station"]
    steps = encoding.tables.steps[order]
    steps = steps[(steps["kind"] != RUN) & (places[steps["stage"]] != places[steps["stage"] - 1])]
    stages, picks = steps["stage"], steps["kind"] == PICK
    vehicles = genome.assignments["vehicle"][stages]
    starts = np.where(picks, floor.times["pick"][stages], floor.times["drop"][stages])
    carriers = floor.vehicles[vehicles]
    ends = starts + np.where(picks, carriers["load_time"], carriers["unload_time"])
    columns = (
        vehicles,
        picks,
        steps["job"],
        places[stages - picks],
        starts + encoding.now,
        ends + encoding.now,
    )
    by_time = np.argsort(starts, kind="stable")
    return [
        {
            "vehicle": problem.vehicles[vehicle].id,
            "action": "pick" if is_pick else "drop",
            "job": encoding.routes[job].job.id,
            "station": problem.stations[place].id,
            "start": start,
            "end": end,
        }
        for vehicle, is_pick, job, place, start, end in zip(
            *(column[by_time].tolist() for column in columns), strict=True
        )
    ]


def _operations(
    encoding: Encoding, genome: Genome, floor: Floor, order: Any
) -> list[dict[str, Any]]:
    tables = encoding.tables
    jobs = tables.jobs[tables.stages["job"]]
    numbers = np.arange(len(tables.stages))
    stages = numbers[(numbers > jobs["first_stage"]) & (numbers < jobs["sink_stage"])]
    # Operations that take no time tie, and must still stand in the machine's order.
    turns = _machine_turns(encoding, genome, order)
    stages = stages[np.lexsort((turns[stages], floor.times["run"][stages]))]
    starts, assignments = floor.times["run"][stages], genome.assignments[stages]
    columns = (
        tables.stages["job"][stages],
        stages - jobs["first_stage"][stages] - 1,
        assignments["station"],
        starts + encoding.now,
        starts + assignments["duration"] + encoding.now,
        floor.times["cleared"][stages] + encoding.now,
    )
    return [
        {
            "job": encoding.routes[job].job.id,
            "index": encoding.routes[job].first_operation + offset,
            "station": encoding.problem.stations[place].id,
            "start": start,
            "end": end,
            "cleared": cleared,
        }
        for job, offset, place, start, end, cleared in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]


def _machine_turns(encoding: Encoding, genome: Genome, order: Any) -> Any:
    """The position of the step that puts each stage in line for its machine."""
    tables, stations = encoding.tables, encoding.start.stations
    places = np.minimum(genome.assignments["station"], len(stations) - 1)
    steps = tables.steps[order]
    decides = steps["kind"] == np.where(stations["runs_by_order"][places[steps["stage"]]], RUN, DROP)
    turns = np.full(len(places), -1)
    turns[steps["stage"][decides]] = np.flatnonzero(decides)
    # Operations that run in one go share the first one's turn.
    chained = (places == np.roll(places, 1)) & ~stations["requeues"][places]
    chained[tables.jobs["first_stage"] + 1] = False
    return turns[np.maximum.accumulate(np.where(chained, 0, np.arange(len(places))))]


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
        """The tasks that lead to each operation, matched from the end, where both lists are whole."""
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
        if vehicle is not None and chosen[stage] == ANY_VEHICLE:
            if self.encoding.problem.vehicles[vehicle].capacity >= route.job.size:
                chosen[stage] = vehicle
