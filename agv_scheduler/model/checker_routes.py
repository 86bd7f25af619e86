"""Sorts a plan's tasks and operations into each job's route, for the checker."""

from dataclasses import dataclass
from itertools import groupby, zip_longest

from agv_scheduler.model.job import Job
from agv_scheduler.model.plan import Operation, Task


class BrokenRouteError(Exception):
    """The plan's entries for a job do not form its route, so its times cannot be checked."""

    def __init__(self, rule: str, message: str) -> None:
        super().__init__(message)
        self.rule = rule


@dataclass(frozen=True)
class StationVisit:
    """A part's time at a work station, from its drop to its pick; no pick if its job ends there."""

    drop: Task
    operations: tuple[Operation, ...]
    pick: Task | None


@dataclass(frozen=True)
class JobRoute:
    """One job's way through the shop in a plan: its transfers, and its visits between them."""

    job: Job
    # Picks and drops in turn.
    transfers: tuple[Task, ...]
    visits: tuple[StationVisit, ...]

    @property
    def end(self) -> float:
        return (self.visits[-1].operations if self.job.sink is None else self.transfers)[-1].end


def build_route(job: Job, tasks: list[Task], operations: list[Operation]) -> JobRoute:
    """Build the job's route from its own tasks and operations, or raise BrokenRouteError."""
    operations = sorted(operations, key=lambda operation: operation.index)
    _match_operations(job, operations)
    runs = [tuple(run) for _, run in groupby(operations, lambda operation: operation.station)]
    stops = [job.source, *(run[0].station for run in runs)]
    _match_transfers(job, tasks, stops if job.sink is None else [*stops, job.sink])
    visits = zip_longest(tasks[1::2][: len(runs)], runs, tasks[2::2])
    return JobRoute(job, tuple(tasks), tuple(StationVisit(*visit) for visit in visits))


def _match_operations(job: Job, operations: list[Operation]) -> None:
    listed: set[int] = set()
    for operation in operations:
        name = f"operation {operation.index} of {job.id!r}"
        if not 0 <= operation.index < len(job.operations):
            raise BrokenRouteError("route", f"the problem has no {name}")
        if operation.index in listed:
            raise BrokenRouteError("route", f"{name} is listed twice")
        if operation.station not in job.operations[operation.index]:
            raise BrokenRouteError("wrong-station", f"{operation.station!r} cannot do {name}")
        listed.add(operation.index)
    if missing := set(range(len(job.operations))) - listed:
        raise BrokenRouteError("route", f"operation {min(missing)} of {job.id!r} is missing")


def _match_transfers(job: Job, tasks: list[Task], stops: list[str]) -> None:
    for number, task in zip_longest(range(2 * len(stops) - 2), tasks):
        if number is None:
            needed = "nothing more"
        else:
            action, station = ("pick", "drop")[number % 2], stops[(number + 1) // 2]
            if task and (task.action, task.station) == (action, station):
                continue
            needed = f"a {action} at {station!r} next"
        found = (
            f"a {task.action} at {task.station!r} at {format_time(task.start)}"
            if task
            else "no task"
        )
        raise BrokenRouteError("route", f"{job.id!r} needs {needed}, but has {found}")


def format_time(seconds: float) -> str:
    """Write a time for a message, with all the digits that the checker can tell apart."""
    return f"{round(seconds, 7) + 0.0!r}".removesuffix(".0") + " s"
