"""Finds the node or lane that a vehicle is on, where no order's progress tells."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from agv_scheduler.model.geometry import distance_from_line
from agv_scheduler.model.network import Node
from agv_scheduler.model.routing import Edge, Router


class MapPoint(NamedTuple):
    """A position in metres on a map."""

    x: float
    y: float
    map_id: str


class Localization(NamedTuple):
    """What a vehicle says of where it is. A line-guided vehicle gives no `point`."""

    last_node: str
    distance_since_last_node: float | None
    point: MapPoint | None
    # False if the vehicle says that its point cannot be trusted.
    is_localized: bool = True


class MapMatcher:
    """Matches a vehicle to a node or lane that it is within `tolerance` metres of."""

    def __init__(self, router: Router, default_map: str, tolerance: float) -> None:
        self._router = router
        self._default_map = default_map
        self._tolerance = tolerance
        self._has_several_maps = (
            len({node.map or default_map for node in router.nodes.values()}) > 1
        )

    def match(self, localization: Localization, expected: Sequence[str]) -> list[str]:
        """Return the vehicle's node, or its lane's two nodes in driving order; none if unknown.

        `expected` is the route that the vehicle was on, and settles what its position leaves open.
        """
        last, point = self._router.nodes.get(localization.last_node), localization.point
        next_lane = next(([a, b] for a, b in pairwise(expected) if last and a == last.id), [])
        if point is None:
            if last is None:
                return []
            if localization.distance_since_last_node is None:
                return next_lane or [last.id]  # it may have stopped anywhere in its lane
            is_past = localization.distance_since_last_node > self._tolerance
            return next_lane if is_past else [last.id]
        if not localization.is_localized:
            return []
        if last and self._distance(last, point) <= self._tolerance:
            return [last.id]
        nearest = min(self._router.nodes.values(), key=lambda node: self._distance(node, point))
        if self._distance(nearest, point) <= self._tolerance:
            return [nearest.id]
        straight_lane = self._match_straight_lane(point, last, expected)
        return straight_lane or self._match_curve(point, next_lane or expected)

    def is_on_route(self, localization: Localization, route: Sequence[str]) -> bool:
        """Say whether the vehicle is on one of the route's nodes or lanes. It searches no other."""
        if (point := localization.point) is None:
            return localization.last_node in route
        nodes = (self._router.nodes[name] for name in route)
        edges = filter(None, (self._router.between(*lane, False) for lane in pairwise(route)))
        return (
            any(self._distance(node, point) <= self._tolerance for node in nodes)
            or any(_distance_from(edge, point) <= self._tolerance for edge in edges)
            or bool(self._match_curve(point, route))
        )

    def start_deviation(self, localization: Localization, node: str) -> float:
        """Return the metres that an order must allow, to start on `node`; 0 if it is right on."""
        if (point := localization.point) is None:
            distance = localization.distance_since_last_node or 0.0
        else:
            distance = self._router.nodes[node].distance_to(point.x, point.y)
        return round(distance + self._tolerance, 3) if distance > self._tolerance / 10 else 0.0

    def _match_straight_lane(
        self, point: MapPoint, last: Node | None, expected: Sequence[str]
    ) -> list[str]:
        """Of the lanes beside the point, prefer an expected one, then one from the last node."""
        expected_lanes = set(pairwise(expected))
        beside = [
            edge
            for edge in self._router.edges
            if self._is_on_map(edge.start, point) and _distance_from(edge, point) <= self._tolerance
        ]
        best = min(
            beside,
            key=lambda edge: (
                (edge.start.id, edge.end.id) not in expected_lanes,
                edge.start != last,
                _distance_from(edge, point),
            ),
            default=None,
        )
        return [best.start.id, best.end.id] if best else []

    def _match_curve(self, point: MapPoint, expected: Sequence[str]) -> list[str]:
        """Find an expected curve that the point may lie on.

        A curve's course is not known, but the way between its ends by any of its points is no
        longer than the curve.
        """
        for start, end in pairwise(expected):
            edge = self._router.between(start, end, False)
            if edge and edge.lane.length:
                by_point = self._distance(edge.start, point) + self._distance(edge.end, point)
                if by_point <= edge.length + self._tolerance:
                    return [start, end]
        return []

    def _is_on_map(self, node: Node, point: MapPoint) -> bool:
        # With one map, a vehicle that names it otherwise says so more clearly by its rejection.
        return not self._has_several_maps or point.map_id == (node.map or self._default_map)

    def _distance(self, node: Node, point: MapPoint) -> float:
        return node.distance_to(point.x, point.y) if self._is_on_map(node, point) else inf


def _distance_from(edge: Edge, point: MapPoint) -> float:
    """Return the point's distance from the straight line between the edge's ends."""
    start, end = complex(edge.start.x, edge.start.y), complex(edge.end.x, edge.end.y)
    return distance_from_line(complex(point.x, point.y), start, end)
