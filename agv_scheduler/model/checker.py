"""Judge a plan or a trace by the rules of the shop, from its times alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from agv_scheduler.model.checker_places import Places
from agv_scheduler.model.checker_routes import BrokenRouteError, Route, Stay, follow_route, time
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
    """The rules that the plan breaks; empty if it is feasible.

    With `any_durations`, drives, transfers and operations may take any time, as in a real run.
    """
    return list(_unknown_names(problem, plan)) or list(_Check(problem, plan, any_durations).run())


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


def _name(entry: Task | Operation) -> str:
    what = f"the {entry.action}" if isinstance(entry, Task) else f"operation {entry.index}"
    return f"{what} of {entry.job!r} at {entry.station!r}"


class _Check:
    def __init__(self, problem: Problem, plan: Plan, any_durations: bool) -> None:
        self._problem = problem
        self._plan = plan
        self._any_durations = any_durations
        # Beyond 2e9 s a float no longer resolves the usual tolerance.
        self._tolerance = min(max(TOLERANCE, 4 * math.ulp(plan.makespan)), 1e-3)

    def run(self) -> Iterator[Violation]:
        tasks: dict[str, list[Task]] = defaultdict(list)
        operations: dict[str, list[Operation]] = defaultdict(list)
        for task in self._plan.tasks:
            tasks[task.job].append(task)
        for operation in self._plan.operations:
            operations[operation.job].append(operation)
        routes = []
        for job in self._problem.jobs:
            try:
                routes.append(follow_route(job, tasks[job.id], operations[job.id]))
            except BrokenRouteError as error:
                yield Violation(error.rule, str(error))
        yield from self._fleet({route.job.id: route.job.size for route in routes})
        stays: dict[str, list[Stay]] = defaultdict(list)
        starters: dict[str, list[Route]] = defaultdict(list)
        for route in routes:
            yield from self._journey(route)
            starters[route.job.source].append(route)
            for stay in route.stays:
                stays[stay.drop.station].append(stay)
        for station in self._problem.stations:
            if not station.depot:
                yield from self._work_station(station, stays[station.id])
            elif station.is_fifo:
                by_release = sorted(starters[station.id], key=lambda route: route.job.release)
                yield from self._picked_in_turn(route.transfers[0] for route in by_release)
        yield from self._whole_shop(routes)

    def _before(self, first: float, second: float) -> bool:
        return first < second - self._tolerance

    def _differ(self, first: float, second: float) -> bool:
        return abs(first - second) > self._tolerance

    def _not_before(
        self, rule: str, entry: Task | Operation, earliest: float, reason: str
    ) -> Iterator[Violation]:
        if self._before(entry.start, earliest):
            message = f"{_name(entry)} starts at {time(entry.start)}, but {reason} {time(earliest)}"
            yield Violation(rule, message)

    def _duration(self, entry: Task | Operation, nominal: float) -> Iterator[Violation]:
        taken = entry.end - entry.start
        if taken < 0 if self._any_durations else self._differ(taken, nominal):
            span = f"{_name(entry)} lasts from {time(entry.start)} to {time(entry.end)}"
            cause = "runs backwards" if self._any_durations else f"should take {time(nominal)}"
            yield Violation("duration", f"{span}, but {cause}")

    def _fleet(self, sizes: dict[str, int]) -> Iterator[Violation]:
        vehicles = self._problem.vehicles_by_id
        last_seen = {vehicle.id: (vehicle.start, 0.0) for vehicle in vehicles.values()}
        loads = dict.fromkeys(vehicles, 0)
        for task in self._plan.tasks:
            vehicle, picks = vehicles[task.vehicle], task.action == "pick"
            origin, arrival = last_seen[vehicle.id]
            if not self._any_durations:
                arrival += self._problem.drive_time(origin, task.station)
            reason = f"{vehicle.id!r}, last at {origin!r}, cannot be ready there before"
            yield from self._not_before("travel", task, arrival, reason)
            yield from self._duration(task, vehicle.load_time if picks else vehicle.unload_time)
            last_seen[vehicle.id] = task.station, task.end
            # A part with a broken route would seem to stay on board for ever.
            size = sizes.get(task.job, 0)
            loads[vehicle.id] += size if picks else -size
            if picks and size and loads[vehicle.id] > vehicle.capacity:
                yield Violation(
                    "vehicle-capacity",
                    f"{_name(task)} at {time(task.start)} loads {vehicle.id!r} with "
                    f"{loads[vehicle.id]}, but it holds {vehicle.capacity}",
                )

    def _journey(self, route: Route) -> Iterator[Violation]:
        reason = "the job is released at"
        yield from self._not_before("release", route.transfers[0], route.job.release, reason)
        for pick, drop in zip(route.transfers[::2], route.transfers[1::2], strict=True):
            if pick.vehicle != drop.vehicle:
                yield Violation(
                    "same-vehicle",
                    f"{_name(drop)} at {time(drop.start)} is by {drop.vehicle!r}, "
                    f"but {pick.vehicle!r} picked the part",
                )
        for stay in route.stays:
            yield from self._operations(route.job, stay)

    def _operations(self, job: Job, stay: Stay) -> Iterator[Violation]:
        ready, reason = stay.drop.end, "its drop ends at"
        for operation in stay.operations:
            yield from self._duration(operation, job.operations[operation.index][operation.station])
            yield from self._not_before("precedence", operation, ready, reason)
            if self._before(operation.cleared, operation.end):
                yield Violation(
                    "precedence",
                    f"{_name(operation)} ends at {time(operation.end)}, "
                    f"but is cleared at {time(operation.cleared)}",
                )
            ready, reason = operation.cleared, "the operation before it is cleared at"

    def _work_station(self, station: Station, stays: list[Stay]) -> Iterator[Violation]:
        where = f"of {station.id!r}"
        dock = Places("dock", f"the dock {where}", 1)
        machine = Places("machine", f"the machine {where}", 1)
        inputs = Places("input-capacity", f"the input {where}", station.input_capacity)
        outputs = Places("output-capacity", f"the output {where}", station.output_capacity)
        waiting_room = machine if station.input_capacity == 0 else inputs
        for stay in stays:
            job, last = stay.drop.job, stay.operations[-1]
            dock.hold(job, stay.drop.start, stay.drop.end)
            waiting_since = stay.drop.start
            for operation in stay.operations:
                vanishes = operation is last and stay.pick is None
                waiting_room.hold(job, waiting_since, operation.start)
                machine.hold(job, operation.start, operation.end if vanishes else operation.cleared)
                waiting_since = operation.cleared
            if stay.pick:
                dock.hold(job, stay.pick.start, stay.pick.end)
                yield from self._departure(station, last, stay.pick)
                if station.output_capacity != 0:
                    outputs.hold(job, last.cleared, stay.pick.end)
        for places in (dock, inputs, machine, outputs):
            yield from self._overflows(places)
        if station.is_fifo:
            yield from self._conveyor(stays)

    def _departure(self, station: Station, last: Operation, pick: Task) -> Iterator[Violation]:
        if station.output_capacity != 0:
            reason = "the part reaches the output at"
            yield from self._not_before("precedence", pick, last.cleared, reason)
            return
        yield from self._not_before("precedence", pick, last.end, "its operation ends at")
        if self._before(last.cleared, pick.end):
            yield Violation(
                "blocking",
                f"{_name(last)} is cleared at {time(last.cleared)}, but with no output buffer "
                f"the part holds the machine until its pick ends at {time(pick.end)}",
            )

    def _conveyor(self, stays: list[Stay]) -> Iterator[Violation]:
        for stay in stays:
            for earlier, later in pairwise(stay.operations):
                if self._before(earlier.cleared, later.start):
                    yield Violation(
                        "stay-on-machine",
                        f"{_name(later)} starts at {time(later.start)}, but the part cannot "
                        f"leave a fifo machine at {time(earlier.cleared)} and come back",
                    )
        by_turn = sorted(stays, key=_turn)
        for first, second in pairwise(by_turn):
            if self._before(second.drop.start, first.drop.start):
                yield Violation(
                    "fifo-input",
                    f"{_name(first.operations[0])} starts at {time(first.operations[0].start)}, "
                    f"ahead of {second.drop.job!r}, which came first, at {time(second.drop.start)}",
                )
        yield from self._picked_in_turn(stay.pick for stay in by_turn if stay.pick)

    def _picked_in_turn(self, picks: Iterable[Task]) -> Iterator[Violation]:
        for first, second in pairwise(picks):
            reason = f"{first.job!r} is ahead of it until"
            yield from self._not_before("fifo-output", second, first.start, reason)

    def _whole_shop(self, routes: list[Route]) -> Iterator[Violation]:
        shop = Places("max-wip", "the shop", self._problem.max_wip)
        for route in routes:
            shop.hold(route.job.id, route.transfers[0].start, route.end)
        yield from self._overflows(shop)
        stated, real = self._plan.makespan, max((route.end for route in routes), default=0.0)
        if len(routes) == len(self._problem.jobs) and self._differ(stated, real):
            message = f"the plan states {time(stated)}, but its last job ends at {time(real)}"
            yield Violation("makespan", message)

    def _overflows(self, places: Places) -> Iterator[Violation]:
        return (Violation(places.rule, message) for message in places.overflows(self._tolerance))


def _turn(stay: Stay) -> tuple[float, float, float]:
    """The order on the machine. Where parts take no time, ties go the way that keeps fifo."""
    return stay.operations[0].start, stay.drop.start, stay.pick.start if stay.pick else math.inf
