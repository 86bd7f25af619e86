"""Greedy rules for vehicles that carry several parts, run online against the simulated shop.

greedy:             each vehicle makes the nearest useful stop
greedy-due:         the same, but it goes further for a part that is late or has a high priority
earliest-due-date:  each vehicle serves the part that is due first, and others on its way there

Whenever a part arrives or moves, every pick and drop that a vehicle could make next gets a cost,
and the cheapest are handed out, one to each vehicle. Busy vehicles bid too, from where their goals
end. A vehicle sets out before its part is ready, and may be given another stop until the transfer
starts. An empty one with time to spare waits where jobs arrive. A transfer starts only if it cannot
lead to a deadlock. A job is unknown until it arrives.
"""

from collections.abc import Iterator
from itertools import count
from math import inf
from typing import Literal

from agv_scheduler.dispatch.protocol.commands import Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import Event
from agv_scheduler.model import Plan, Plant, Problem
from benchmarks.peers.avoidance import Visit
from benchmarks.peers.forecast import Forecast
from benchmarks.peers.online import FleetManager, run_manager, station_order
from benchmarks.peers.shop_view import ROUNDING, Driver, ShopView
from benchmarks.peers.stop_costs import Offer, StopCosts, Weights, due_date_rank

MULTI_LOAD_RULES = {
    "greedy": Weights(),
    "greedy-due": Weights(urgency=0.25),
    "earliest-due-date": Weights(due_date_detour=1.0),
}
# In trips: a shorter stay is not worth the drive to where jobs arrive.
_LEAST_STANDBY = 0.3


def run_multi_load_rule(problem: Problem, rule: str) -> Plan:
    """The trace of the shop under that rule."""
    return run_manager(problem, MultiLoadManager(problem.plant, MULTI_LOAD_RULES[rule]), rule)


class MultiLoadManager(FleetManager):
    def __init__(self, plant: Plant, weights: Weights) -> None:
        self._view = ShopView(plant)
        self._weights = weights
        self._stops: dict[str, Offer] = {}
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
        times = (
            time
            for stop in self._stops.values()
            for time in (self._view.straight_arrival(stop.transfer), self._standby_end(stop))
        )
        return min((time for time in times if time > now + ROUNDING), default=inf)

    def _choose_stops(self, now: float, is_choosy: bool) -> None:
        self._stops, self._are_stops_stale = {}, False
        taken = set()
        for offer in StopCosts(Forecast(self._view, now), self._weights).ranked(is_choosy):
            vehicle, part, _ = offer.transfer
            is_open = vehicle not in self._stops and part not in taken
            if is_open and self._view.parts.is_safe(offer.transfer):
                self._stops[vehicle] = offer
                taken.add(part)

    def _standby_end(self, stop: Offer) -> float:
        """When a vehicle must leave the depot where jobs arrive, to be at its stop in time."""
        return stop.start - self._view.plant.drive_time(self._view.source, stop.transfer.station)

    def _has_time_to_stand_by(self, driver: Driver, stop: Offer, now: float) -> bool:
        """Whether the vehicle should wait for new jobs before its stop. One is enough for that."""
        view = self._view
        there = [it for it in view.drivers.values() if it.station == view.source]
        if view.parts.loads[driver.vehicle.id] or any(it is not driver for it in there):
            return False
        if there:
            return now + ROUNDING < self._standby_end(stop)
        arrival = now + view.plant.drive_time(driver.station, view.source)
        return arrival + _LEAST_STANDBY * view.trip < self._standby_end(stop)

    def _next_step(self, driver: Driver, now: float) -> list[Goal | StationOrder]:
        view, vehicle = self._view, driver.vehicle
        offer, stop = self._stops.get(vehicle.id), None
        if offer and not self._has_time_to_stand_by(driver, offer, now):
            stop, station = offer.transfer, offer.transfer.station
        else:
            station = driver.station if view.parts.loads[vehicle.id] else view.source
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
