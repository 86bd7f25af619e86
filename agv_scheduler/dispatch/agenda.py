"""A plan as orders of precedence: on each vehicle, at each dock, and on each machine."""

from collections import defaultdict, deque
from itertools import pairwise

from agv_scheduler.dispatch.commands import Goal, JobPhase
from agv_scheduler.dispatch.ledger import Ledger
from agv_scheduler.dispatch.tracked_job import TrackedJob
from agv_scheduler.model import Plan, Run, Station, Task
from agv_scheduler.search.routes import requeues


class Agenda:
    """Transfers leave it when they are done; the plan itself stays as it was adopted."""

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.plan = plan
        self.job_ends = plan.job_ends()
        self.of_vehicle: dict[str, deque[Task]] = defaultdict(deque)
        self.at_dock: dict[str, deque[Task]] = defaultdict(deque)
        # Each waiting job's first pick.
        self.entries: list[Task] = []
        self._ledger = ledger
        self._on_machine: dict[str, deque[tuple[str, int]]] = defaultdict(deque)
        self._station_of: dict[tuple[str, int], str] = {}
        for task in plan.tasks:
            self.of_vehicle[task.vehicle].append(task)
            if task.station in ledger.stations:
                self.at_dock[task.station].append(task)
            elif task.action == "pick":
                self.entries.append(task)
        for operation in plan.operations:
            self._on_machine[operation.station].append((operation.job, operation.index))
            self._station_of[operation.job, operation.index] = operation.station

    def complete(self, goal: Goal) -> Task:
        task = self.of_vehicle[goal.vehicle].popleft()
        if task.station in self.at_dock:
            self.at_dock[task.station].popleft()
        elif task.action == "pick":
            self.entries.remove(task)
        return task

    def next_tasks(self) -> list[Task]:
        return [tasks[0] for tasks in self.of_vehicle.values() if tasks]

    def ordered_by(self, time: float) -> float:
        """Just after the last start of a transfer that a vehicle sets out for by `time`."""
        latest, drive_time = time, self._ledger.plant.drive_time
        for tasks in self.of_vehicle.values():
            for done, following in pairwise(tasks):
                if done.end > time:
                    break
                latest = max(latest, done.end + drive_time(done.station, following.station))
        return latest + 1e-3

    def next_on_machine(self, station: str) -> TrackedJob | None:
        """The part whose run is to be ordered next, if it has got as far as that operation."""
        line = self._on_machine[station]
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
        while self._station_of.get((job.id, end)) == station.id:
            if requeues(station):
                return Run(afterwards="input")
            end += 1
        leaves = end == len(job.operations) and job.sink is None
        return Run(operation_count=end - part.operation, afterwards="leave" if leaves else "output")
