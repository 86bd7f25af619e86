"""Keeps vehicles apart. All trips stand in one priority order, and pass each node in that order.

Two invariants hold between calls:

1. A trip that has reserved a node stands before all other trips that plan to pass that node.
2. No trip stands before one that leads over the node on which it ends.

They are why traffic cannot deadlock: the first unfinished trip can always go on. No later trip
has reserved any of its nodes (1), and no earlier one has ended on any (2).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from agv_scheduler.model.routing import Router

# So that no trip waits for ever for newer ones.
_MOST_TIMES_OVERTAKEN = 8
# With one node only, a vehicle would have to brake at each.
_LEAST_NODES_AHEAD = 2


@dataclass(eq=False)
class Trip:
    """A vehicle's nodes, from the last one that it reached to its destination.

    A vehicle that stands has a trip of one node. Only the `ReservationTable` changes a trip.
    """

    vehicle: str
    nodes: list[str]
    # The vehicle may be anywhere on this many of the first nodes, and on the lanes between them.
    reserved_count: int = 1
    loaded: bool = False
    # The vehicle cannot be counted on to leave its reserved nodes.
    halted: bool = False
    times_overtaken: int = 0

    @property
    def destination(self) -> str:
        """The node on which the trip ends."""
        return self.nodes[-1]

    @property
    def reserved(self) -> list[str]:
        """The nodes that no other vehicle may use."""
        return self.nodes[: self.reserved_count]

    @property
    def last_reserved(self) -> str:
        """The furthest node that the vehicle may drive to."""
        return self.nodes[self.reserved_count - 1]

    @property
    def planned(self) -> list[str]:
        """The rest of the route, which is not reserved yet."""
        return self.nodes[self.reserved_count :]

    @property
    def is_finished(self) -> bool:
        """Whether the vehicle is on its destination."""
        return len(self.nodes) == 1


class ReservationTable:
    """Holds each vehicle's trip, in priority order, and reserves nodes for them in that order."""

    def __init__(self, router: Router, trips: Iterable[Trip] = ()) -> None:
        self.router = router
        self.trips = list(trips)
        self._by_vehicle = {trip.vehicle: trip for trip in self.trips}

    def trip_of(self, vehicle: str) -> Trip | None:
        """Return the vehicle's trip, or None if the vehicle has not been placed."""
        return self._by_vehicle.get(vehicle)

    def route_to(self, trip: Trip, berth: str, loaded: bool) -> bool:
        """Route the trip from its last reserved node to `berth`, and give it its priority.

        Return False, and change nothing, if another trip ends there, no route is open, or no
        place in the priority order keeps the invariants.
        """
        # Each waiting vehicle asks at each step, so this is written for speed.
        for other in self.trips:
            if other is not trip and other.nodes[-1] == berth:
                return False
        others = [other for other in self.trips if other is not trip]
        blocked = {node for other in others for node in _blocked_by(other)}
        route = self.router.route(trip.last_reserved, berth, loaded)
        if not blocked.isdisjoint(route[1:]):
            route = self.router.route(trip.last_reserved, berth, loaded, frozenset(blocked))
        if not route:
            return False
        rerouted = Trip(trip.vehicle, [*trip.reserved, *route[1:]], trip.reserved_count, loaded)
        rank = self._rank(rerouted, others)
        if rank is None:
            return False
        trip.nodes, trip.loaded, trip.times_overtaken = rerouted.nodes, loaded, 0
        planned = set(trip.planned)
        for other in others[rank:]:
            if not planned.isdisjoint(other.nodes):
                other.times_overtaken += 1
        self.trips = [*others[:rank], trip, *others[rank:]]
        return True

    def reserve_ahead(self, trip: Trip, metres: float, most_nodes: int | None = None) -> None:
        """Reserve the trip's next nodes for `metres` ahead, as far as no earlier trip needs any."""
        most_nodes = min(len(trip.nodes), most_nodes or len(trip.nodes))
        while trip.reserved_count < most_nodes and self._reserves_less_than(trip, metres):
            if self.blocker_of(trip):
                return
            trip.reserved_count += 1

    def blocker_of(self, trip: Trip) -> Trip | None:
        """Return an earlier trip that has yet to leave this trip's first planned node, if any."""
        if trip.reserved_count >= len(trip.nodes):
            return None
        node = trip.nodes[trip.reserved_count]
        for other in self.trips:
            if other is trip:
                break
            if node in other.nodes:
                return other
        return None

    def advance(self, trip: Trip, count: int) -> None:
        """Free the nodes behind a vehicle that has reached the node `count` further on."""
        del trip.nodes[:count]
        trip.reserved_count -= count

    def halt(self, trip: Trip) -> None:
        """End the trip at its last reserved node. Other trips must find a way round, or wait."""
        trip.halted = True
        self._cut_short(trip)

    def resume(self, trip: Trip) -> None:
        """Count on a halted vehicle to leave its nodes again."""
        trip.halted = False

    def place(self, vehicle: str, nodes: Sequence[str]) -> None:
        """Reserve the `nodes` on which a vehicle was found, and free all its others."""
        trip, found = self.trip_of(vehicle), list(nodes)
        if trip and self._place_on_own_route(trip, found):
            return
        self.remove(vehicle)
        trip = self._by_vehicle[vehicle] = Trip(vehicle, found, len(found))
        self.trips.insert(0, trip)
        self._cut_short(trip)

    def conflicts_of(self, trip: Trip) -> list[str]:
        """List the other vehicles that have one of the trip's reserved nodes reserved too.

        Only `place` can bring that about, for a vehicle that turns up where it should not be.
        """
        reserved = set(trip.reserved)
        return [
            other.vehicle
            for other in self.trips
            if other is not trip and not reserved.isdisjoint(other.reserved)
        ]

    def remove(self, vehicle: str) -> None:
        """Forget the vehicle's trip, which frees all its nodes."""
        if trip := self._by_vehicle.pop(vehicle, None):
            self.trips.remove(trip)

    def _place_on_own_route(self, trip: Trip, found: list[str]) -> bool:
        """Let a vehicle that is within its reserved nodes keep its route and its priority."""
        for start in range(trip.reserved_count - len(found) + 1):
            if trip.nodes[start : start + len(found)] == found:
                rest = trip.nodes[start:]
                # What another master control has released need not follow the lanes.
                if all(self.router.between(*lane, trip.loaded) for lane in pairwise(rest)):
                    trip.nodes, trip.reserved_count = rest, len(found)
                    return True
        return False

    def _cut_short(self, trip: Trip) -> None:
        """Drop the trip's planned nodes, and those of each trip that would then run into it."""
        to_cut = [trip]
        while to_cut:
            trip = to_cut.pop()
            del trip.nodes[trip.reserved_count :]
            blocked = set(_blocked_by(trip))
            to_cut += [other for other in self.trips if not blocked.isdisjoint(other.planned)]

    def _rank(self, trip: Trip, others: list[Trip]) -> int | None:
        """Choose the trip's index in the priority order; None if no index keeps the invariants.

        It goes after all that have reserved part of its route or need its destination, and before
        all that wait for its reserved nodes.
        """
        reserved, planned = set(trip.reserved), set(trip.planned)
        earliest, rank = 0, len(others)
        for index, other in enumerate(others):
            if trip.destination in other.nodes or not planned.isdisjoint(other.reserved):
                earliest = index + 1
            if index < rank and not reserved.isdisjoint(other.planned):
                rank = index
        if earliest > rank:
            return None
        for index in reversed(range(earliest, rank)):
            if not planned.isdisjoint(others[index].nodes):
                if not self._should_overtake(trip, others[index]):
                    break
                rank = index
        return rank

    def _should_overtake(self, trip: Trip, other: Trip) -> bool:
        """Say whether the other trip would lose less by waiting than this one would."""
        if other.times_overtaken >= _MOST_TIMES_OVERTAKEN:
            return False
        own, theirs = self._time_windows(trip), self._time_windows(other)
        shared = own.keys() & theirs.keys()
        their_wait = max(own[node][1] - theirs[node][0] for node in shared)
        own_wait = max(theirs[node][1] - own[node][0] for node in shared)
        return their_wait < own_wait

    def _time_windows(self, trip: Trip) -> dict[str, tuple[float, float]]:
        """Return from when until when the trip needs each node, if it never has to wait."""
        times = [0.0, 0.0]
        for start, end in pairwise(trip.nodes):
            edge = self.router.between(start, end, trip.loaded)
            times.append(times[-1] + (edge.seconds if edge else 0.0))
        times.append(times[-1])
        return {node: (times[index], times[index + 2]) for index, node in enumerate(trip.nodes)}

    def _reserves_less_than(self, trip: Trip, metres: float) -> bool:
        if trip.reserved_count <= _LEAST_NODES_AHEAD:
            return True
        # From the next node on, since the vehicle may be all but there.
        lanes = pairwise(trip.reserved[1:])
        edges = (self.router.between(start, end, trip.loaded) for start, end in lanes)
        return sum(edge.length for edge in edges if edge) < metres


def _blocked_by(trip: Trip) -> list[str]:
    """Return the nodes that the trip's vehicle may never leave, so no route may lead over them."""
    return trip.nodes if trip.halted else trip.nodes[-1:]
