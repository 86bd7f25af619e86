"""Keeps vehicles apart. Trips stand in one order, and pass each node in that order.

Two things hold between calls, and they are why the first unfinished trip can always go on:
whoever holds a node stands before all others who want it, and no trip stands before one that
leads over the node on which it ends.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from agv_scheduler.model.roads import Roads

# So that no trip waits for ever for newer ones.
_MOST_OVERTAKINGS = 8
# With one node only, a vehicle would have to brake at each.
_LEAST_NODES_AHEAD = 2


@dataclass(eq=False)
class Trip:
    """The nodes from the last one reached to the destination. A vehicle that stands has one."""

    vehicle: str
    nodes: list[str]
    # The vehicle may be anywhere on this many of the first nodes, and on the lanes between them.
    held: int = 1
    loaded: bool = False
    # It cannot be counted on to leave what it holds.
    halted: bool = False
    overtakings: int = 0

    @property
    def end(self) -> str:
        return self.nodes[-1]

    @property
    def last_held(self) -> str:
        return self.nodes[self.held - 1]


class Traffic:
    def __init__(self, roads: Roads, trips: Iterable[Trip] = ()) -> None:
        self.roads = roads
        self.trips = list(trips)
        self._by_vehicle = {trip.vehicle: trip for trip in self.trips}

    def trip_of(self, vehicle: str) -> Trip | None:
        return self._by_vehicle.get(vehicle)

    def book(self, trip: Trip, berth: str, loaded: bool) -> bool:
        """Lead the trip on from its last held node to `berth`, if that can be done now."""
        for other in self.trips:
            if other is not trip and other.nodes[-1] == berth:
                return False
        others = [other for other in self.trips if other is not trip]
        closed = {node for other in others for node in _closed_by(other)}
        route = self.roads.route(trip.last_held, berth, loaded)
        if not closed.isdisjoint(route[1:]):
            route = self.roads.route(trip.last_held, berth, loaded, frozenset(closed))
        if not route:
            return False
        booked = Trip(trip.vehicle, [*trip.nodes[: trip.held], *route[1:]], trip.held, loaded)
        rank = self._rank(booked, others)
        if rank is None:
            return False
        trip.nodes, trip.loaded, trip.overtakings = booked.nodes, loaded, 0
        wanted = set(route[1:])
        for other in others[rank:]:
            other.overtakings += not wanted.isdisjoint(other.nodes)
        self.trips = [*others[:rank], trip, *others[rank:]]
        return True

    def grant(self, trip: Trip, metres: float) -> None:
        """Let the vehicle hold what no earlier trip needs, until that reaches `metres` ahead."""
        while trip.held < len(trip.nodes) and self._is_short(trip, metres):
            if self.first_in_way(trip):
                return
            trip.held += 1

    def first_in_way(self, trip: Trip) -> Trip | None:
        """An earlier trip that has yet to leave the next node."""
        for node in trip.nodes[trip.held : trip.held + 1]:
            for other in self.trips:
                if other is trip:
                    break
                if node in other.nodes:
                    return other
        return None

    def advance(self, trip: Trip, count: int) -> None:
        """The vehicle has reached the node `count` further on, and frees those behind it."""
        del trip.nodes[:count]
        trip.held -= count

    def halt(self, trip: Trip) -> None:
        """The vehicle goes no further than it holds. Others are to find a way round, or wait."""
        trip.halted = True
        self._cut(trip)

    def place(self, vehicle: str, nodes: Sequence[str]) -> None:
        """The vehicle was found on `nodes`, and holds no others."""
        trip, found = self.trip_of(vehicle), list(nodes)
        if trip and self._resume(trip, found):
            return
        self.remove(vehicle)
        trip = self._by_vehicle[vehicle] = Trip(vehicle, found, len(found))
        self.trips.insert(0, trip)
        self._cut(trip)

    def sharing_with(self, trip: Trip) -> list[str]:
        held = set(trip.nodes[: trip.held])
        return [
            other.vehicle
            for other in self.trips
            if other is not trip and not held.isdisjoint(other.nodes[: other.held])
        ]

    def remove(self, vehicle: str) -> None:
        if trip := self._by_vehicle.pop(vehicle, None):
            self.trips.remove(trip)

    def _resume(self, trip: Trip, found: list[str]) -> bool:
        """One that is where it was allowed to be keeps the rest of its trip, and its turn."""
        for start in range(trip.held - len(found) + 1):
            if trip.nodes[start : start + len(found)] == found:
                rest = trip.nodes[start:]
                # What another master has released need not follow the lanes.
                if all(self.roads.between(*lane, trip.loaded) for lane in pairwise(rest)):
                    trip.nodes, trip.held = rest, len(found)
                    return True
        return False

    def _cut(self, trip: Trip) -> None:
        """End the trip where it holds, and likewise each trip that would then run into it."""
        cut = [trip]
        while cut:
            trip = cut.pop()
            del trip.nodes[trip.held :]
            closed = set(_closed_by(trip))
            cut += [
                other for other in self.trips if not closed.isdisjoint(other.nodes[other.held :])
            ]

    def _rank(self, booked: Trip, others: list[Trip]) -> int | None:
        """After all who hold its way or need its end, and before all who wait for it."""
        held, wanted = set(booked.nodes[: booked.held]), set(booked.nodes[booked.held :])
        earliest, rank = 0, len(others)
        for index, other in enumerate(others):
            if booked.end in other.nodes or not wanted.isdisjoint(other.nodes[: other.held]):
                earliest = index + 1
            if index < rank and not held.isdisjoint(other.nodes[other.held :]):
                rank = index
        if earliest > rank:
            return None
        for index in reversed(range(earliest, rank)):
            if not wanted.isdisjoint(others[index].nodes):
                if not self._should_overtake(booked, others[index]):
                    break
                rank = index
        return rank

    def _should_overtake(self, booked: Trip, other: Trip) -> bool:
        """Whether the other would lose less by waiting than this one would."""
        if other.overtakings >= _MOST_OVERTAKINGS:
            return False
        mine, theirs = self._timetable(booked), self._timetable(other)
        shared = mine.keys() & theirs.keys()
        their_wait = max(mine[node][1] - theirs[node][0] for node in shared)
        return their_wait < max(theirs[node][1] - mine[node][0] for node in shared)

    def _timetable(self, trip: Trip) -> dict[str, tuple[float, float]]:
        """From when until when it needs each node, if it never has to wait."""
        times = [0.0, 0.0]
        for start, end in pairwise(trip.nodes):
            road = self.roads.between(start, end, trip.loaded)
            times.append(times[-1] + (road.seconds if road else 0.0))
        times.append(times[-1])
        return {node: (times[index], times[index + 2]) for index, node in enumerate(trip.nodes)}

    def _is_short(self, trip: Trip, metres: float) -> bool:
        if trip.held <= _LEAST_NODES_AHEAD:
            return True
        # From the next node on, since the vehicle may be all but there.
        lanes = pairwise(trip.nodes[1 : trip.held])
        roads = (self.roads.between(start, end, trip.loaded) for start, end in lanes)
        return sum(road.length for road in roads if road) < metres


def _closed_by(trip: Trip) -> list[str]:
    return trip.nodes if trip.halted else trip.nodes[-1:]
