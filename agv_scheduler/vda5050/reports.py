"""What the bridge tells the scheduler and people."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from agv_scheduler.dispatch import AvailabilityReport, VehicleReport
from agv_scheduler.vda5050.protocol.inbound import Position
from agv_scheduler.vda5050.vehicle.controller import Pilot
from agv_scheduler.vda5050.vehicle.orders import Site

Report = VehicleReport | AvailabilityReport

# A vehicle that has fallen silent is reported for a little longer, so that its goal's end is heard.
_LAST_REPORTS = 3


@dataclass(frozen=True)
class Whereabouts:
    vehicle: str
    map: str
    x: float
    y: float
    theta: float
    reserved: tuple[str, ...]
    route: tuple[str, ...]
    battery: float | None


class Reporter:
    """Passes on each change at once, and all else once in a `period`."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._told: dict[str, object] = {}
        self._next_heartbeat = -inf

    def reports(self, pilots: list[Pilot], now: float) -> Iterator[Report]:
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + self._period
            self._told.clear()
        for pilot in pilots:
            duty = pilot.duty
            news = (
                (pilot.hindrance, pilot.book.needs_charge, pilot.is_charging),
                (duty.station, duty.goal, duty.status, duty.cargo.jobs),
            )
            if self._told.get(pilot.name) == news:
                continue
            self._told[pilot.name] = news
            # Availability first, so that the scheduler gives no goal to a vehicle that is out.
            yield pilot.availability()
            last_news = max(pilot.radio.silent_from, pilot.reset_at)
            if duty.station and now < last_news + _LAST_REPORTS * self._period:
                yield duty.report()


def whereabouts_of(pilot: Pilot, position: Position | None, site: Site) -> Whereabouts | None:
    """A vehicle that gives no position is shown on its last node."""
    trip, state = pilot.trip, pilot.radio.state
    if position and position.is_known:
        map_id, x, y, theta = position.map_id, position.x, position.y, position.theta
    elif trip and state:
        node = site.traffic.roads.nodes[trip.nodes[0]]
        map_id, x, y, theta = node.map or "", node.x, node.y, node.theta or 0.0
    else:
        return None
    return Whereabouts(
        vehicle=pilot.name,
        map=map_id or site.network.map,
        x=x,
        y=y,
        theta=theta,
        reserved=tuple(trip.nodes[: trip.held]) if trip else (),
        route=tuple(trip.nodes[trip.held :]) if trip else (),
        battery=state.charge if state else None,
    )


def alarms_of(pilot: Pilot, site: Site) -> Iterator[str]:
    """What needs a person."""
    name, book, trip, network = pilot.name, pilot.book, pilot.trip, site.network
    if pilot.hindrance:
        blocked = [node for node in trip.nodes if node not in network.parking] if trip else []
        holding = f", and holds {', '.join(map(repr, blocked))}" if blocked else ""
        yield f"{name!r} {pilot.hindrance}{holding}"
    elif setback := (book.order.setback if book.order else "") or book.setback:
        yield f"{name!r} {setback}"
    if trip:
        for other in site.traffic.sharing_with(trip):
            if name < other:
                yield f"{name!r} and {other!r} are in each other's way; stop one of them"
    if book.needs_charge and not (network.chargers or network.parking or pilot.is_charging):
        yield f"{name!r} has a low battery, and the network has no charger or parking place"


def wait_of(pilot: Pilot, site: Site) -> str | None:
    """What traffic keeps the vehicle waiting for."""
    trip, goal = pilot.trip, pilot.duty.transfer
    if trip is None or pilot.hindrance:
        return None
    if other := site.traffic.first_in_way(trip):
        return f"{pilot.name!r} waits for {other.vehicle!r} to pass {trip.nodes[trip.held]!r}"
    if goal and trip.end != site.network.docks[goal.station]:
        return f"{pilot.name!r} waits for the way to the dock of {goal.station!r}"
    return None
