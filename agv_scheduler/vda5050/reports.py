"""What the bridge tells the scheduler and people. It only reads the vehicles' controllers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

from agv_scheduler.dispatch import Availability, AvailabilityReport, TrafficReport, VehicleReport
from agv_scheduler.traffic.forecast import TrafficForecast
from agv_scheduler.traffic.reservations import ReservationTable
from agv_scheduler.traffic.trip import Trip
from agv_scheduler.vda5050.vehicle.controller import FleetContext, VehicleController

SchedulerReport = VehicleReport | AvailabilityReport | TrafficReport

# A vehicle that has fallen silent is reported for a little longer, so that its goal's end is heard.
_REPORTS_AFTER_SILENCE = 3


@dataclass(frozen=True)
class VehiclePosition:
    """Where a vehicle is and where it is going, for the ROS message of the same name."""

    vehicle: str
    map: str
    x: float
    y: float
    theta: float
    reserved: tuple[str, ...]
    route: tuple[str, ...]
    battery: float | None


class SchedulerReporter:
    """Reports each change of a vehicle at once, and all vehicles once in a `period`."""

    def __init__(self, period: float, reservations: ReservationTable) -> None:
        self._period, self._reservations = period, reservations
        self._last_traffic: dict[str, object] = {}
        self._last_reported: dict[str, object] = {}
        self._next_heartbeat = -inf

    def is_heartbeat_due(self, now: float) -> bool:
        """Say whether the next reports have to be those of all vehicles."""
        return now >= self._next_heartbeat

    def reports(
        self, vehicles: Iterable[VehicleController], now: float
    ) -> Iterator[SchedulerReport]:
        """Yield the reports that are due."""
        if self.is_heartbeat_due(now):
            self._next_heartbeat = now + self._period
            self._last_reported.clear()
            self._last_traffic.clear()
        forecast = TrafficForecast(self._reservations)
        for vehicle in vehicles:
            goals, trip = vehicle.goals, vehicle.trip
            # First, so that the scheduler plans from the right place once a goal has ended.
            whereabouts = trip and (trip.revision, goals.open_goal or trip.last_reserved)
            if self._last_traffic.get(vehicle.id, ()) != whereabouts:
                self._last_traffic[vehicle.id] = whereabouts
                yield self._traffic_of(vehicle, forecast)
            facts = (
                (vehicle.fault, vehicle.battery.needs_charge, vehicle.is_charging),
                (goals.station, goals.goal, goals.status, vehicle.loads.jobs),
            )
            if self._last_reported.get(vehicle.id) == facts:
                continue
            self._last_reported[vehicle.id] = facts
            # Availability first, so that the scheduler gives no goal to an unavailable vehicle.
            yield _availability_of(vehicle)
            last_news = max(vehicle.connection.silent_from, vehicle.reset_at)
            if goals.station and now < last_news + _REPORTS_AFTER_SILENCE * self._period:
                yield goals.report()

    def _traffic_of(self, vehicle: VehicleController, forecast: TrafficForecast) -> TrafficReport:
        trip, goal = vehicle.trip, vehicle.goals.open_goal
        if trip is None or trip.halted:
            return TrafficReport(vehicle.id)
        to_node = forecast.move(trip, trip.last_reserved_position).end
        if goal is None:
            return TrafficReport(vehicle.id, trip.last_reserved, to_node)
        if trip.errand is None or (to_dock := forecast.arrival(trip)) == inf:
            other = self._nearest_halted(trip)
            return TrafficReport(vehicle.id, trip.last_reserved, to_node, held_up_by=other)
        is_queueing = trip.reserved_count == 1 and self._reservations.blocker_of(trip) is not None
        return TrafficReport(vehicle.id, trip.last_reserved, to_node, goal.id, to_dock, is_queueing)

    def _nearest_halted(self, trip: Trip) -> str:
        """The nearest vehicle with a fault that is off the parking places; empty if none is."""
        router = self._reservations.router
        here = router.nodes[trip.last_reserved]
        distances = {
            other.vehicle: router.nodes[other.last_reserved].distance_to(here.x, here.y)
            for other in self._reservations.trips
            if other.halted and not router.parking.issuperset(other.reserved)
        }
        return min(distances, key=distances.__getitem__, default="")


def _availability_of(vehicle: VehicleController) -> AvailabilityReport:
    if vehicle.fault:
        return AvailabilityReport(vehicle.id, Availability.UNAVAILABLE, f"it {vehicle.fault}")
    if not vehicle.battery.needs_charge:
        return AvailabilityReport(vehicle.id, Availability.AVAILABLE)
    is_busy = vehicle.goals.open_goal or vehicle.loads.jobs
    level = Availability.FINISHING if is_busy else Availability.UNAVAILABLE
    reason = "it is charging" if vehicle.is_charging else "its battery is low"
    return AvailabilityReport(vehicle.id, level, reason)


def position_of(vehicle: VehicleController, context: FleetContext) -> VehiclePosition | None:
    """Return where the vehicle is, if known. One that gives no position is on its last node."""
    trip, state, position = vehicle.trip, vehicle.connection.state, vehicle.connection.position
    if position and position.is_localized:
        map_id, x, y, theta = position.map_id, position.x, position.y, position.theta
    elif trip and state:
        node = context.reservations.router.nodes[trip.nodes[0]]
        map_id, x, y, theta = node.map or "", node.x, node.y, node.theta or 0.0
    else:
        return None
    return VehiclePosition(
        vehicle=vehicle.id,
        map=map_id or context.network.map,
        x=x,
        y=y,
        theta=theta,
        reserved=tuple(trip.reserved) if trip else (),
        route=tuple(trip.planned) if trip else (),
        battery=state.charge if state else None,
    )


def wait_of(vehicle: VehicleController, context: FleetContext) -> str | None:
    """Return a sentence on what the traffic keeps the vehicle waiting for, if anything."""
    trip, goal = vehicle.trip, vehicle.goals.open_transfer
    if trip is None or vehicle.fault:
        return None
    if claim := context.reservations.blocker_of(trip):
        return f"{vehicle.id!r} waits for {claim.trip.vehicle!r} to pass {trip.planned[0]!r}"
    if goal and trip.destination not in context.network.docks_of(goal.station, goal.action):
        return f"{vehicle.id!r} waits for the way to the dock of {goal.station!r}"
    return None
