"""The two rules that fleet managers use, run online against the simulated shop.

first-come:       the transport that has waited longest gets the vehicle longest idle
nearest-vehicle:  the idle vehicle and the waiting transport that are closest are paired

As in those managers, a vehicle carries one part per trip, a transport is called when its part is
ready, and a job is unknown until it arrives. Machines take parts in the order of arrival, and of
alternative machines the one that would finish first is chosen. A transport starts only if it
cannot lead to a deadlock, and if its vehicle is not expected to wait for an input place.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from math import inf
from typing import Literal, get_args

from agv_scheduler.dispatch.protocol.commands import Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import (
    Event,
    GoalStatus,
    JobArrived,
    MachineStatus,
    StationReport,
    VehicleReport,
)
from agv_scheduler.model import Plan, Plant, Problem, Vehicle
from benchmarks.peers.avoidance import Avoidance, Visit, first_visit
from benchmarks.peers.online import DEPOT_LOOKAHEAD, FleetManager, run_manager, station_order

Rule = Literal["first-come", "nearest-vehicle"]
RULES: tuple[Rule, ...] = get_args(Rule)


def run_rule(problem: Problem, rule: Rule) -> Plan:
    """The trace of the shop under that rule."""
    return run_manager(problem, _SingleLoadManager(problem.plant, rule), rule)


@dataclass
class _Driver:
    vehicle: Vehicle
    station: str
    idle_since: float = 0.0
    # The transport in hand; `origin` is cleared by the pick, and `target` by the drop.
    origin: Visit | None = None
    target: Visit | None = None
    goal: Goal | None = None


class _SingleLoadManager(FleetManager):
    def __init__(self, plant: Plant, rule: Rule) -> None:
        self._plant, self._rule = plant, rule
        self._stations = plant.stations_by_id
        self._dock_counts = {it.id: plant.dock_count(it) or inf for it in plant.stations}
        self._avoidance = Avoidance(plant)
        self._drivers = {it.id: _Driver(it, it.start) for it in plant.vehicles}
        self._reports = {name: StationReport(name) for name in self._stations}
        self._machine_ends = dict.fromkeys(self._stations, 0.0)
        # The parts that are really at each station, from their drop's start to their pick.
        self._present: dict[str, dict[str, Visit]] = {name: {} for name in self._stations}
        self._ready_since: dict[Visit, float] = {}
        self._jobs_inside = 0
        self._goal_ids = map(str, count())

    def receive(self, event: Event, now: float) -> None:
        if isinstance(event, JobArrived):
            visit = first_visit(self._plant, event.job)
            self._avoidance.queues[visit.station].append(visit)
            self._present[visit.station][event.job.id] = visit
            self._ready_since[visit] = now
        elif isinstance(event, StationReport):
            self._hear_station(event, now)
        elif event.goal_status is GoalStatus.DONE:
            self._hear_goal_done(event, now)

    def _hear_station(self, report: StationReport, now: float) -> None:
        name, before = report.station, self._reports[report.station]
        self._reports[name] = report
        present = self._present[name]
        if report.machine is not None and report.last_run_id != before.last_run_id:
            self._machine_ends[name] = now + present[report.machine].duration
        ready = list(report.output)
        finished = report.machine_status is MachineStatus.FINISHED
        if finished and report.machine and self._stations[name].output_capacity == 0:
            ready.append(report.machine)
        for job in ready:
            if job in present:
                self._ready_since.setdefault(present[job], now)
        left = before.machine if before.machine != report.machine else None
        if left in present and not present[left].onward:
            self._avoidance.queues[name].remove(present.pop(left))
            self._jobs_inside -= 1

    def _hear_goal_done(self, report: VehicleReport, now: float) -> None:
        driver = self._drivers[report.vehicle]
        goal, driver.goal, driver.station = driver.goal, None, report.station
        assert goal is not None and driver.target is not None
        if goal.action == "pick":
            driver.origin = None
        elif goal.action == "drop":
            if self._stations[goal.station].depot:
                self._jobs_inside -= 1
            driver.target, driver.idle_since = None, now

    def commands(self, now: float) -> Iterator[Goal | StationOrder]:
        while self._assign(now):
            pass
        # Picks come first, as they make room; again after each, as it may let the next one start.
        while commands := next(filter(None, map(self._next_step, self._by_urgency())), None):
            yield from commands

    def _by_urgency(self) -> list[_Driver]:
        waiting = (it for it in self._drivers.values() if it.target and not it.goal)
        return sorted(waiting, key=lambda driver: driver.origin is None)

    def _assign(self, now: float) -> bool:
        """Start the transport that the rule likes best among those that can start."""
        idle = [driver for driver in self._drivers.values() if driver.target is None]
        if not idle:
            return False
        pairs = [
            (self._rank(driver, origin), driver, origin)
            for origin in self._calls()
            if any(self._avoidance.has_place(target.station) for target in origin.onward)
            for driver in idle
            if origin.job.size <= driver.vehicle.capacity
        ]
        for _, driver, origin in sorted(pairs, key=lambda pair: pair[0]):
            for target in self._targets(driver, origin, now):
                if self._avoidance.try_move(origin, target):
                    driver.origin, driver.target = origin, target
                    self._jobs_inside += self._stations[origin.station].depot
                    if self._stations[target.station].depot:
                        self._avoidance.queues[target.station].remove(target)
                    return True
        return False

    def _rank(self, driver: _Driver, origin: Visit) -> tuple[float, ...]:
        by_age = self._ready_since[origin], driver.idle_since
        if self._rule == "first-come":
            return by_age
        return self._plant.drive_time(driver.station, origin.station), *by_age

    def _calls(self) -> Iterator[Visit]:
        """The ready parts that have no vehicle yet and that nothing is in front of."""
        is_full = self._jobs_inside == self._plant.max_wip
        for name, queue in self._avoidance.queues.items():
            station = self._stations[name]
            if not (station.depot and is_full):
                reach = 1 if station.is_fifo else DEPOT_LOOKAHEAD if station.depot else None
                yield from (visit for visit in islice(queue, reach) if visit in self._ready_since)

    def _targets(self, driver: _Driver, origin: Visit, now: float) -> list[Visit]:
        """The stations that will have an input place on arrival, the earliest finish first."""
        drive = self._plant.drive_time
        leaves = now + drive(driver.station, origin.station) + driver.vehicle.load_time
        offers = []
        for target in origin.onward:
            arrives = leaves + drive(origin.station, target.station)
            has_place, machine_free = self._outlook(target.station, now)
            if has_place <= arrives:
                offers.append((max(arrives, machine_free) + target.duration, target))
        return [target for _, target in sorted(offers, key=lambda offer: offer[0])]

    def _outlook(self, name: str, now: float) -> tuple[float, float]:
        """When one more part is expected to find an input place, and when the machine."""
        station, report = self._stations[name], self._reports[name]
        if station.depot:
            return now, now
        running = report.machine if report.machine_status is not MachineStatus.IDLE else None
        turns = [max(self._machine_ends[name], now)]
        for visit in self._avoidance.queues[name]:
            has_started = visit is self._present[name].get(running or "")
            if not has_started and visit not in self._ready_since:
                turns.append(turns[-1] + visit.duration)
        places = station.input_capacity
        return (now if places is None or places >= len(turns) else turns[-1 - places]), turns[-1]

    def _next_step(self, driver: _Driver) -> list[Goal | StationOrder]:
        visit = driver.origin or driver.target
        assert visit is not None
        name, job = visit.station, visit.job.id
        orders = []
        action: Literal["move", "pick", "drop"]
        if driver.station != name:
            action = "move"
        elif self._dock_is_taken(name):
            return []
        elif driver.origin:
            if self._stations[name].is_fifo and job != self._first_to_leave(name):
                return []
            action = "pick"
            del self._present[name][job]
        else:
            if not self._stations[name].depot:
                if not self._claim_input(visit):
                    return []
                orders = [self._order(name)]
            action = "drop"
        driver.goal = Goal(next(self._goal_ids), driver.vehicle.id, action, name, job)
        return [*orders, driver.goal]

    def _dock_is_taken(self, name: str) -> bool:
        goals = (driver.goal for driver in self._drivers.values())
        taken = sum(goal.is_transfer and goal.station == name for goal in goals if goal)
        return taken >= self._dock_counts[name]

    def _first_to_leave(self, name: str) -> str:
        return next(job for job, visit in self._present[name].items() if visit.onward)

    def _claim_input(self, visit: Visit) -> bool:
        """Take an input place, if there is one. A part may overtake others where that is safe."""
        name, report = visit.station, self._reports[visit.station]
        places, present = self._stations[name].input_capacity, self._present[name]
        if report.machine is not None if places == 0 else len(report.input) == places:
            return False
        queue = self._avoidance.queues[name]
        there = [other for other in queue if present.get(other.job.id) is other]
        if queue[len(there)] is not visit:
            overtaken = [other for other in queue[len(there) :] if other is not visit]
            if not self._avoidance.try_queues({name: [*there, visit, *overtaken]}):
                return False
        present[visit.job.id] = visit
        return True

    def _order(self, name: str) -> StationOrder:
        present = self._present[name].values()
        return station_order(name, (visit for visit in present if visit not in self._ready_since))
