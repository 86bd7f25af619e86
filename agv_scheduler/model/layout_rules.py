"""Checks a network for the conditions under which traffic cannot deadlock."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

from agv_scheduler.model.fields import FieldError, unknown_name
from agv_scheduler.model.footprints import footprints_for
from agv_scheduler.model.geometry import SAME_POINT, Shape, distance, near_pairs, shapes_of
from agv_scheduler.model.network import Network
from agv_scheduler.model.routing import Router, router_for

_MAX_ERRORS = 20
# Of the straight distance. People round the lengths of lanes.
_SHORTEST_SHARE = 0.95


def layout_errors(network: Network, stations: Sequence[str], fleet_size: int) -> list[FieldError]:
    """List what the network lacks for this plant: docks, parking places, junctions and routes."""
    errors, router = list(_dock_errors(network, stations)), router_for(network)
    route_errors = list(_reachability_errors(network, router))
    # A vehicle on its own is in nobody's way.
    if fleet_size > 1:
        if len(network.parking) < fleet_size:
            cause = (
                f"each of the {fleet_size} vehicles needs a parking place, "
                f"and there are {len(network.parking)}"
            )
            errors.append(FieldError(("parking",), cause))
        errors += islice(_overlap_errors(network), _MAX_ERRORS)
        if network.clearance and not route_errors:
            errors += islice(_parked_in_the_way_errors(network, router), _MAX_ERRORS)
    return [*errors, *route_errors]


def layout_warnings(network: Network) -> list[FieldError]:
    """List what is allowed in a network, but more likely a slip."""
    nodes, warnings = network.nodes_by_id, []
    for index, lane in enumerate(network.lanes):
        start, end = nodes[lane.start], nodes[lane.end]
        straight = start.distance_to(end.x, end.y)
        if lane.length and lane.length < _SHORTEST_SHARE * straight and start.map == end.map:
            cause = f"{lane.length:g} m is less than the {straight:.3g} m between the lane's ends"
            warnings.append(FieldError(("lanes", index, "length"), cause))
    return warnings[:_MAX_ERRORS]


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
    rank = {node: index for index, node in enumerate(names)}
    missing = sorted(router.missing_routes(), key=lambda it: (it[2], rank[it[0]], rank[it[1]]))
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
        route = router.route_through_berths(origin, target, loaded)
        if berth := next((node for node in route[1:-1] if node in router.closed), None):
            cause += f" except through {names[berth]}, which must lie off the through lanes"
            yield FieldError(places[berth], cause)
            return  # what else is cut off shows once this is mended
        if not route and (dead_end := _dead_end(router, loaded)):
            yield FieldError(places[worst], f"{cause}: {dead_end}")
            return
        yield FieldError(places[worst], cause)
        missing = [it for it in missing if worst not in it[:2]]


def _dead_end(router: Router, loaded: bool) -> str:
    """Name a node that no lane leads out of, or into, as where one lane is the wrong way round."""
    entered = {edge.end.id for node in router.nodes for edge in router.edges_from(node, loaded)}
    for node in router.nodes:
        if len(router.neighbours(node)) > 1:
            if not router.edges_from(node, loaded):
                return f"no lane leads out of {node!r}"
            if node not in entered:
                return f"no lane leads to {node!r}"
    return ""


def _overlap_errors(network: Network) -> Iterator[FieldError]:
    """Yield an error for each straight lane through a node that it does not end at.

    Without a clearance, traffic keeps vehicles apart by nodes alone. So then no two nodes may be
    in one place either, and no lanes may cross.
    """
    # The course of a lane with a length of its own is not known.
    straight = [shape for shape in shapes_of(network) if shape.bulge is None]
    named: set[tuple[str, ...]] = set()
    pairs = sorted(near_pairs(straight, SAME_POINT), key=lambda pair: not pair[0].is_node)
    for one, other in pairs:
        if other.is_node and not network.clearance:
            cause = f"the nodes {one.ends[0]!r} and {other.ends[0]!r} are in one place"
            yield FieldError(("nodes", other.position), f"{cause}; join them, or give a clearance")
        if other.is_node or (lane := tuple(sorted(other.ends))) in named:
            continue
        if one.is_node and not _ends_on(other, one):
            cause = f"runs through the node {one.ends[0]!r}; let it end there, or move the node"
        elif not (network.clearance or _ends_on(one, other) or _ends_on(other, one)):
            cause = f"meets the one {_between(one)}; join them in a node there, or give a clearance"
        else:
            continue
        named.add(lane)
        yield FieldError(("lanes", other.position), f"the lane {_between(other)} {cause}")


def _ends_on(lane: Shape, other: Shape) -> bool:
    ends = (lane._replace(start=point, end=point) for point in (lane.start, lane.end))
    return any(distance(end, other) < SAME_POINT for end in ends)


def _between(lane: Shape) -> str:
    return f"between {lane.ends[0]!r} and {lane.ends[1]!r}"


def _parked_in_the_way_errors(network: Network, router: Router) -> Iterator[FieldError]:
    """Yield an error for each parking place or charger on which a vehicle would cut others off.

    With vehicles on all of them, each must still reach the docks and come back, and the docks must
    reach each other.
    """
    import networkx

    footprints, resting = footprints_for(network), router.parking | router.chargers
    owners: dict[Any, set[str]] = {}
    for place in resting:
        for zone in footprints.of_node[place]:
            owners.setdefault(zone, set()).add(place)

    def blockers(start: str, end: str) -> set[str]:
        return set().union(*(owners.get(zone, ()) for zone in footprints.of_lane(start, end)))

    keys = {node: (place, name) for place, node, name in network.named_berths()}
    hub, named = next(iter(keys)), set()
    for loaded in (False, True) if router.depend_on_load else (False,):
        graph = networkx.DiGraph()
        for node in router.nodes:
            for edge in router.edges_from(node, loaded):
                graph.add_edge(node, edge.end.id, blockers=blockers(node, edge.end.id))
        for berth in (it for it in keys if not (loaded and it in router.chargers) and it != hub):
            for origin, target in ((berth, hub), (hub, berth)):
                if _has_free_route(graph, origin, target):
                    continue
                route = router.route_through_berths(origin, target, loaded)
                lane = next(it for it in pairwise(route) if blockers(*it) - {berth, hub})
                if (blocker := min(blockers(*lane) - {berth, hub})) not in named:
                    named.add(blocker)
                    yield FieldError(
                        keys[blocker][0],
                        f"a vehicle on {keys[blocker][1]} is less than the clearance of "
                        f"{network.clearance:g} m from the lane between {lane[0]!r} and "
                        f"{lane[1]!r}, and would cut {keys[target][1]} off from {keys[origin][1]}",
                    )


def _has_free_route(graph: Any, origin: str, target: str) -> bool:
    """Whether a route leads from one berth to another while vehicles rest on all others."""
    import networkx

    ends = {origin, target}
    free = networkx.subgraph_view(graph, filter_edge=lambda a, b: graph[a][b]["blockers"] <= ends)
    return bool(networkx.has_path(free, origin, target))
