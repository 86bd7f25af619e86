"""Where and when each open job and each vehicle can set out, at the earliest."""

from dataclasses import dataclass
from typing import NamedTuple

from agv_scheduler.model import Job, Problem, ShopState, Vehicle
from agv_scheduler.search.routes import Route, open_routes

_TOLERANCE = 1e-6  # seconds


class Journey(NamedTuple):
    """A part that is at `place` by `ready`, with `operations` still to begin."""

    job: Job
    place: str
    ready: float
    operations: tuple[dict[str, float], ...]
    carrier: Vehicle | None = None
    # From when it counts towards the WIP limit; None until its first pick is ordered.
    inside_from: float | None = 0.0


@dataclass(frozen=True)
class Outset:
    """The state once its ordered transfers and its running operations have ended."""

    now: float
    journeys: list[Journey]
    # For each vehicle of the problem, in order: its station and when it is free there.
    vehicles: list[tuple[str, float]]
    machine_free_at: dict[str, float]
    # When a `fifo` machine is through with the parts that are already in its input.
    queue_done_at: dict[str, float]


def outset(problem: Problem, state: ShopState) -> Outset:
    vehicles = {vehicle.id: _vehicle_outset(vehicle, state) for vehicle in problem.vehicles}
    machine_free_at = {
        name: seen.machine.ready_at for name, seen in state.stations.items() if seen.machine
    }
    fleet = problem.vehicles_by_id
    journeys = {}
    for route in open_routes(problem, state):
        job, transfer = route.job, route.transfer
        ready, first = state.now, route.first_operation
        if route.seat == "machine":
            ready = machine_free_at[route.holder]
            first += _operations_under_way(route, ready)
        operations = job.operations[first:]
        if transfer is not None and transfer.action == "drop":
            journey = Journey(job, transfer.station, transfer.end, operations)
        elif transfer is not None or route.seat == "vehicle":
            carrier = transfer.vehicle if transfer else route.holder
            enters = transfer.start if transfer and route.seat == "source" else 0.0
            journey = Journey(job, *vehicles[carrier], operations, fleet[carrier], enters)
        elif route.seat == "source":
            journey = Journey(job, job.source, max(ready, job.release), operations, None, None)
        else:
            journey = Journey(job, route.holder, ready, operations)
        # Only the first choice is fixed by the state; the route's later ones are the planner's.
        if operations and route.seat not in ("source", "machine"):
            journey = journey._replace(operations=(route.choices[0], *operations[1:]))
        journeys[job.id] = journey

    queue_done_at = {}
    for station in problem.stations:
        if station.is_fifo and (seen := state.stations.get(station.id)):
            turn = max(state.now, machine_free_at.get(station.id, 0.0))
            for part in seen.input:
                if duration := journeys[part.job].operations[0][station.id]:
                    journeys[part.job] = journeys[part.job]._replace(ready=turn)
                    turn += duration
            queue_done_at[station.id] = turn
    return Outset(
        state.now, list(journeys.values()), list(vehicles.values()), machine_free_at, queue_done_at
    )


def _vehicle_outset(vehicle: Vehicle, state: ShopState) -> tuple[str, float]:
    seen = state.vehicles.get(vehicle.id)
    if seen is None:
        return vehicle.start, state.now
    if seen.transfer is not None:
        return seen.transfer.station, max(seen.transfer.end, state.now)
    return seen.station, max(seen.free_at, state.now)


def _operations_under_way(route: Route, run_end: float) -> int:
    count, time = 0, route.run_start
    for choices in route.choices:
        if choices.keys() != {route.holder}:
            break
        time += choices[route.holder]
        if count and time > run_end + _TOLERANCE * max(1.0, run_end):
            break
        count += 1
    return count
