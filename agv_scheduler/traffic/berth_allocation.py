"""Decides where each vehicle goes: to its dock, to a charger, or out of another's way."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf

from agv_scheduler.model.network import Network
from agv_scheduler.traffic.reservations import ReservationTable, Trip


def charging_places(network: Network) -> tuple[str, ...]:
    """Return the berths on which vehicles charge: the chargers, or else the parking places."""
    return network.chargers or network.parking


@dataclass(slots=True)
class BerthRequest:
    """What the allocator must know of one vehicle whose trip may be given another destination."""

    trip: Trip
    loaded: bool
    # The station of the vehicle's goal; None if it has no goal.
    goal_station: str | None
    # The goal is a pick or a drop, which needs the dock. A move only wants to come near it.
    has_transfer: bool
    last_station: str
    # When the vehicle got its goal, and when it last had one.
    goal_since: float
    last_busy_at: float
    wants_charge: bool
    is_charging: bool


class BerthAllocator:
    """Routes each vehicle to a berth.

    A vehicle that waits or idles stays on its berth until another needs that berth. After a goal
    it stays for `linger` seconds even then, in case its next goal is at the same dock.
    """

    def __init__(self, network: Network, reservations: ReservationTable, linger: float) -> None:
        self._network = network
        self._reservations = reservations
        self._router = reservations.router
        self._linger = linger
        self._charging_places = charging_places(network)
        # The vehicles for which it has been decided where they wait for their goal's dock.
        self._have_waiting_place: set[str] = set()

    def note_new_goal(self, vehicle: str) -> None:
        """Have the vehicle's waiting place chosen anew, near the dock of its new goal."""
        self._have_waiting_place.discard(vehicle)

    def allocate(self, requests: Iterable[BerthRequest], now: float) -> None:
        """Give a new destination to each trip that needs one and can have it; oldest goal first."""
        queue = sorted(requests, key=lambda request: request.goal_since)
        # A vehicle that leaves frees a berth for one that was passed over, so go round again.
        for _ in queue:
            needed = {berth for request in queue for berth in self._needed_berths(request)}
            rerouted = [self._reroute(request, needed, now) for request in queue]
            if not any(rerouted):
                break

    def _needed_berths(self, request: BerthRequest) -> Sequence[str]:
        """List the berths that other vehicles must clear for this one."""
        # A one-way approach may lead to a single dock.
        if self._is_stranded(request) and not self._nearest(request, self._network.parking):
            return self._nearest(request, self._router.berths)
        if request.goal_station and request.has_transfer:
            return self._network.docks_of(request.goal_station)[:1]
        return self._network.chargers if self._needs_charger(request) else ()

    def _is_stranded(self, request: BerthRequest) -> bool:
        """Say whether the trip ends on the lanes, as it does once it has been cut short."""
        return request.trip.destination not in self._router.berths

    def _needs_charger(self, request: BerthRequest) -> bool:
        if not request.wants_charge or request.is_charging:
            return False
        return request.trip.destination not in self._charging_places

    def _reroute(self, request: BerthRequest, needed: set[str], now: float) -> bool:
        """Route one vehicle to its dock or a charger, else to a waiting place. True if rerouted."""
        network, trip = self._network, request.trip
        has_goal = request.goal_station is not None
        station = request.goal_station or request.last_station
        dock = network.docks_of(station)[0] if station in network.docks else None
        if has_goal and dock and (request.has_transfer or dock not in needed):
            if trip.destination == dock:
                return False
            if self._route_to_first(request, [dock]):
                return True
        elif self._needs_charger(request):
            if self._route_to_first(request, self._nearest(request, self._charging_places)):
                return True
        elif trip.destination in network.chargers and request.wants_charge:
            return False
        is_lingering = not has_goal and now < request.last_busy_at + self._linger
        if self._is_stranded(request) or (trip.destination in needed and not is_lingering):
            return self._give_way(request, dock)
        if has_goal and trip.vehicle not in self._have_waiting_place:
            return self._wait_nearer(request, dock)
        return False

    def _give_way(self, request: BerthRequest, dock: str | None) -> bool:
        """Route the vehicle to a parking place. A stranded vehicle takes any berth if it must."""
        places = self._waiting_places(request, dock, self._network.parking)
        if self._route_to_first(request, places):
            self._have_waiting_place.add(request.trip.vehicle)
            return True
        if not self._is_stranded(request):
            return False
        return self._route_to_first(request, self._nearest(request, self._router.berths))

    def _wait_nearer(self, request: BerthRequest, dock: str | None) -> bool:
        """Route the vehicle to a parking place, if that is a better place to wait than its own."""
        self._have_waiting_place.add(request.trip.vehicle)
        own = request.trip.destination
        places = self._waiting_places(request, dock, [own, *self._network.parking])
        return own in places and self._route_to_first(request, places[: places.index(own)])

    def _route_to_first(self, request: BerthRequest, berths: Iterable[str]) -> bool:
        """Route the trip to the first of `berths` that can be had. False if none can."""
        route_to = self._reservations.route_to
        return any(route_to(request.trip, berth, request.loaded) for berth in berths)

    def _nearest(self, request: BerthRequest, berths: Iterable[str]) -> list[str]:
        return self._waiting_places(request, None, sorted(berths))

    def _waiting_places(
        self, request: BerthRequest, dock: str | None, berths: Iterable[str]
    ) -> list[str]:
        """Sort the reachable `berths` as places to wait for `dock`, best first.

        The drive on to the dock counts twice, since other vehicles wait for that.
        """
        loaded, time_to = request.loaded, self._router.time_to
        costs = {
            berth: time_to(request.trip.last_reserved, berth, loaded)
            + (2 * time_to(berth, dock, loaded) if dock else 0.0)
            for berth in berths
        }
        return sorted((berth for berth in costs if costs[berth] < inf), key=costs.__getitem__)
