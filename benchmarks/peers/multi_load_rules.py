"""Greedy rules for vehicles that carry several parts, run online against the simulated shop.

greedy:             each vehicle makes the nearest useful stop
greedy-due:         the same, but it goes further for a part that is late or has a high priority
earliest-due-date:  each vehicle serves the part that is due first, and others on its way there

Whenever a part arrives or moves, every pick and drop that a vehicle could make next gets a cost,
and the cheapest are handed out, one to each vehicle. Busy vehicles bid too, from where their goals
end. A vehicle sets out before its part is ready, and may be given another stop until the transfer
starts. One with no stop waits where jobs arrive. A transfer starts only if it cannot lead to a
deadlock. A job is unknown until it arrives.
"""

from collections.abc import Iterator
from itertools import count
from math import inf
from typing import Literal

from agv_scheduler.dispatch.protocol.commands import Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import Event
from agv_scheduler.model import Plan, Plant, Problem
from benchmarks.peers.avoidance import Visit
from benchmarks.peers.fleet_avoidance import Transfer
from benchmarks.peers.forecast import Forecast
from benchmarks.peers.online import FleetManager, run_manager, station_order
from benchmarks.peers.shop_view import Driver, ShopView
from benchmarks.peers.stop_costs import StopCosts, Weights, due_date_rank

MULTI_LOAD_RULES = {
    "greedy": Weights(),
    "greedy-due": Weights(urgency=0.3),
    "earliest-due-date": Weights(due_date_detour=0.5),
}


def run_multi_load_rule(problem: Problem, rule: str) -> Plan:
    """The trace of the shop under that rule."""
    return run_manager(problem, MultiLoadManager(problem.plant, MULTI_LOAD_RULES[rule]), rule)


class MultiLoadManager(FleetManager):
    def __init__(self, plant: Plant, weights: Weights) -> None:
        self._view = ShopView(plant)
        self._weights = weights
        self._stops: dict[str, Transfer] = {}
        # Stops are kept until a part arrives or moves, so no vehicle can drive to and fro for ever.
        self._are_stops_stale = True
        self._goal_ids = map(str, count())

    def receive(self, event: Event, now: float) -> None:
        self._are_stops_stale |= self._view.receive(event, now)

    def commands(self, now: float) -> Iterator[Goal | StationOrder]:
        view = self._view
        while free := [driver for driver in view.drivers.values() if not driver.goal]:
            if self._are_stops_stale:
                self._choose_stops(now, is_choosy=True)
            if not self._stops and view.is_still:
                self._choose_stops(now, is_choosy=False)
            commands = next(filter(None, (self._next_step(driver, now) for driver in free)), None)
            if not commands:
                return
            yield from commands

    def wake_at(self, now: float) -> float:
        times = map(self._view.straight_arrival, self._stops.values())
        return min((time for time in times if time > now), default=inf)

    def _choose_stops(self, now: float, is_choosy: bool) -> None:
        self._stops, self._are_stops_stale = {}, False
        taken = set()
        for transfer in StopCosts(Forecast(self._view, now), self._weights).ranked(is_choosy):
            is_open = transfer.vehicle not in self._stops and transfer.part not in taken
            if is_open and self._view.parts.is_safe(transfer):
                self._stops[transfer.vehicle] = transfer
                taken.add(transfer.part)

    def _next_step(self, driver: Driver, now: float) -> list[Goal | StationOrder]:
        view, vehicle = self._view, driver.vehicle
        stop = self._stops.get(vehicle.id)
        waiting_place = driver.station if view.parts.loads[vehicle.id] else view.source
        station = stop.station if stop else waiting_place
        if station != driver.station:
            seconds = view.plant.drive_time(driver.station, station)
            return [self._goal(driver, "move", station, "", now + seconds)]
        if not (stop and view.can_start(stop, now) and view.try_start(stop)):
            return []
        self._are_stops_stale = True
        job = stop.part.job.id
        if not stop.target:
            return [self._goal(driver, "pick", station, job, now + vehicle.load_time)]
        goal = self._goal(driver, "drop", station, job, now + vehicle.unload_time)
        return [goal] if view.stations[station].depot else [self._order(station), goal]

    def _goal(
        self,
        driver: Driver,
        action: Literal["move", "pick", "drop"],
        station: str,
        job: str,
        end: float,
    ) -> Goal:
        driver.goal = Goal(next(self._goal_ids), driver.vehicle.id, action, station, job)
        driver.station, driver.free_at = station, end
        return driver.goal

    def _order(self, station: str) -> StationOrder:
        """The station's runs. A rack takes its parts in the rule's order, where that is safe."""
        view = self._view
        if not view.stations[station].is_fifo:
            waiting = sorted(view.waiting_at(station), key=self._machine_rank)
            started = [visit for visit in view.parts.queues[station] if visit not in waiting]
            view.parts.try_order(station, started + waiting)
        return station_order(station, view.waiting_at(station))

    def _machine_rank(self, visit: Visit) -> tuple[float, ...]:
        if self._weights.urgency or self._weights.due_date_detour is not None:
            return due_date_rank(visit)
        return (visit.duration,)
