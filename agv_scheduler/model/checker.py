"""Checks a plan or a trace against the rules of the shop, from its times alone.

The checker uses neither `station_rules` nor `vehicle_rules`, so that it can catch a mistake there.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from pydantic import ValidationError

from agv_scheduler.model.checker_occupancy import Occupancy
from agv_scheduler.model.checker_routes import (
    BrokenRouteError,
    JobRoute,
    StationVisit,
    build_route,
    format_time,
)
from agv_scheduler.model.checker_traffic import TrafficChecker
from agv_scheduler.model.drives import traffic_of
from agv_scheduler.model.fields import describe_errors
from agv_scheduler.model.job import Job
from agv_scheduler.model.plan import Operation, Plan, Task
from agv_scheduler.model.plant import Station
from agv_scheduler.model.problem import Problem

TOLERANCE = 1e-6  # seconds


@dataclass(frozen=True)
class Violation:
    """A broken rule: its stable short name, and a message with the ids and times."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def check_plan(problem: Problem, plan: Plan, *, any_durations: bool = False) -> list[Violation]:
    """List the rules that the plan breaks; the list is empty if the plan is feasible.

    With `any_durations`, drives, transfers and operations may take any time, as in a real run.
    A trace with `drives` is also checked against the plant's network.
    """
    return list(_unknown_names(problem, plan)) or list(_Checker(problem, plan, any_durations).run())


def _unknown_names(problem: Problem, plan: Plan) -> Iterator[Violation]:
    known = {
        "vehicle": set(problem.vehicles_by_id),
        "job": set(problem.jobs_by_id),
        "station": set(problem.stations_by_id),
    }
    for key, entries, kinds in (
        ("tasks", plan.tasks, ("vehicle", "job", "station")),
        ("operations", plan.operations, ("job", "station")),
    ):
        for index, entry in enumerate(entries):
            for kind in kinds:
                if (name := getattr(entry, kind)) not in known[kind]:
                    known[kind].add(name)
                    message = f"{key}[{index}] names the {kind} {name!r}, which the problem lacks"
                    yield Violation("unknown-name", message)


def _describe(entry: Task | Operation) -> str:
    what = f"the {entry.action}" if isinstance(entry, Task) else f"operation {entry.index}"
    return f"{what} of {entry.job!r} at {entry.station!r}"


class _Checker:
    """Checks one plan whose ids are all known. Each `_check_` method yields its violations."""

    def __init__(self, problem: Problem, plan: Plan, any_durations: bool) -> None:
        self._problem = problem
        self._plan = plan
        self._any_durations = any_durations
        # Beyond 2e9 s a float no longer resolves the usual tolerance.
        self._tolerance = min(max(TOLERANCE, 4 * math.ulp(plan.makespan)), 1e-3)
        # The drives, where a trace has them, take the place of the travel times.
        self._has_drives = problem.network is not None and "drives" in (plan.model_extra or {})

    def run(self) -> Iterator[Violation]:
        """Yield the violations of the routes, vehicles, jobs, stations and the whole shop."""
        tasks: dict[str, list[Task]] = defaultdict(list)
        operations: dict[str, list[Operation]] = defaultdict(list)
        for task in self._plan.tasks:
            tasks[task.job].append(task)
        for operation in self._plan.operations:
            operations[operation.job].append(operation)
        routes = []
        storage_depots = {it.id for it in self._problem.stations if it.storage}
        for job in self._problem.jobs:
            try:
                routes.append(build_route(job, tasks[job.id], operations[job.id], storage_depots))
            except BrokenRouteError as error:
                yield Violation(error.rule, str(error))
        yield from self._check_vehicles({route.job.id: route.job.size for route in routes})
        visits: dict[str, list[StationVisit]] = defaultdict(list)
        routes_by_source: dict[str, list[JobRoute]] = defaultdict(list)
        for route in routes:
            yield from self._check_job(route)
            routes_by_source[route.job.source].append(route)
            for visit in route.visits:
                visits[visit.drop.station].append(visit)
        for station in self._problem.stations:
            if not station.depot:
                yield from self._check_work_station(station, visits[station.id])
            elif station.is_fifo:
                by_release = sorted(
                    routes_by_source[station.id], key=lambda route: route.job.release
                )
                yield from self._check_pick_order(route.transfers[0] for route in by_release)
        yield from self._check_depot_docks()
        yield from self._check_storage(routes)
        yield from self._check_wip_and_makespan(routes)
        if self._has_drives:
            yield from self._check_traffic()

    def _is_before(self, first: float, second: float) -> bool:
        return first < second - self._tolerance

    def _differ(self, first: float, second: float) -> bool:
        return abs(first - second) > self._tolerance

    def _check_start(
        self, rule: str, entry: Task | Operation, earliest: float, reason: str
    ) -> Iterator[Violation]:
        if self._is_before(entry.start, earliest):
            starts = f"{_describe(entry)} starts at {format_time(entry.start)}"
            yield Violation(rule, f"{starts}, but {reason} {format_time(earliest)}")

    def _check_duration(self, entry: Task | Operation, nominal: float) -> Iterator[Violation]:
        taken = entry.end - entry.start
        if not self._any_durations and self._differ(taken, nominal):
            cause = f"should take {format_time(nominal)}"
        elif taken < 0:  # no rounding puts an end before its start, so this has no tolerance
            cause = "runs backwards"
        else:
            return
        span = f"from {format_time(entry.start)} to {format_time(entry.end)}"
        yield Violation("duration", f"{_describe(entry)} lasts {span}, but {cause}")

    def _check_vehicles(self, sizes: dict[str, int]) -> Iterator[Violation]:
        vehicles = self._problem.vehicles_by_id
        last_seen = {vehicle.id: (vehicle.start, 0.0) for vehicle in vehicles.values()}
        loads = dict.fromkeys(vehicles, 0)
        for task in self._plan.tasks:
            vehicle, picks = vehicles[task.vehicle], task.action == "pick"
            origin, arrival = last_seen[vehicle.id]
            if not (self._any_durations or self._has_drives):
                arrival += self._problem.drive_time(origin, task.station)
            reason = f"{vehicle.id!r}, last at {origin!r}, cannot be ready there before"
            yield from self._check_start("travel", task, arrival, reason)
            yield from self._check_duration(
                task, vehicle.load_time if picks else vehicle.unload_time
            )
            last_seen[vehicle.id] = task.station, task.end
            # A part with a broken route would seem to stay on board for ever.
            size = sizes.get(task.job, 0)
            loads[vehicle.id] += size if picks else -size
            if picks and size and loads[vehicle.id] > vehicle.capacity:
                yield Violation(
                    "vehicle-capacity",
                    f"{_describe(task)} at {format_time(task.start)} loads {vehicle.id!r} with "
                    f"{loads[vehicle.id]}, but it holds {vehicle.capacity}",
                )

    def _check_job(self, route: JobRoute) -> Iterator[Violation]:
        reason = "the job is released at"
        yield from self._check_start("release", route.transfers[0], route.job.release, reason)
        for pick, drop in zip(route.transfers[::2], route.transfers[1::2], strict=True):
            if pick.vehicle != drop.vehicle:
                yield Violation(
                    "same-vehicle",
                    f"{_describe(drop)} at {format_time(drop.start)} is by {drop.vehicle!r}, "
                    f"but {pick.vehicle!r} picked the part",
                )
        for visit in route.visits:
            yield from self._check_operations(route.job, visit)

    def _check_operations(self, job: Job, visit: StationVisit) -> Iterator[Violation]:
        ready, reason = visit.drop.end, "its drop ends at"
        for operation in visit.operations:
            yield from self._check_duration(
                operation, job.operations[operation.index][operation.station]
            )
            yield from self._check_start("precedence", operation, ready, reason)
            if self._is_before(operation.cleared, operation.end):
                yield Violation(
                    "precedence",
                    f"{_describe(operation)} ends at {format_time(operation.end)}, "
                    f"but is cleared at {format_time(operation.cleared)}",
                )
            ready, reason = operation.cleared, "the operation before it is cleared at"

    def _check_work_station(
        self, station: Station, visits: list[StationVisit]
    ) -> Iterator[Violation]:
        where = f"of {station.id!r}"
        dock = Occupancy("dock", f"the dock {where}", 1)
        machine = Occupancy("machine", f"the machine {where}", 1)
        inputs = Occupancy("input-capacity", f"the input {where}", station.input_capacity)
        outputs = Occupancy("output-capacity", f"the output {where}", station.output_capacity)
        waiting_place = machine if station.input_capacity == 0 else inputs
        for visit in visits:
            job, last = visit.drop.job, visit.operations[-1]
            dock.hold(job, visit.drop.start, visit.drop.end)
            waiting_since = visit.drop.start
            for operation in visit.operations:
                ends_here = operation is last and visit.pick is None
                waiting_place.hold(job, waiting_since, operation.start)
                machine.hold(
                    job, operation.start, operation.end if ends_here else operation.cleared
                )
                waiting_since = operation.cleared
            if visit.pick:
                dock.hold(job, visit.pick.start, visit.pick.end)
                yield from self._check_pick(station, last, visit.pick)
                if station.output_capacity != 0:
                    outputs.hold(job, last.cleared, visit.pick.end)
        for occupancy in (dock, inputs, machine, outputs):
            yield from self._check_capacity(occupancy)
        if station.is_fifo:
            yield from self._check_fifo(visits)

    def _check_pick(self, station: Station, last: Operation, pick: Task) -> Iterator[Violation]:
        if station.output_capacity != 0:
            reason = "the part reaches the output at"
            yield from self._check_start("precedence", pick, last.cleared, reason)
            return
        yield from self._check_start("precedence", pick, last.end, "its operation ends at")
        if self._is_before(last.cleared, pick.end):
            yield Violation(
                "blocking",
                f"{_describe(last)} is cleared at {format_time(last.cleared)}, "
                "but with no output buffer the part holds the machine "
                f"until its pick ends at {format_time(pick.end)}",
            )

    def _check_fifo(self, visits: list[StationVisit]) -> Iterator[Violation]:
        for visit in visits:
            for earlier, later in pairwise(visit.operations):
                if self._is_before(earlier.cleared, later.start):
                    yield Violation(
                        "stay-on-machine",
                        f"{_describe(later)} starts at {format_time(later.start)}, "
                        "but the part cannot leave a fifo machine "
                        f"at {format_time(earlier.cleared)} and come back",
                    )
        in_order = sorted(visits, key=_machine_order)
        for first, second in pairwise(in_order):
            if self._is_before(second.drop.start, first.drop.start):
                early, overtaken = first.operations[0], second.drop
                yield Violation(
                    "fifo-input",
                    f"{_describe(early)} starts at {format_time(early.start)}, ahead of "
                    f"{overtaken.job!r}, which came first, at {format_time(overtaken.start)}",
                )
        yield from self._check_pick_order(visit.pick for visit in in_order if visit.pick)

    def _check_pick_order(self, picks: Iterable[Task]) -> Iterator[Violation]:
        for first, second in pairwise(picks):
            reason = f"{first.job!r} is ahead of it until"
            yield from self._check_start("fifo-output", second, first.start, reason)

    def _check_depot_docks(self) -> Iterator[Violation]:
        depots = {
            it.id: Occupancy("dock", f"the dock of {it.id!r}", it.docks)
            for it in self._problem.stations
            if it.depot and it.docks
        }
        for task in self._plan.tasks:
            if docks := depots.get(task.station):
                docks.hold(task.job, task.start, task.end)
        for docks in depots.values():
            yield from self._check_capacity(docks)

    def _check_traffic(self) -> Iterator[Violation]:
        try:
            traffic = traffic_of(self._plan)
        except ValidationError as error:
            yield Violation("drive", f"the drives cannot be read: {describe_errors(error)}")
            return
        assert traffic
        checker = TrafficChecker(self._problem, self._any_durations, self._tolerance)
        yield from (Violation(*finding) for finding in checker.run(self._plan, traffic))

    def _check_storage(self, routes: list[JobRoute]) -> Iterator[Violation]:
        places = {
            it.id: Occupancy("storage-capacity", f"the storage of {it.id!r}", it.storage)
            for it in self._problem.stations
            if it.storage
        }
        for route in routes:
            for stay in route.stays:
                drop, pick = stay.drop, stay.pick
                yield from self._check_start("precedence", pick, drop.end, "its drop ends at")
                places[drop.station].hold(route.job.id, drop.start, pick.end)
        for occupancy in places.values():
            yield from self._check_capacity(occupancy)

    def _check_wip_and_makespan(self, routes: list[JobRoute]) -> Iterator[Violation]:
        shop = Occupancy("max-wip", "the shop", self._problem.max_wip)
        for route in routes:
            shop.hold(route.job.id, route.transfers[0].start, route.end)
        yield from self._check_capacity(shop)
        stated, real = self._plan.makespan, max((route.end for route in routes), default=0.0)
        if len(routes) == len(self._problem.jobs) and self._differ(stated, real):
            claim = f"the plan states {format_time(stated)}"
            yield Violation("makespan", f"{claim}, but its last job ends at {format_time(real)}")

    def _check_capacity(self, occupancy: Occupancy) -> Iterator[Violation]:
        return (
            Violation(occupancy.rule, message) for message in occupancy.overflows(self._tolerance)
        )


def _machine_order(visit: StationVisit) -> tuple[float, float, float]:
    """The key that sorts visits by their order on the machine.

    Where parts take no time, ties go the way that keeps fifo.
    """
    return visit.operations[0].start, visit.drop.start, visit.pick.start if visit.pick else math.inf
