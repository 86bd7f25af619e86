"""Turns a vehicle's trip into an order and its updates, and follows that order to its end."""

from collections.abc import Callable
from math import inf

from agv_scheduler.traffic.reservations import ReservationTable
from agv_scheduler.traffic.trip import Trip
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.protocol.inbound import StateMessage
from agv_scheduler.vda5050.protocol.order import NodeAction, Order
from agv_scheduler.vda5050.vehicle.connection import VehicleConnection
from agv_scheduler.vda5050.vehicle.snapshot import VehicleSnapshot

# The failure of an order that is cancelled through no fault of its vehicle. State files hold it.
_WITHDRAWN = "still has the order of a goal that was withdrawn"
# The errors that name a node to which the vehicle finds no way; 2.x's name, then 3.0's.
_NO_WAY_TYPES = ("noRouteError", "NO_ROUTE_TO_TARGET", "NODE_UNREACHABLE")


class OrderManager:
    """Keeps a vehicle's one current order, whose base is what the traffic has reserved for it."""

    def __init__(
        self,
        saved: VehicleSnapshot,
        connection: VehicleConnection,
        reservations: ReservationTable,
        settings: BridgeSettings,
        new_id: Callable[[], str],
    ) -> None:
        self.order = saved.order
        # How many orders in a row have come to nothing, and why the last one did.
        self.failed_orders = saved.failed_orders
        self.last_failure = saved.last_order_failure
        # After a failed order, no new one is due before this time.
        self.retry_at = -inf
        # The nodes that the vehicle has said it cannot reach, and until when each is avoided.
        self._unreachable: dict[str, float] = {}
        self._vehicle = saved.vehicle
        self._connection = connection
        self._reservations = reservations
        self._settings = settings
        self._new_id = new_id

    @property
    def action(self) -> NodeAction | None:
        """The current order's action, which is only ever set once its node is released."""
        return self.order.action if self.order else None

    @property
    def failure(self) -> str:
        """Why the current order is being given up; empty if it is not."""
        return self.order.failure if self.order else ""

    @property
    def is_withdrawn(self) -> bool:
        """Whether the current order is being given up because its goal was withdrawn."""
        return self.failure == _WITHDRAWN

    def withdraw(self) -> None:
        """Give up the current order, without counting that against the vehicle."""
        assert self.order
        self.order.give_up(_WITHDRAWN)

    def start(self, trip: Trip, loaded: bool, start_deviation: float) -> Order | None:
        """Make a new order for the trip. Return None if the traffic lets the vehicle go nowhere."""
        reserved_before = trip.reserved_count
        self._reserve_ahead(trip)
        if trip.reserved_count == 1 and not trip.is_finished:
            return None
        self.order = Order(
            id=self._new_id(),
            loaded=loaded,
            base=trip.reserved,
            horizon=trip.planned,
            start_deviation=start_deviation,
            reserved_before=reserved_before,
        )
        return self.order

    def update(self, trip: Trip) -> bool:
        """Update the order to the trip, with all that can be reserved. False if nothing is new."""
        assert self.order
        reserved_before = trip.reserved_count
        self._reserve_ahead(trip)
        released = trip.reserved[reserved_before:]
        if not released and trip.planned == self.order.horizon:
            return False
        self.order.update(released, trip.planned)
        return True

    def send(self, action: NodeAction | None, state: StateMessage, now: float) -> None:
        """Send what `start` or `update` has made, with `action` on its last node."""
        assert self.order
        order = self.order
        order.prepare_to_send(action, state)
        # Some vehicles know only the nodes of their own map, so both ways are tried in turn.
        if order.acts_on_first_node and order.start_deviation:
            order.temporary_start = None if self.failed_orders % 2 else state.position
        self._connection.send_order(order, now)

    def repeat(self, now: float) -> None:
        """Repeat an update that no state has echoed, or give up an order that is being ignored."""
        assert self.order
        if self._connection.is_order_ignored:
            self.order.give_up("ignored an order")
            # It may have queued the order without showing it.
            self._connection.send_instant_action("cancelOrder", now)
        else:
            self._connection.repeat_order(self.order, now)

    def follow(self, state: StateMessage) -> None:
        """Free the nodes that the vehicle has passed, and give up an order that it has refused."""
        assert self.order
        order, trip = self.order, self._reservations.trip_of(self._vehicle)
        if trip and (passed := order.follow(state)):
            self._reservations.advance(trip, passed)
        if not order.failure and (error := order.rejection(state)):
            order.give_up(f"{'gave up' if order.is_echoed else 'rejected'} an order: {error}")

    def close(self, state: StateMessage, has_transferred: bool) -> None:
        """Drop an order that the vehicle no longer has, and count it as failed unless complete."""
        assert self.order
        order, action = self.order, self.order.action
        is_complete = order.is_complete(state) or has_transferred
        if is_complete and action and action.type == "startCharging" and not state.charging:
            order.give_up(f"failed to charge: {state.failure_cause(action.id)}")
            is_complete = False
        if is_complete:
            self.forget_failures()
        elif not (state.has_cleared_orders or self.is_withdrawn):
            self.failed_orders += 1
            self.last_failure = order.failure or "lost an order"
        if order.failure and not order.is_accepted:
            # The vehicle never set off, so the base that was reserved for this order is free.
            self._reservations.place(self._vehicle, order.base[: order.reserved_before])
        self.order = None

    def note_unreachable_nodes(self, state: StateMessage, now: float) -> None:
        """Note the nodes that the state's errors name as out of the vehicle's reach."""
        for error in state.errors:
            node = error.references.get("nodeId", "")
            if error.error_type in _NO_WAY_TYPES and node in self._reservations.router.nodes:
                self._unreachable[node] = now + self._settings.blocked_timeout

    def unreachable_nodes(self, now: float) -> frozenset[str]:
        """The nodes that the vehicle's routes should go round."""
        return frozenset(node for node, until in self._unreachable.items() if now < until)

    def delay_retry(self, now: float) -> None:
        """Hold back the next order for `resend_period`, after one that failed."""
        self.retry_at = now + self._settings.resend_period

    def forget_failures(self) -> None:
        """Start the count of failed orders anew."""
        self.failed_orders, self.last_failure = 0, ""

    def reset(self) -> None:
        """Forget the current order and all failed ones."""
        self.order = None
        self._unreachable.clear()
        self.forget_failures()

    def _reserve_ahead(self, trip: Trip) -> None:
        limit = self._connection.capabilities.max_order_nodes
        most_nodes = limit and limit - 1  # one is for the horizon
        self._reservations.reserve_ahead(trip, self._settings.base_length, most_nodes)
