"""Sorts a plan's tasks and operations into each job's route, for the checker."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import groupby, pairwise, zip_longest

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
class StorageStay:
    """A part's time in a depot's storage, from its drop to its pick."""

    drop: Task
    pick: Task


@dataclass(frozen=True)
class JobRoute:
    """One job's way through the shop in a plan: its transfers, and where it is between them."""

    job: Job
    # Picks and drops in turn.
    transfers: tuple[Task, ...]
    visits: tuple[StationVisit, ...]
    stays: tuple[StorageStay, ...]

    @property
    def end(self) -> float:
        return (self.visits[-1].operations if self.job.sink is None else self.transfers)[-1].end


def build_route(
    job: Job, tasks: list[Task], operations: list[Operation], storage_depots: Container[str]
) -> JobRoute:
    """Build the job's route from its own tasks and operations, or raise BrokenRouteError."""
    operations = sorted(operations, key=lambda operation: operation.index)
    _match_operations(job, operations)
    runs = [tuple(run) for _, run in groupby(operations, lambda operation: operation.station)]
    stops = [job.source, *(run[0].station for run in runs)]
    if job.sink is not None:
        stops.append(job.sink)
    move_ends, stays = _match_transfers(job, tasks, stops, storage_depots)
    visits = zip_longest(move_ends[1::2][: len(runs)], runs, move_ends[2::2])
    return JobRoute(job, tuple(tasks), tuple(StationVisit(*it) for it in visits), tuple(stays))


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


def _match_transfers(
    job: Job, tasks: list[Task], stops: list[str], storage_depots: Container[str]
) -> tuple[list[Task], list[StorageStay]]:
    """Return each move's first pick and last drop in turn, and the stays in storage between."""
    remaining = iter(tasks)
    move_ends, stays = [], []
    for origin, target in pairwise(stops):
        move_ends.append(_require(job, next(remaining, None), "pick", origin))
        task = next(remaining, None)
        # A drop at the move's target is its end, also at a sink that has storage.
        while (
            task
            and task.action == "drop"
            and task.station != target
            and task.station in storage_depots
        ):
            pick = _require(job, next(remaining, None), "pick", task.station)
            stays.append(StorageStay(task, pick))
            task = next(remaining, None)
        move_ends.append(_require_drop(job, task, target))
    if surplus := next(remaining, None):
        raise _wrong_task(job, "nothing more", surplus)
    return move_ends, stays


def _require(job: Job, task: Task | None, action: str, station: str) -> Task:
    if task is None or (task.action, task.station) != (action, station):
        raise _wrong_task(job, f"a {action} at {station!r} next", task)
    return task


def _require_drop(job: Job, task: Task | None, target: str) -> Task:
    """Require the drop that ends a move. A drop elsewhere may have been meant as storage."""
    if task and task.action == "drop" and task.station != target:
        cause = f", and {task.station!r} has no storage"
        raise _wrong_task(job, f"a drop at {target!r} next", task, cause)
    return _require(job, task, "drop", target)


def _wrong_task(job: Job, needed: str, task: Task | None, cause: str = "") -> BrokenRouteError:
    found = (
        f"a {task.action} at {task.station!r} at {format_time(task.start)}" if task else "no task"
    )
    return BrokenRouteError("route", f"{job.id!r} needs {needed}, but has {found}{cause}")


def format_time(seconds: float) -> str:
    """Write a time for a message, with all the digits that the checker can tell apart."""
    return f"{round(seconds, 7) + 0.0!r}".removesuffix(".0") + " s"
