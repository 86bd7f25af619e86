"""Decides where each vehicle goes: to its dock, to a charger, or out of another's way."""

from collections.abc import Iterable, Sequence
from math import inf

from agv_scheduler.traffic.reservations import Trip
from agv_scheduler.vda5050.vehicle.controller import Pilot
from agv_scheduler.vda5050.vehicle.orders import Site


class Marshal:
    """A vehicle that waits or idles stays on its berth until another needs that one."""

    def __init__(self, site: Site, linger: float) -> None:
        self._network = site.network
        self._traffic = site.traffic
        self._roads = site.traffic.roads
        self._linger = linger

    def direct(self, pilots: Iterable[Pilot], now: float) -> None:
        # The longest wait comes first.
        steerable = sorted((p for p in pilots if p.is_steerable), key=lambda p: p.goal_since)
        moving = [(pilot, trip) for pilot in steerable if (trip := pilot.trip)]
        # One that leaves frees a berth for one that was passed over.
        for _ in moving:
            wanted = {berth for pilot, trip in moving for berth in self._wants(pilot, trip, now)}
            if not sum(self._direct(pilot, trip, wanted, now) for pilot, trip in moving):
                break
        for pilot, trip in moving:
            goal = pilot.duty.open_goal
            has_arrived = len(trip.nodes) == 1 and trip.end in self._roads.berths
            if goal and goal.action == "move" and has_arrived and pilot.book.order is None:
                pilot.duty.finish()

    def _wants(self, pilot: Pilot, trip: Trip, now: float) -> Sequence[str]:
        """The berths that others are to clear for it."""
        is_stranded = trip.end not in self._roads.berths
        # A one-way approach may lead to a single dock.
        if is_stranded and not self._nearest(pilot, trip, self._network.parking):
            return self._nearest(pilot, trip, self._roads.berths)
        if goal := pilot.duty.transfer:
            return [self._network.docks[goal.station]]
        return self._network.chargers if self._seeks_charger(pilot, trip, now) else ()

    def _seeks_charger(self, pilot: Pilot, trip: Trip, now: float) -> bool:
        if not pilot.wants_charge(now) or pilot.is_charging:
            return False
        return trip.end not in (self._network.chargers or self._network.parking)

    def _direct(self, pilot: Pilot, trip: Trip, wanted: set[str], now: float) -> bool:
        """Whether the trip got a new end."""
        network, goal = self._network, pilot.duty.open_goal
        dock = network.docks[goal.station] if goal else network.docks.get(pilot.duty.station)
        if goal and dock and (goal.action != "move" or dock not in wanted):
            if trip.end == dock:
                return False
            if self._book(pilot, trip, [dock]):
                return True
        elif self._seeks_charger(pilot, trip, now):
            chargers = self._nearest(pilot, trip, network.chargers or network.parking)
            if self._book(pilot, trip, chargers):
                return True
        elif trip.end in network.chargers and pilot.wants_charge(now):
            return False
        is_stranded = trip.end not in self._roads.berths
        is_in_way = trip.end in wanted and (goal or now >= pilot.busy_at + self._linger)
        if is_stranded or is_in_way:
            if self._book(pilot, trip, self._waiting_places(pilot, trip, dock, network.parking)):
                pilot.is_staged = True
                return True
            return is_stranded and self._book(
                pilot, trip, self._nearest(pilot, trip, self._roads.berths)
            )
        if goal and not pilot.is_staged:
            pilot.is_staged = True
            places = self._waiting_places(pilot, trip, dock, [trip.end, *network.parking])
            if trip.end in places:
                return self._book(pilot, trip, places[: places.index(trip.end)])
        return False

    def _book(self, pilot: Pilot, trip: Trip, berths: Iterable[str]) -> bool:
        loaded = bool(pilot.duty.cargo.jobs)
        return any(self._traffic.book(trip, berth, loaded) for berth in berths)

    def _nearest(self, pilot: Pilot, trip: Trip, berths: Iterable[str]) -> list[str]:
        return self._waiting_places(pilot, trip, None, sorted(berths))

    def _waiting_places(
        self, pilot: Pilot, trip: Trip, dock: str | None, berths: Iterable[str]
    ) -> list[str]:
        """Best first. What is left to drive afterwards counts twice, since others wait for that."""
        loaded, time_to = bool(pilot.duty.cargo.jobs), self._roads.time_to
        costs = {
            berth: time_to(trip.last_held, berth, loaded)
            + (2 * time_to(berth, dock, loaded) if dock else 0.0)
            for berth in berths
        }
        return sorted((berth for berth in costs if costs[berth] < inf), key=costs.__getitem__)
