"""Checks a network for the conditions under which traffic cannot deadlock."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf

from agv_scheduler.model.fields import FieldError, unknown_name
from agv_scheduler.model.network import Network, Node
from agv_scheduler.model.routing import Router, router_for

# Metres within which two points are one.
_SAME_POINT_METRES = 1e-3
_MAX_ERRORS = 20


def layout_errors(network: Network, stations: Sequence[str], fleet_size: int) -> list[FieldError]:
    """List what the network lacks for this plant: docks, parking places, junctions and routes."""
    errors = list(_dock_errors(network, stations))
    # A vehicle on its own is in nobody's way.
    if fleet_size > 1:
        if len(network.parking) < fleet_size:
            cause = (
                f"each of the {fleet_size} vehicles needs a parking place, "
                f"and there are {len(network.parking)}"
            )
            errors.append(FieldError(("parking",), cause))
        errors += islice(_overlap_errors(network), _MAX_ERRORS)
    return [*errors, *_reachability_errors(network, router_for(network))]


def _dock_errors(network: Network, stations: Sequence[str]) -> Iterator[FieldError]:
    for station in network.docks:
        if station not in stations:
            yield FieldError(("docks", station), unknown_name("station", station, stations))
    for station in stations:
        if station not in network.docks:
            yield FieldError(("docks",), f"the station {station!r} has no dock")


def _reachability_errors(network: Network, router: Router) -> Iterator[FieldError]:
    """Yield an error for each berth that vehicles cannot reach or leave.

    The berth with the most missing routes is named first, and the rest is then checked without it.
    """
    places = {node: place for place, node, _ in network.named_berths()}
    names = {node: name for _, node, name in network.named_berths()}
    # Vehicles charge when they are empty.
    working = [node for node in names if node not in network.chargers]
    missing = [
        (origin, target, loaded)
        for loaded in ((False, True) if router.depend_on_load else (False,))
        for origin in (working if loaded else names)
        for target in (working if loaded else names)
        if router.time_to(origin, target, loaded) == inf
    ]
    for _ in range(_MAX_ERRORS):
        if not missing:
            return
        counts = Counter(node for origin, target, _ in missing for node in (origin, target))
        # Of equals the last, since the first is as a rule the depot.
        worst = max(reversed(names), key=lambda node: counts[node])
        origin, target, loaded = min(
            (route for route in missing if worst in route[:2]),
            key=lambda route: route[1] != worst,
        )
        cause = f"{names[target]} cannot be reached from {names[origin]}"
        if router.depend_on_load:
            cause += " with a load" if loaded else " without a load"
        passed = router.route_through_berths(origin, target, loaded)[1:-1]
        if berth := next((node for node in passed if node in names), None):
            cause += f" except through {names[berth]}, which must lie off the through lanes"
        yield FieldError(places[worst], cause)
        missing = [route for route in missing if worst not in route[:2]]


def _overlap_errors(network: Network) -> Iterator[FieldError]:
    """Yield an error for nodes in one place, and for lanes that cross.

    Traffic keeps vehicles apart by nodes, so lanes may meet at a shared node only.
    """
    nodes = network.nodes_by_id
    first_at: dict[tuple[str, int, int], str] = {}
    for index, node in enumerate(network.nodes):
        point = (
            node.map or network.map,
            round(node.x / _SAME_POINT_METRES),
            round(node.y / _SAME_POINT_METRES),
        )
        if (other := first_at.setdefault(point, node.id)) != node.id:
            yield FieldError(
                ("nodes", index), f"the nodes {other!r} and {node.id!r} are in one place"
            )
    # The course of a lane with a length of its own is not known.
    straight: list[tuple[int, Node, Node]] = []
    for index, lane in enumerate(network.lanes):
        if lane.length is None:
            left, right = sorted((nodes[lane.start], nodes[lane.end]), key=lambda node: node.x)
            straight.append((index, left, right))
    alongside: list[tuple[int, Node, Node]] = []
    for index, left, right in sorted(straight, key=lambda lane: lane[1].x):
        alongside = [lane for lane in alongside if lane[2].x >= left.x - _SAME_POINT_METRES]
        for _, start, end in alongside:
            ends = (left, right, start, end)
            if (
                _intersect(*ends)
                and len({node.id for node in ends}) == len(ends)
                and len({node.map or network.map for node in ends}) == 1
            ):
                cause = (
                    f"the lane between {left.id!r} and {right.id!r} meets the one between "
                    f"{start.id!r} and {end.id!r}; join them in a node there"
                )
                yield FieldError(("lanes", index), cause)
        alongside.append((index, left, right))


def _intersect(a: Node, b: Node, c: Node, d: Node) -> bool:
    """Whether the segments ab and cd, which overlap in x, have a point in common."""
    if (
        min(a.y, b.y) > max(c.y, d.y) + _SAME_POINT_METRES
        or min(c.y, d.y) > max(a.y, b.y) + _SAME_POINT_METRES
    ):
        return False
    return _side(a, b, c) * _side(a, b, d) <= 0 and _side(c, d, a) * _side(c, d, b) <= 0


def _side(start: Node, end: Node, point: Node) -> float:
    area = (end.x - start.x) * (point.y - start.y) - (end.y - start.y) * (point.x - start.x)
    return area if abs(area) > _SAME_POINT_METRES * start.distance_to(end.x, end.y) else 0.0
