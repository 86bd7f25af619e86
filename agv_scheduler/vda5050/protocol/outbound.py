"""Orders and instant actions, in the words of each version."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import pairwise
from typing import Any

from agv_scheduler.model.network import Node
from agv_scheduler.model.roads import Road, Roads
from agv_scheduler.vda5050.config.fleet import Member
from agv_scheduler.vda5050.protocol.order import Action, Order

Json = dict[str, Any]


@dataclass(frozen=True)
class Message:
    topic: str
    body: Json

    def encode(self, unix_time: float) -> bytes:
        """The payload, stamped as it goes out."""
        moment = datetime.fromtimestamp(unix_time, timezone.utc)
        timestamp = moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return json.dumps({"timestamp": timestamp, **self.body}, allow_nan=False).encode()


class Headers:
    """Addresses the messages to or from one vehicle, and counts them by topic."""

    def __init__(self, member: Member) -> None:
        self._member = member
        self._sent: Counter[str] = Counter()

    def message(self, topic: str, body: Json) -> Message:
        header = {
            "headerId": self._sent[topic] % 2**32,
            "version": self._member.version,
            "manufacturer": self._member.manufacturer,
            "serialNumber": self._member.serial_number,
        }
        self._sent[topic] += 1
        return Message(self._member.topic(topic), {**header, **body})


class Writer:
    def __init__(self, member: Member, roads: Roads, default_map: str) -> None:
        self._headers = Headers(member)
        self._roads = roads
        self._default_map = default_map
        self._is_3 = member.major == 3
        # The text of 2.0 and its schemas name some fields differently, and vehicles follow either.
        self._is_2_0 = member.version.startswith("2.0")

    def order(self, order: Order) -> Message:
        """The latest update."""
        names = [*order.base[order.first :], *order.horizon]
        nodes: list[Json] = [
            {
                "nodeId": name,
                "sequenceId": 2 * index,
                "released": index < len(order.base),
                "nodePosition": self._position(
                    self._roads.nodes[name], 0 if index else order.offset
                ),
                "actions": [],
            }
            for index, name in enumerate(names, order.first)
        ]
        if order.action:
            nodes[-1]["actions"] = [_action(order.action, "HARD")]
        edges = [
            {
                **self._edge(start, end, self._roads.between(start, end, order.loaded)),
                "sequenceId": 2 * index + 1,
                "released": index + 1 < len(order.base),
                "actions": [],
            }
            for index, (start, end) in enumerate(pairwise(names), order.first)
        ]
        body = {"orderId": order.id, "orderUpdateId": order.update, "nodes": nodes, "edges": edges}
        return self._headers.message("order", body)

    def instant_action(self, action_id: str, action_type: str) -> Message:
        # 3.0 allows no other blocking type, and in 2.x a blocking request would stop the vehicle.
        action = _action(Action(action_id, action_type, {}), "NONE")
        body = {"actions": [action]}
        if self._is_2_0:
            action["actionName"] = action_type
            body["instantActions"] = [action]
        return self._headers.message("instantActions", body)

    def _position(self, node: Node, offset: float) -> Json:
        position: Json = {"x": node.x, "y": node.y, "mapId": node.map or self._default_map}
        if offset and self._is_3:
            position["allowedDeviationXY"] = {"a": offset, "b": offset, "theta": 0.0}
        elif offset:
            position["allowedDeviationXY"] = offset
            if self._is_2_0:
                position["allowedDeviationXy"] = offset
        elif node.theta is not None:
            position["theta"] = node.theta
        return position

    def _edge(self, start: str, end: str, road: Road | None) -> Json:
        edge: Json = {"edgeId": road.id if road else f"{start}-{end}"}
        if not self._is_3:
            edge.update(startNodeId=start, endNodeId=end)
        if road is None:
            return edge
        lane = road.lane
        if lane.speed is not None:
            edge["maximumSpeed" if self._is_3 else "maxSpeed"] = lane.speed
        if lane.orientation is not None:
            edge["orientation"] = lane.orientation
            if lane.orientation_type == "global":
                edge["orientationType"] = "GLOBAL"
        if lane.rotation_allowed is not None and not self._is_3:
            edge["rotationAllowed"] = lane.rotation_allowed
        elif lane.rotation_allowed is not None and lane.orientation is not None:
            edge["reachOrientationBeforeEntering"] = not lane.rotation_allowed
        return edge


def _action(action: Action, blocking: str) -> Json:
    written: Json = {"actionId": action.id, "actionType": action.type, "blockingType": blocking}
    if action.parameters:
        written["actionParameters"] = [
            {"key": key, "value": value} for key, value in action.parameters.items()
        ]
    return written
