"""Lets the simulated stations serve a vehicle that is not simulated here, by its MQTT messages."""

import json
from contextlib import suppress

from agv_scheduler.simulation.vda5050.active_order import parameters_of
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.config.fleet import VehicleConfig
from agv_scheduler.vda5050.protocol import inbound


class ExternalVehicle:
    """Mirrors a vehicle's drives and transfers in the simulated shop.

    The orders tell which part an action is for, and the states when it begins and ends.
    """

    def __init__(self, config: VehicleConfig, shop: NetworkShop) -> None:
        self.config = config
        self._shop = shop
        self._nodes = shop.network.nodes_by_id
        # By action id: pick or drop, the job, and the node.
        self._ordered: dict[str, tuple[str, str, str]] = {}
        self._begun: set[str] = set()
        self._running: str | None = None

    def receive(self, topic: str, payload: bytes) -> None:
        """Take in an order to the vehicle, or a state from it."""
        # It is for the bridge and the vehicle to complain of each other's messages.
        if topic == self.config.topic("order"):
            with suppress(ValueError, LookupError, TypeError, AttributeError):
                self._note_order(payload)
        else:
            with suppress(inbound.MalformedMessageError):
                self._follow(inbound.parse(inbound.StateMessage, payload))

    def _note_order(self, payload: bytes) -> None:
        for node in json.loads(payload)["nodes"]:
            for action in node["actions"]:
                if action["actionType"] in ("pick", "drop"):
                    job = parameters_of(action)["loadId"]
                    self._ordered[action["actionId"]] = (action["actionType"], job, node["nodeId"])

    def _follow(self, state: inbound.StateMessage) -> None:
        vehicle = self.config.id
        ahead = [node.node_id for node in state.node_states[:1] if state.driving]
        self._shop.occupy(vehicle, {state.last_node_id, *ahead} & self._nodes.keys())
        for action in state.action_states:
            name, status = action.action_id, action.action_status
            is_new = name in self._ordered and name not in self._begun
            if is_new and self._running is None and status not in ("WAITING", "FAILED"):
                self._begun.add(name)
                if self._shop.begin_transfer(vehicle, *self._ordered[name]) is None:
                    self._running = name
        if self._running:
            outcome = state.action_status(self._running)
            if outcome is None or outcome in inbound.ENDED_STATUSES:
                self._running = None
                self._shop.end_transfer(vehicle, succeeded=outcome == "FINISHED")
