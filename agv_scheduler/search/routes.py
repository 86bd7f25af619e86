"""What is left of each job's route in a shop state, and what is already fixed about it."""

from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

from agv_scheduler.model import Job, Problem, Run, ShopState, Station, Task
from agv_scheduler.model.state import Part, Seat
from agv_scheduler.search.impairment import impairment_of


@dataclass
class Route:
    """The operations from `first_operation` on, each with the stations that are still open."""

    job: Job
    seat: Seat | Literal["source"]
    holder: str
    # The station that the part's next pick or drop starts from, if its next operation needs one.
    origin: str | None
    first_operation: int
    choices: list[dict[str, float]]
    # On a machine: when its run began.
    run_start: float = 0.0
    transfer: Task | None = None


def requeues(station: Station) -> bool:
    """Whether a part may wait in the input between two operations at this station.

    The rules allow it at every `any` station. The planner does it only where the input is
    unlimited, so that the part cannot take a place that a vehicle counts on.
    """
    return not station.is_fifo and station.input_capacity is None


def runs_by_order(station: Station) -> bool:
    """Whether the plan chooses the machine's next part."""
    return not (station.depot or station.is_fifo or station.input_capacity == 0)


def open_routes(problem: Problem, state: ShopState) -> list[Route]:
    """A route for each unfinished job, in the order of the problem."""
    stations = problem.stations_by_id
    seated = {part.job: (seat, holder, part) for seat, holder, part in state.parts()}
    transfers = {task.job: task for task in state.transfers()}
    impairment, routes = impairment_of(state), []
    for job in problem.jobs:
        if job.id in state.finished:
            continue
        if job.id in seated:
            route = _seated_route(job, *seated[job.id], transfers.get(job.id), stations)
        else:
            done = impairment.operations_done.get(job.id, 0)
            route = Route(job, "source", job.source, job.source, done, list(job.operations[done:]))
        route.transfer = transfers.get(job.id)
        avoided = impairment.avoided
        if route.seat == "source" and route.transfer is None:
            avoided = impairment.avoided_from_source
        if avoided:
            route.choices = [
                {at: time for at, time in choices.items() if at not in avoided} or choices
                for choices in route.choices
            ]
        routes.append(route)
    return routes


def _seated_route(
    job: Job,
    seat: Seat,
    holder: str,
    part: Part,
    transfer: Task | None,
    stations: dict[str, Station],
) -> Route:
    origin = {"output": holder, "vehicle": part.picked_at}.get(seat)
    route = Route(job, seat, holder, origin, part.operation, list(job.operations[part.operation :]))
    if origin is not None:
        _send_away(route, 0, origin)
    place = holder if seat in ("input", "machine") else None
    if transfer is not None and transfer.action == "drop":
        place = transfer.station
    if place is None or not route.choices:
        return route
    _keep_at(route, 0, place)
    station = stations[place]
    run = part.run
    if run is None and (seat == "machine" or not runs_by_order(station)):
        run = _shortest_run(route, station, picked=transfer is not None and seat == "machine")
    if run is None:
        return route
    for index in range(run.operation_count + (run.afterwards == "input")):
        _keep_at(route, index, place)
    if run.afterwards != "input":
        _send_away(route, run.operation_count, place)
    if seat == "machine":
        ends_here = job.sink is None and run.operation_count == len(route.choices)
        if transfer is not None and (ends_here or run.afterwards == "input"):
            raise ValueError(f"job {job.id!r} is being picked at {place!r} but does not leave it")
        # Where parts requeue, the kernels run one operation at a time: keep the last.
        skipped = run.operation_count - 1 if requeues(station) else 0
        duration = sum(choices[place] for choices in route.choices[skipped : run.operation_count])
        route.first_operation += skipped
        route.choices = route.choices[skipped:]
        route.run_start = part.ready_at - duration
    return route


def _shortest_run(route: Route, station: Station, picked: bool) -> Run:
    """The run that keeps the part only for operations that no other station can do."""
    only_here = takewhile(lambda choices: choices.keys() == {station.id}, route.choices)
    count = len(list(only_here))
    if count > 1 and requeues(station) and not picked:
        return Run(afterwards="input")
    return Run(operation_count=count)


def _keep_at(route: Route, index: int, place: str) -> None:
    if index >= len(route.choices) or place not in route.choices[index]:
        raise ValueError(
            f"job {route.job.id!r} has no operation {route.first_operation + index} "
            f"that {place!r} can do"
        )
    route.choices[index] = {place: route.choices[index][place]}


def _send_away(route: Route, index: int, place: str) -> None:
    if index < len(route.choices):
        route.choices[index] = {
            at: time for at, time in route.choices[index].items() if at != place
        }
        if not route.choices[index]:
            raise ValueError(
                f"job {route.job.id!r} leaves {place!r}, the only station for its operation "
                f"{route.first_operation + index}"
            )
