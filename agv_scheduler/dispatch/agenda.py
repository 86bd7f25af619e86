"""A plan as orders of precedence: on each vehicle, at each dock, and on each machine."""

from collections import defaultdict, deque
from itertools import pairwise

from agv_scheduler.dispatch.commands import Goal, JobPhase
from agv_scheduler.dispatch.ledger import Ledger
from agv_scheduler.dispatch.tracked_job import TrackedJob
from agv_scheduler.model import Run, Station
from agv_scheduler.search.routes import requeues
from agv_scheduler.search.schedule import Schedule, Transfer


class Agenda:
    """Transfers leave it when they are done; the schedule itself stays as it was adopted."""

    def __init__(self, schedule: Schedule | None, ledger: Ledger) -> None:
        self.schedule = schedule
        self.job_ends: dict[str, float] = {}
        self.of_vehicle: dict[str, deque[Transfer]] = defaultdict(deque)
        self.at_dock: dict[str, deque[Transfer]] = defaultdict(deque)
        # Each waiting job's first pick.
        self.entries: list[Transfer] = []
        self._ledger = ledger
        self._on_machine: dict[str, deque[tuple[str, int]]] = defaultdict(deque)
        self._station_of: dict[tuple[str, int], str] = {}
        if schedule is None:
            return
        names = (route.job.id for route in schedule.encoding.routes)
        ends = schedule.job_ends() + schedule.encoding.now
        self.job_ends.update(zip(names, ends.tolist(), strict=True))
        for name in schedule.jobs_on_hold:
            del self.job_ends[name]
        for task in schedule.transfers():
            self.of_vehicle[task.vehicle].append(task)
            if task.station in ledger.stations:
                self.at_dock[task.station].append(task)
            elif task.action == "pick":
                self.entries.append(task)
        for job, operation, station, *_ in schedule.turns():
            self._on_machine[station].append((job, operation))
            self._station_of[job, operation] = station

    def complete(self, goal: Goal) -> Transfer | None:
        """Strike off a transfer; None if it was not its vehicle's next."""
        tasks = self.of_vehicle[goal.vehicle]
        if not tasks or (tasks[0].action, tasks[0].job) != (goal.action, goal.job):
            return None
        task = tasks.popleft()
        if task.station in self.at_dock:
            self.at_dock[task.station].remove(task)
        elif task.action == "pick":
            self.entries.remove(task)
        return task

    def next_tasks(self) -> list[Transfer]:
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
