"""Checks that a shop state can occur in a problem."""

from collections import Counter
from collections.abc import Iterator

from agv_scheduler.model.fields import FieldError, raise_errors, unknown_name
from agv_scheduler.model.job import Job
from agv_scheduler.model.plan import Task
from agv_scheduler.model.plant import Station
from agv_scheduler.model.problem import Problem
from agv_scheduler.model.state import Part, ShopState, StationState
from agv_scheduler.model.vehicle_rules import can_carry


def validate_state(problem: Problem, state: ShopState) -> None:
    """Raise a ValidationError that names each thing in `state` that the problem rules out."""
    raise_errors("ShopState", _unknown_names(problem, state))
    raise_errors("ShopState", [*_part_errors(problem, state), *_capacity_errors(problem, state)])
    raise_errors("ShopState", _transfer_errors(problem, state))


def _unknown_names(problem: Problem, state: ShopState) -> Iterator[FieldError]:
    stations, vehicles, jobs = problem.stations_by_id, problem.vehicles_by_id, problem.jobs_by_id
    for name, contents in state.stations.items():
        if name not in stations:
            yield FieldError(("stations", name), unknown_name("station", name, stations))
        elif stations[name].depot:
            yield from (it.under("stations", name) for it in _depot_errors(problem, name, contents))
    for name, vehicle in state.vehicles.items():
        if name not in vehicles:
            yield FieldError(("vehicles", name), unknown_name("vehicle", name, vehicles))
        nodes = problem.network.nodes_by_id if problem.network and vehicle.node else {}
        if vehicle.node and vehicle.node not in nodes:
            yield FieldError(("vehicles", name), unknown_name("node", vehicle.node, nodes))
        places = [vehicle.station, vehicle.last_transfer_station]
        places += [part.picked_at for part in vehicle.parts]
        for place in [*places, vehicle.transfer.station if vehicle.transfer else None]:
            if place is not None and place not in stations:
                yield FieldError(("vehicles", name), unknown_name("station", place, stations))
    for job in [*(p.job for _, _, p in state.parts()), *(t.job for t in state.transfers())]:
        if job not in jobs:
            yield FieldError((), unknown_name("job", job, jobs))


def _depot_errors(problem: Problem, depot: str, contents: StationState) -> Iterator[FieldError]:
    stations = problem.stations_by_id
    if not stations[depot].storage:
        yield FieldError((), "a depot has no buffers; leave its waiting jobs out")
    elif contents.input or contents.machine:
        yield FieldError((), "a depot has no input and no machine; its storage is its `output`")
    for part in contents.output:
        if part.picked_at is not None and part.picked_at not in stations:
            yield FieldError(("output",), unknown_name("station", part.picked_at, stations))


def _part_errors(problem: Problem, state: ShopState) -> Iterator[FieldError]:
    jobs = problem.jobs_by_id
    placed = set(state.finished)
    for location, holder, part in state.parts():
        place = ("vehicles", holder) if location == "vehicle" else ("stations", holder, location)
        job = jobs[part.job]
        if part.job in placed:
            yield FieldError(place, f"job {job.id!r} is also finished, or in another place")
        placed.add(part.job)
        leaving = location in ("output", "vehicle") and job.sink is not None
        # A part that can be on its way to the sink may be past its last operation.
        last_index = len(job.operations) if leaving else len(job.operations) - 1
        if part.operation > last_index:
            yield FieldError(place, f"job {job.id!r} has no operation {part.operation} to go to")
        elif (
            location == "vehicle"
            and part.operation == len(job.operations)
            and part.picked_at == job.sink
        ):
            yield FieldError(place, f"job {job.id!r} cannot have been picked at its sink")
        elif location == "output" and _ends_at(job, part, holder):
            yield FieldError(place, f"job {job.id!r} has reached its sink, so it is finished")


def _ends_at(job: Job, part: Part, station: str) -> bool:
    return part.operation == len(job.operations) and job.sink == station


def _capacity_errors(problem: Problem, state: ShopState) -> Iterator[FieldError]:
    stations, vehicles, jobs = problem.stations_by_id, problem.vehicles_by_id, problem.jobs_by_id
    for name, contents in state.stations.items():
        station = stations[name]
        output_places = station.storage if station.depot else station.output_capacity
        for side, parts, capacity in (
            ("input", contents.input, station.input_capacity),
            ("output", contents.output, output_places),
        ):
            if capacity is not None and len(parts) > capacity:
                yield FieldError(
                    ("stations", name, side), f"{len(parts)} parts in {capacity} places"
                )
    for name, vehicle in state.vehicles.items():
        load = sum(jobs[part.job].size for part in vehicle.parts)
        if vehicle.transfer is not None and vehicle.transfer.action == "pick":
            load += jobs[vehicle.transfer.job].size
        if not can_carry(vehicles[name], load):
            yield FieldError(("vehicles", name), f"a load of {load} exceeds its capacity")
    inside = {part.job for _, _, part in state.parts()} | {task.job for task in state.transfers()}
    if problem.max_wip is not None and len(inside) > problem.max_wip:
        yield FieldError((), f"{len(inside)} jobs are inside, and max_wip is {problem.max_wip}")


def _transfer_errors(problem: Problem, state: ShopState) -> Iterator[FieldError]:
    stations = problem.stations_by_id
    per_job = Counter(task.job for task in state.transfers())
    per_station = Counter(task.station for task in state.transfers())
    for name, vehicle in state.vehicles.items():
        if (task := vehicle.transfer) is None:
            continue
        station = stations[task.station]
        if task.vehicle != name:
            cause = f"it names another vehicle, {task.vehicle!r}"
        elif per_job[task.job] > 1 or (per_station[station.id] > 1 and not station.depot):
            cause = "another vehicle has a transfer of the same job or at the same dock"
        elif task.action == "pick":
            cause = _pick_error(problem, state, task, station)
        else:
            cause = _drop_error(problem, state, task, station)
        if cause:
            yield FieldError(("vehicles", name, "transfer"), cause)


def _pick_error(problem: Problem, state: ShopState, task: Task, station: Station) -> str:
    contents = state.stations.get(station.id, StationState())
    if station.depot:
        gone = state.finished | {part.job for _, _, part in state.parts()}
        is_at_source = task.job not in gone and problem.jobs_by_id[task.job].source == station.id
        ready = is_at_source or task.job in [part.job for part in contents.output]
    elif station.output_capacity == 0:
        ready = contents.machine is not None and contents.machine.job == task.job
    else:
        ready = task.job in [part.job for part in contents.output][: 1 if station.is_fifo else None]
    return "" if ready else f"job {task.job!r} is not ready to be picked at {station.id!r}"


def _drop_error(problem: Problem, state: ShopState, task: Task, station: Station) -> str:
    job = problem.jobs_by_id[task.job]
    part = next((p for p in state.vehicles[task.vehicle].parts if p.job == job.id), None)
    if part is None:
        return f"job {job.id!r} is not on board"
    if _ends_at(job, part, station.id):
        return ""
    if station.storage:
        is_overfull = _storage_places_needed(problem, state, station.id) > station.storage
        return f"the storage of {station.id!r} has no room" if is_overfull else ""
    if part.operation == len(job.operations):
        return f"job {job.id!r} is bound for {job.sink!r}"
    if station.depot:
        return f"job {job.id!r} has operations left, and {station.id!r} has no storage"
    contents = state.stations.get(station.id, StationState())
    full = len(contents.input) == station.input_capacity
    if full and (station.input_capacity != 0 or contents.machine is not None):
        return f"{station.id!r} has no room"
    return ""


def _storage_places_needed(problem: Problem, state: ShopState, depot: str) -> int:
    """Count the parts in a depot's storage, and those whose drop into it is ordered."""
    jobs = problem.jobs_by_id
    dropped = {it.job for it in state.transfers() if (it.action, it.station) == ("drop", depot)}
    return sum(
        part.job in dropped and not _ends_at(jobs[part.job], part, depot)
        if location == "vehicle"
        else holder == depot
        for location, holder, part in state.parts()
    )
