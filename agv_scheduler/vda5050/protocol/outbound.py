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
        self._headers = HeaderWriter(config)
        self._router = router
        self._default_map = default_map
        self._is_version_3 = config.major_version == 3
        # The text of 2.0 and its schemas name some fields differently, and vehicles follow either.
        self._is_version_2_0 = config.version.startswith("2.0")

    def order(self, order: Order) -> MqttMessage:
        """Return the message for the order's latest update, from its stitching node on."""
        names = [*order.base[order.stitch_index :], *order.horizon]
        nodes: list[Json] = [
            {
                "nodeId": name,
                "sequenceId": 2 * index,
                "released": index < len(order.base),
                "nodePosition": self._position(
                    self._router.nodes[name], 0 if index else order.start_deviation
                ),
                "actions": [],
            }
            for index, name in enumerate(names, order.stitch_index)
        ]
        if action := order.action:
            nodes[-1]["actions"] = [_action(action.id, action.type, "HARD", action.parameters)]
        edges = [
            {
                **self._edge(start, end, self._router.between(start, end, order.loaded)),
                "sequenceId": 2 * index + 1,
                "released": index + 1 < len(order.base),
                "actions": [],
            }
            for index, (start, end) in enumerate(pairwise(names), order.stitch_index)
        ]
        body = {
            "orderId": order.id,
            "orderUpdateId": order.update_id,
            "nodes": nodes,
            "edges": edges,
        }
        return self._headers.message("order", body)

    def instant_action(self, action_id: str, action_type: str) -> MqttMessage:
        """Return the message for an instant action that has no parameters."""
        # 3.0 allows no other blocking type, and in 2.x a blocking request would stop the vehicle.
        action = _action(action_id, action_type, "NONE", {})
        body = {"actions": [action]}
        if self._is_version_2_0:
            action["actionName"] = action_type
            body["instantActions"] = [action]
        return self._headers.message("instantActions", body)

    def _position(self, node: Node, deviation: float) -> Json:
        position: Json = {"x": node.x, "y": node.y, "mapId": node.map or self._default_map}
        if deviation and self._is_version_3:
            position["allowedDeviationXY"] = {"a": deviation, "b": deviation, "theta": 0.0}
        elif deviation:
            position["allowedDeviationXY"] = deviation
            if self._is_version_2_0:
                position["allowedDeviationXy"] = deviation
        elif node.theta is not None:
            position["theta"] = node.theta
        return position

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


def _action(action_id: str, action_type: str, blocking: str, parameters: Json) -> Json:
    written: Json = {"actionId": action_id, "actionType": action_type, "blockingType": blocking}
    if parameters:
        written["actionParameters"] = [
            {"key": key, "value": value} for key, value in parameters.items()
        ]
    return written
