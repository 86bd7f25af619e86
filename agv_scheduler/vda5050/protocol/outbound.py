"""Writes orders and instant actions, in the words of each version."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import pairwise
from typing import Any

from agv_scheduler.model.network import Node
from agv_scheduler.model.routing import Edge, Router
from agv_scheduler.vda5050.config.fleet import VehicleConfig
from agv_scheduler.vda5050.protocol.capabilities import Capabilities
from agv_scheduler.vda5050.protocol.order import Order

Json = dict[str, Any]


@dataclass(frozen=True)
class MqttMessage:
    """A message that is yet to be published."""

    topic: str
    body: Json

    def encode(self, unix_time: float) -> bytes:
        """Return the payload, with the timestamp of the moment at which it goes out."""
        moment = datetime.fromtimestamp(unix_time, timezone.utc)
        timestamp = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return json.dumps({"timestamp": timestamp, **self.body}, allow_nan=False).encode()


class HeaderWriter:
    """Addresses the messages to or from one vehicle, and counts them by topic."""

    def __init__(self, config: VehicleConfig) -> None:
        self._config = config
        self._sent: Counter[str] = Counter()

    def message(self, subtopic: str, body: Json) -> MqttMessage:
        """Return a message on the vehicle's `subtopic`, with the next header before `body`."""
        header = {
            "headerId": self._sent[subtopic] % 2**32,
            "version": self._config.version,
            "manufacturer": self._config.manufacturer,
            "serialNumber": self._config.serial_number,
        }
        self._sent[subtopic] += 1
        return MqttMessage(self._config.topic(subtopic), {**header, **body})


class OrderWriter:
    """Writes the master control's messages to one vehicle, in that vehicle's version."""

    def __init__(self, config: VehicleConfig, router: Router, default_map: str) -> None:
        self.capabilities = Capabilities(config.quirks)
        self._headers = HeaderWriter(config)
        self._router = router
        self._default_map = default_map
        self._is_version_3 = config.major_version == 3
        self._quirks = config.quirks

    def order(self, order: Order) -> MqttMessage:
        """Return the message for the order's latest update, from its stitching node on."""
        needs_edge = order.acts_on_first_node and self._quirks.no_single_node_orders
        write = self._approach if order.temporary_start or needs_edge else self._route
        nodes, edges = write(order)
        if order.update_id == 0 and (least := self._quirks.min_start_deviation):
            first = nodes[0]["nodePosition"]
            if "allowedDeviationXY" not in first or order.start_deviation < least:
                first["allowedDeviationXY"] = self._deviation(least)
        if action := order.action:
            nodes[-1]["actions"] = [_action(action.id, action.type, "HARD", action.parameters)]
        unsupported = self.capabilities.unsupported_fields
        for node in nodes:
            node["nodePosition"] = self._respelled(
                _without(node["nodePosition"], unsupported),
                "allowedDeviationXY",
                "allowedDeviationXy",
            )
        body = {
            "orderId": order.id,
            "orderUpdateId": order.update_id,
            "nodes": [_without(node, unsupported) for node in nodes],
            "edges": [_without(edge, unsupported) for edge in edges],
        }
        return self._headers.message("order", body)

    def instant_action(self, action_id: str, action_type: str) -> MqttMessage:
        """Return the message for an instant action that has no parameters."""
        # 3.0 allows no other blocking type, and in 2.x a blocking request would stop the vehicle.
        action = _action(f"{action_id}-{action_type}", action_type, "NONE", {})
        body = {"actions": [self._respelled(action, "actionType", "actionName")]}
        if self._quirks.spelling == "both":
            body["instantActions"] = body["actions"]  # as in version 1.1
        return self._headers.message("instantActions", body)

    def _route(self, order: Order) -> tuple[list[Json], list[Json]]:
        """Write the nodes and edges of the base, and of as much horizon as the vehicle takes."""
        released = order.base[order.stitch_index :]
        limit = self.capabilities.max_order_nodes
        names = [*released, *order.horizon[: limit and max(limit - len(released), 1)]]
        # An action starts as soon as the vehicle is within its node's deviation.
        deviation = 0 if order.acts_on_first_node else order.start_deviation
        nodes = [
            _node(
                name,
                index,
                index < len(order.base),
                self._position(self._router.nodes[name], 0 if index else deviation),
            )
            for index, name in enumerate(names, order.stitch_index)
        ]
        edges = [
            {
                **self._edge(start, end, self._router.between(start, end, order.loaded)),
                "sequenceId": 2 * index + 1,
                "released": index + 1 < len(order.base),
                "actions": [],
            }
            for index, (start, end) in enumerate(pairwise(names), order.stitch_index)
        ]
        return nodes, edges

    def _approach(self, order: Order) -> tuple[list[Json], list[Json]]:
        """Write the way from a temporary node, where the vehicle stands, to the order's node."""
        start, end = f"{order.id}-start", order.base[0]
        target = self._position(self._router.nodes[end], 0)
        here = order.temporary_start or self._router.nodes[end]
        nodes = [
            _node(start, 0, True, {"x": here.x, "y": here.y, "mapId": target["mapId"]}),
            _node(end, 1, True, target),
        ]
        edge = {**self._edge(start, end, None), "sequenceId": 1, "released": True, "actions": []}
        return nodes, [edge]

    def _respelled(self, fields: Json, in_text: str, in_schema: str) -> Json:
        """Give a field the name that the schemas of 2.0 have for it, if the fleet file says so."""
        if self._quirks.spelling == "text" or in_text not in fields:
            return fields
        both = {**fields, in_schema: fields[in_text]}
        return both if self._quirks.spelling == "both" else _without(both, {in_text})

    def _position(self, node: Node, deviation: float) -> Json:
        position: Json = {"x": node.x, "y": node.y, "mapId": node.map or self._default_map}
        if deviation:
            position["allowedDeviationXY"] = self._deviation(deviation)
        elif node.theta is not None:
            position["theta"] = node.theta
        return position

    def _deviation(self, metres: float) -> Json | float:
        return {"a": metres, "b": metres, "theta": 0.0} if self._is_version_3 else metres

    def _edge(self, start: str, end: str, edge: Edge | None) -> Json:
        message: Json = {"edgeId": edge.id if edge else f"{start}-{end}"}
        if not self._is_version_3:
            message.update(startNodeId=start, endNodeId=end)
        if edge is None:
            return message
        lane = edge.lane
        if lane.speed is not None:
            message["maximumSpeed" if self._is_version_3 else "maxSpeed"] = lane.speed
        if lane.orientation is not None:
            message["orientation"] = lane.orientation
            if lane.orientation_type == "global":
                message["orientationType"] = "GLOBAL"
        if lane.rotation_allowed is not None and not self._is_version_3:
            message["rotationAllowed"] = lane.rotation_allowed
        elif lane.rotation_allowed is not None and lane.orientation is not None:
            message["reachOrientationBeforeEntering"] = not lane.rotation_allowed
        return message


def _node(name: str, index: int, released: bool, position: Json) -> Json:
    return {
        "nodeId": name,
        "sequenceId": 2 * index,
        "released": released,
        "nodePosition": position,
        "actions": [],
    }


def _without(fields: Json, keys: set[str]) -> Json:
    # Without its type, a global orientation would be read as one along the lane.
    if "orientationType" in fields and not keys.isdisjoint({"orientation", "orientationType"}):
        keys = keys | {"orientation", "orientationType"}
    return {key: value for key, value in fields.items() if key not in keys}


def _action(action_id: str, action_type: str, blocking: str, parameters: Json) -> Json:
    written: Json = {"actionId": action_id, "actionType": action_type, "blockingType": blocking}
    if parameters:
        written["actionParameters"] = [
            {"key": key, "value": value} for key, value in parameters.items()
        ]
    return written
