"""How the multi-load rules rank the picks and drops that their vehicles could make next."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from benchmarks.peers.avoidance import Visit
from benchmarks.peers.fleet_avoidance import Transfer
from benchmarks.peers.forecast import Forecast
from benchmarks.peers.shop_view import Driver

# A longer queue at a machine, in trips, makes a part no less pressing.
_LONGEST_QUEUE = 3


@dataclass(frozen=True)
class Weights:
    """What a stop costs besides the seconds until its transfer can start.

    A *trip* is the shop's mean drive with a pick and a drop. The values were fitted for mean flow
    time, on other streams of jobs than those that `closed_loop` draws.
    """

    # For each second: of the drive there, of the delay to each other part on board, and of the
    # work that is left of the job.
    driving: float = 0.1
    detour: float = 0.4
    work_left: float = 0.02
    # For each second that the part would then wait for its machine.
    queue_after_drop: float = 0.35
    queue_after_pick: float = 0.17
    # For each second that a picked part would ride, and would wait on board for a place.
    ride: float = 0.1
    hold: float = 0.45
    # For each second from a drop to the vehicle's next transfer, up to one trip.
    dead_end: float = 0.12
    # For each second that another vehicle could pick the part sooner, up to one trip either way.
    rival: float = 0.3
    # In trips: for leaving the present station, and for each job in the shop per vehicle if the
    # stop brings in another.
    leaving: float = 0.3
    crowding: float = 0.12
    # Bonuses in trips: for a drop at a machine, for each share of the vehicle that a drop frees,
    # for a pick that unblocks a machine, and for the pick of a new job.
    feeding: float = 0.18
    freeing: float = 0.17
    unblocking: float = 0.4
    entry: float = 0.45
    # A part is not picked if it would wait on board for more trips than this.
    patience: float = 2.4
    # The trips that it takes to clear one part from a full station.
    clearing: float = 0.65
    # The bonus in trips for a late part of priority 1. It fades with a part's slack.
    urgency: float = 0.0
    # If set, a vehicle heads for the part that is due first, and makes only such other stops as
    # delay that by at most so many trips.
    due_date_detour: float | None = None


class Offer(NamedTuple):
    """A transfer that a vehicle could make next, and when it is expected to start."""

    cost: float
    transfer: Transfer
    start: float


def due_date_rank(part: Visit) -> tuple[float, float]:
    """Earliest due date first, and of equal ones the highest priority."""
    return inf if part.job.due is None else part.job.due, -part.job.priority


class StopCosts:
    """The costs of the stops at one moment."""

    def __init__(self, forecast: Forecast, weights: Weights) -> None:
        self._forecast, self._weights = forecast, weights
        self._view, self._trip = forecast.view, forecast.view.trip
        self._drive = forecast.view.plant.drive_time

    def ranked(self, is_choosy: bool) -> list[Offer]:
        """All vehicles' offers, the best first. If choosy, none that means a long hold."""
        offers, detours = list[Offer](), dict[Transfer, tuple[float, ...]]()
        for driver in self._view.drivers.values():
            own = [*self._drops(driver), *self._picks(driver, is_choosy)]
            detours |= self._off_the_way(driver, own)
            offers += own
        by_part = defaultdict[Visit, list[Offer]](list)
        for offer in offers:
            by_part[offer.transfer.part].append(offer)

        def rank(offer: Offer) -> tuple[tuple[float, ...], float]:
            lag = self._lag(offer, by_part[offer.transfer.part])
            return detours.get(offer.transfer, ()), offer.cost + self._weights.rival * lag

        return sorted(offers, key=rank)

    def _lag(self, offer: Offer, for_its_part: list[Offer]) -> float:
        """How much later the offer starts than the earliest of any other vehicle."""
        rivals = (it.start for it in for_its_part if it.transfer.vehicle != offer.transfer.vehicle)
        return max(-self._trip, min(self._trip, offer.start - min(rivals, default=offer.start)))

    def _off_the_way(
        self, driver: Driver, offers: list[Offer]
    ) -> dict[Transfer, tuple[float, ...]]:
        """The transfers that would delay the part that is due first, with their own ranks."""
        if self._weights.due_date_detour is None:
            return {}
        margin = self._weights.due_date_detour * self._trip
        ready = [
            offer
            for offer in offers
            if offer.start <= self._forecast.arrival(driver, offer.transfer.station) + margin
        ]
        if not ready:
            return {}
        _, first, start = min(ready, key=lambda it: (due_date_rank(it.transfer.part), it.cost))
        return {
            offer.transfer: due_date_rank(offer.transfer.part)
            for offer in offers
            if offer.start + self._drive(offer.transfer.station, first.station) > start + margin
            or self._displaces(driver, offer.transfer, first)
        }

    def _displaces(self, driver: Driver, other: Transfer, first: Transfer) -> bool:
        """Whether a transfer at the first one's station would take its room or its turn.

        A part on the way may take that room: driving empty past it makes all parts far later.
        """
        if other.part is first.part or other.station != first.station:
            return False
        if other.target and first.target:
            return True
        if other.target or first.target:
            return False
        return other.part.job.size + first.part.job.size > self._view.room(driver.vehicle)

    def _drops(self, driver: Driver) -> Iterator[Offer]:
        weights, forecast, vehicle = self._weights, self._forecast, driver.vehicle
        for part in self._view.parts.loads[vehicle.id]:
            for target in part.onward:
                name, outlook = target.station, forecast.outlooks[target.station]
                if not self._view.parts.has_place(name):
                    continue
                start = max(forecast.arrival(driver, name), outlook.place_at)
                bonus = weights.freeing * part.job.size / vehicle.capacity
                if not self._view.stations[name].depot:
                    bonus += weights.feeding
                cost = (
                    self._stop_cost(driver, part, name, start)
                    + weights.queue_after_drop * self._queue_time(outlook.machine_at - start)
                    + weights.dead_end * self._time_to_next(driver, part, name, start)
                    + forecast.loss(driver, part, target)
                    - bonus * self._trip
                )
                yield Offer(cost, Transfer(vehicle.id, part, target), start)

    def _picks(self, driver: Driver, is_choosy: bool) -> Iterator[Offer]:
        weights, forecast, vehicle = self._weights, self._forecast, driver.vehicle
        room = self._view.room(vehicle)
        for name, outlook in forecast.outlooks.items():
            makes_room = name in forecast.stops(driver) and not self._view.parts.has_place(name)
            for part, ready in outlook.pickable.items():
                if part.job.size > room:
                    continue
                start = max(forecast.arrival(driver, name), ready)
                target = forecast.best_target(part, name, start + vehicle.load_time)
                ride = self._drive(name, target.station)
                arrives = start + vehicle.load_time + ride
                place_at = forecast.place_at(target.station, room - part.job.size, weights.clearing)
                hold = max(0.0, place_at - arrives)
                if is_choosy and hold > weights.patience * self._trip and not makes_room:
                    continue
                queue_time = self._queue_time(forecast.machine_at(target) - arrives)
                cost = (
                    self._stop_cost(driver, part, name, start)
                    + weights.queue_after_pick * queue_time
                    + weights.ride * ride
                    + weights.hold * hold
                    - self._pick_bonus(name, start) * self._trip
                )
                yield Offer(cost, Transfer(vehicle.id, part), start)

    def _stop_cost(self, driver: Driver, part: Visit, station: str, start: float) -> float:
        """What a pick and a drop have in common."""
        weights, forecast = self._weights, self._forecast
        delay = start - forecast.arrival(driver, driver.station)
        detours = sum(
            delay + self._drive(station, stop) - self._drive(driver.station, stop)
            for stop in forecast.stops(driver, but=part)
        )
        cost = (
            (start - forecast.now)
            + weights.driving * self._drive(driver.station, station)
            + weights.detour * detours
            + weights.work_left * self._view.work_after(part)
        )
        if station != driver.station:
            cost += weights.leaving * self._trip
        if weights.urgency:
            cost -= weights.urgency * forecast.urgency(part) * self._trip
        return cost

    def _pick_bonus(self, station: str, start: float) -> float:
        weights, view = self._weights, self._view
        if view.stations[station].depot:
            return weights.entry - weights.crowding * view.jobs_inside / len(view.drivers)
        is_blocked = self._forecast.outlooks[station].blocked_at <= start + self._trip
        return weights.unblocking if is_blocked else 0.0

    def _queue_time(self, seconds: float) -> float:
        return min(max(0.0, seconds), _LONGEST_QUEUE * self._trip)

    def _time_to_next(self, driver: Driver, part: Visit, station: str, start: float) -> float:
        """The seconds from a drop to the nearest transfer after it, up to one trip."""
        room = self._view.room(driver.vehicle) + part.job.size
        drops = (self._drive(station, stop) for stop in self._forecast.stops(driver, but=part))
        picks = (
            max(self._drive(station, name), ready - start)
            for name, outlook in self._forecast.outlooks.items()
            for other, ready in outlook.pickable.items()
            if other.job.size <= room
        )
        return min([self._trip, *drops, *picks])
