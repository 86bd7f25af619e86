"""The room that solid vehicles take up: on a dock, or in a waiting place."""

from collections.abc import Mapping

import simpy
from simpy.resources.resource import Request

from agv_scheduler.model import Plant
from agv_scheduler.simulation.shop.clock import Clock, Process


def limited_places(plant: Plant, clock: Clock) -> dict[str, simpy.Resource]:
    """Make a resource for each place that holds only so many solid vehicles."""
    counts = {it.id: plant.dock_count(it) for it in plant.stations}
    counts |= {it.id: 1 for it in plant.waiting_places}
    return {name: simpy.Resource(clock.env, count) for name, count in counts.items() if count}


class StandingRoom:
    """The room of one vehicle. Without any, it is in the aisle, where it is in nobody's way."""

    def __init__(self, places: Mapping[str, simpy.Resource]) -> None:
        self._places = places
        # The limited place that the vehicle holds, or queues for.
        self._place: str | None = None
        self._request: Request | None = None

    @property
    def place(self) -> str | None:
        """The dock or the waiting place on which the vehicle stands."""
        return self._place if self._request and self._request.triggered else None

    @property
    def awaited_place(self) -> str | None:
        """The place for which the vehicle queues."""
        return None if self.place else self._place

    def take_if_free(self, place: str) -> None:
        """Put the vehicle on a place at the start. If that is full, it stands beside it."""
        if (room := self._places.get(place)) and room.count < room.capacity:
            self._place, self._request = place, room.request()

    def enter(self, place: str) -> Process:
        """Queue for a place, in the order of arrival, and take it."""
        if place in self._places and self._request is None:
            self._place, self._request = place, self._places[place].request()
            yield self._request

    def leave(self) -> None:
        """Give up the place, or the turn in its queue."""
        if self._place and self._request:
            self._request.cancel()
            self._places[self._place].release(self._request)
        self._place = self._request = None
