"""Finds a vehicle on the network where no order of the bridge's tells where it is."""

from collections.abc import Sequence
from math import inf

from agv_scheduler.model.network import Network
from agv_scheduler.traffic.map_matching import Localization, MapMatcher, MapPoint
from agv_scheduler.traffic.reservations import ReservationTable
from agv_scheduler.vda5050.protocol.inbound import StateMessage


class VehicleLocator:
    """Matches a vehicle's states to the network, and reserves the nodes that it may be on."""

    def __init__(
        self, vehicle: str, network: Network, reservations: ReservationTable, matcher: MapMatcher
    ) -> None:
        # The vehicle's last state could not be matched to a node or lane.
        self.is_off_network = False
        # The vehicle is busy with an order that the bridge did not give, or has given up.
        self.has_untracked_order = False
        self.untracked_since = inf
        self._vehicle = vehicle
        self._docks = {station: network.docks_of(station) for station in network.docks}
        self._reservations = reservations
        self._router = reservations.router
        self._matcher = matcher

    def locate(self, state: StateMessage) -> list[str]:
        """Reserve the nodes that a vehicle without an order may be on, and return them."""
        trip = self._reservations.trip_of(self._vehicle)
        reserved = trip.reserved if trip else []
        released = [node.node_id for node in state.node_states if node.released]
        base = [node for node in released if node in self._router.nodes]
        nodes = self.match(state, [state.last_node_id, *base] if base else reserved)
        self.has_untracked_order = not state.is_idle or (state.driving and state.is_automatic)
        self.is_off_network = not nodes
        if self.has_untracked_order:
            # It may drive on to the end of its base, whatever it is told.
            nodes = list(dict.fromkeys([*(nodes or reserved), *base]))
        if nodes and not (self.has_untracked_order and set(nodes) <= set(reserved)):
            self._reservations.place(self._vehicle, nodes)
        return nodes

    def time_untracked_order(self, now: float) -> None:
        """Start or stop the clock on an untracked order, after a new state."""
        self.untracked_since = min(self.untracked_since, now) if self.has_untracked_order else inf

    def match(self, state: StateMessage, expected: Sequence[str]) -> list[str]:
        """Return the node, or the lane's two, that the state puts the vehicle on; maybe none."""
        return self._matcher.match(_localization(state), expected)

    def nodes_outside_base(self, state: StateMessage) -> list[str]:
        """Return the nodes that the vehicle is on, if none of them is reserved for it."""
        trip = self._reservations.trip_of(self._vehicle)
        if trip is None or self._matcher.is_on_route(_localization(state), trip.reserved):
            return []
        # It may report a node as passed while it is still in the lane before.
        nodes = self.match(state, trip.reserved)
        return nodes if set(nodes).isdisjoint(trip.reserved) else []

    def start_deviation(self, state: StateMessage, node: str) -> float:
        """Return the metres that an order must allow the vehicle to be from its first `node`."""
        return self._matcher.start_deviation(_localization(state), node)

    def nearest_station(self, nodes: Sequence[str], other_than: str = "") -> str:
        """Return the station whose dock is nearest to the last of `nodes`.

        If `nodes` is empty, that is the first station.
        """
        docks, time_to = self._docks, self._router.time_to

        def seconds_to(station: str) -> float:
            return min(time_to(nodes[-1], dock, False) for dock in docks[station]) if nodes else 0

        return min(
            (station for station in docks if station != other_than),
            key=seconds_to,
            default=other_than,
        )


def _localization(state: StateMessage) -> Localization:
    position = state.position
    return Localization(
        last_node=state.last_node_id,
        distance_since_last_node=state.distance_since_last_node,
        point=MapPoint(position.x, position.y, position.map_id) if position else None,
        is_localized=position is None or position.is_localized,
    )
