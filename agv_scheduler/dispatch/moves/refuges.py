"""Chooses the place to which a solid vehicle goes when it has to make way."""

from collections.abc import Callable, Iterable, Mapping
from math import inf

from agv_scheduler.dispatch.moves.turns import Turns
from agv_scheduler.dispatch.state.docks import Place
from agv_scheduler.dispatch.state.shop import TrackedShop
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle


class Refuges:
    """The places to which a vehicle can go, by what that costs. `places` has those with a limit."""

    def __init__(
        self, shop: TrackedShop, turns: Turns, places: Mapping[str, Place], now: float
    ) -> None:
        self._shop, self._turns, self._places, self._now = shop, turns, places, now

    def free(self, vehicle: TrackedVehicle) -> str | None:
        """The best place with room, if there is any."""
        names = self._others(vehicle)
        return self._best(vehicle, (it for it in names if self._has_room(it)))

    def off_the_docks(self, vehicle: TrackedVehicle) -> str | None:
        """The best place with room from which a vehicle need never be sent away, if any."""
        stations = self._shop.all_stations
        names = (it for it in self._others(vehicle) if not (it in stations and it in self._places))
        return self._best(vehicle, filter(self._has_room, names))

    def queue(self, vehicle: TrackedVehicle, is_wanted: Callable[[Place], bool]) -> Place | None:
        """With no room anywhere: the best place to queue for, which is one that nobody wants."""

        def rank(place: Place) -> tuple[bool, bool, int, float]:
            cost = self._cost(vehicle, place.id)
            return place.is_blocked, is_wanted(place), len(place.bound), cost

        places = (it for it in self._places.values() if it.id != vehicle.place)
        return min(places, key=rank, default=None)

    def detour(self, vehicle: TrackedVehicle, place: str) -> float:
        """The seconds of driving to a place, and on to the vehicle's next task."""
        turns, task = self._turns, self._turns.next_task(vehicle)
        onwards = turns.drive_time(vehicle, place, task.station) if task else 0.0
        return turns.drive_time(vehicle, vehicle.place, place) + onwards

    def _others(self, vehicle: TrackedVehicle) -> Iterable[str]:
        """All places but its own, and but the stations at which people may be at work."""
        shop = self._shop
        names = [it for it in shop.docks.stations_of_places if it != vehicle.place]
        in_service = [it for it in names if it not in shop.stations_out_of_service]
        return in_service if any(map(self._has_room, in_service)) else names

    def _has_room(self, name: str) -> bool:
        return name not in self._places or self._places[name].has_room

    def _best(self, vehicle: TrackedVehicle, names: Iterable[str]) -> str | None:
        # Among equals, the docks stay free.
        is_dock = self._places.keys() & self._shop.all_stations.keys()
        return min(names, key=lambda it: (self._cost(vehicle, it), it in is_dock), default=None)

    def _cost(self, vehicle: TrackedVehicle, place: str) -> float:
        """The detour, with a further one if the vehicle would have to make way there too."""
        turns, task = self._turns, self._turns.next_task(vehicle)
        detour = self.detour(vehicle, place)
        if place not in self._places:
            return detour
        arrival = self._now + turns.drive_time(vehicle, vehicle.place, place)
        leaves_at = inf
        if task is not None and task.station == place:
            leaves_at = task.start
        elif task is not None:
            leaves_at = max(task.start - turns.drive_time(vehicle, place, task.station), arrival)
        if turns.needed_at(place, vehicle) >= leaves_at:
            return detour
        return detour + 2 * self._shop.docks.shortest_drives[place]
