"""Where on the network a vehicle is that has no order to tell by."""

from collections.abc import Sequence
from itertools import pairwise

from agv_scheduler.model.network import Node
from agv_scheduler.model.roads import Road, Roads
from agv_scheduler.vda5050.protocol.inbound import Position, State


class Locator:
    def __init__(self, roads: Roads, default_map: str, tolerance: float) -> None:
        self._roads = roads
        self._default_map = default_map
        self._tolerance = tolerance
        self._has_floors = len({node.map or default_map for node in roads.nodes.values()}) > 1

    def locate(self, state: State, held: Sequence[str]) -> list[str]:
        """One node, or a lane's two in the direction to go on in; none if it is not known.

        `held` is what the vehicle held so far, and settles what its position leaves open.
        """
        last, position = self._roads.nodes.get(state.last_node_id), state.position
        onward = next(([a, b] for a, b in pairwise(held) if last and a == last.id), None)
        if position is None:
            if last is None:
                return []
            if state.distance_since_last_node is None:
                return onward or [last.id]  # it may have stopped anywhere in its lane
            is_past = state.distance_since_last_node > self._tolerance
            return (onward or []) if is_past else [last.id]
        if not position.is_known:
            return []
        if last and self._distance(last, position) <= self._tolerance:
            return [last.id]
        node = min(self._roads.nodes.values(), key=lambda node: self._distance(node, position))
        if self._distance(node, position) <= self._tolerance:
            return [node.id]
        return self._on_lane(position, last, held) or self._on_curve(position, onward, held)

    def offset(self, state: State, node: str) -> float:
        """The deviation that an order must allow, to start on `node`; 0 if it is right there."""
        if state.position is None:
            distance = state.distance_since_last_node or 0.0
        else:
            distance = self._roads.nodes[node].distance_to(state.position.x, state.position.y)
        return round(distance + self._tolerance, 3) if distance > self._tolerance / 10 else 0.0

    def _on_lane(self, position: Position, last: Node | None, held: Sequence[str]) -> list[str]:
        expected = set(pairwise(held))
        beside = [
            road
            for road in self._roads.all
            if self._is_on_map(road.start, position) and _gap(road, position) <= self._tolerance
        ]
        best = min(
            beside,
            key=lambda road: (
                (road.start.id, road.end.id) not in expected,
                road.start != last,
                _gap(road, position),
            ),
            default=None,
        )
        return [best.start.id, best.end.id] if best else []

    def _on_curve(
        self, position: Position, onward: list[str] | None, held: Sequence[str]
    ) -> list[str]:
        """A curved lane's course is not known, but none of its points is further from its ends."""
        for start, end in [onward] if onward else pairwise(held):
            road = self._roads.between(start, end, False)
            if road and road.lane.length:
                by_way = self._distance(road.start, position) + self._distance(road.end, position)
                if by_way <= road.length + self._tolerance:
                    return [start, end]
        return []

    def _is_on_map(self, node: Node, position: Position) -> bool:
        # With one map, a vehicle that names it otherwise says so more clearly by its rejection.
        return not self._has_floors or position.map_id == (node.map or self._default_map)

    def _distance(self, node: Node, position: Position) -> float:
        is_on_map = self._is_on_map(node, position)
        return node.distance_to(position.x, position.y) if is_on_map else float("inf")


def _gap(road: Road, position: Position) -> float:
    """The distance from the straight line between the road's ends."""
    start, along = complex(road.start.x, road.start.y), complex(road.end.x, road.end.y)
    point, along = complex(position.x, position.y) - start, along - start
    share = min(max((point / along).real, 0.0), 1.0) if along else 0.0
    return abs(point - share * along)
