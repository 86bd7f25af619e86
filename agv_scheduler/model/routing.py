"""Finds the quickest routes through a network, and the travel times that follow from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from agv_scheduler.model.network import TRANSFERS, Lane, Network, Node, remembered

# The tables of times that are kept have so many entries in all.
_MOST_CACHED_TIMES = 2_000_000


class Edge(NamedTuple):
    """A lane in one direction."""

    start: Node
    end: Node
    lane: Lane
    length: float
    seconds: float

    @property
    def id(self) -> str:
        return self.lane.id or f"{self.start.id}-{self.end.id}"


class Router:
    """Finds and caches the times of the quickest routes in one network.

    No route passes a parking place or a charger. Routes go round the docks too, unless some berth
    cannot be reached that way: then the docks lie on the lanes, and routes may pass any of them.

    Routes differ for loaded and empty vehicles only where some lane is closed to either.
    """

    def __init__(
        self,
        nodes: tuple[Node, ...],
        lanes: tuple[Lane, ...],
        docks: frozenset[str],
        parking: frozenset[str],
        chargers: frozenset[str],
        speed: float,
    ) -> None:
        # Not at the top: a plant with a matrix should not wait for it.
        import networkx

        self.nodes = {node.id: node for node in nodes}
        self.docks, self.parking, self.chargers = docks, parking, chargers
        self.berths = docks | parking | chargers
        self.edges = tuple(edge for lane in lanes for edge in self._directions(lane, speed))
        self.depend_on_load = any(lane.only for lane in lanes)
        # What it costs to pass a closed node: more than any route that passes none.
        self.detour = sum(edge.seconds for edge in self.edges) + 1.0
        self._networkx = networkx
        self._graphs = {False: self._graph("empty")}
        self._graphs[True] = self._graph("loaded") if self.depend_on_load else self._graphs[False]
        self._edges_from: dict[bool, dict[str, list[Edge]]] = {
            loaded: {node: [it["edge"] for it in graph[node].values()] for node in self.nodes}
            for loaded, graph in self._graphs.items()
        }
        self._neighbours: dict[str, set[str]] = {node: set() for node in self.nodes}
        for lane in lanes:
            self._neighbours[lane.start].add(lane.end)
            self._neighbours[lane.end].add(lane.start)
        self._costs = lru_cache(maxsize=max(_MOST_CACHED_TIMES // len(nodes), 8))(self._find_costs)
        # The nodes on which routes only start or end.
        self.closed = self.berths
        if next(self.missing_routes(), None):
            self.closed = parking | chargers
            self._costs.cache_clear()

    def between(self, start: str, end: str, loaded: bool) -> Edge | None:
        """The quickest lane that joins two nodes; one for the other load if there is no other."""
        for graph in (self._graphs[loaded], self._graphs[not loaded]):
            if attributes := graph.get_edge_data(start, end):
                edge: Edge = attributes["edge"]
                return edge
        return None

    def is_open(self, start: str, end: str, loaded: bool) -> bool:
        """Whether a lane leads from one node to the other for a vehicle with this load."""
        return bool(self._graphs[loaded].has_edge(start, end))

    def edges_from(self, node: str, loaded: bool) -> list[Edge]:
        """The lanes on which a vehicle with this load can leave a node."""
        return self._edges_from[loaded][node]

    def neighbours(self, node: str) -> set[str]:
        """The nodes that a lane joins to this one, in either direction."""
        return self._neighbours[node]

    def is_on_lane(self, node: str) -> bool:
        """Whether routes may pass the node, so that a vehicle on it can be in their way."""
        return node not in self.closed and len(self._neighbours[node]) > 1

    def costs_to(self, berth: str, loaded: bool) -> dict[str, float]:
        """For each node from which lanes lead to the berth: the seconds, and a `detour` for each
        closed node that cannot be avoided.
        """
        return self._costs(berth, loaded and self.depend_on_load)

    def time_to(self, origin: str, berth: str, loaded: bool) -> float:
        """The seconds of the quickest route from a node to a berth; infinite if there is none."""
        seconds = self.costs_to(berth, loaded).get(origin, math.inf)
        return seconds if seconds < self.detour else math.inf

    def drive_time(self, origin: str, berths: Sequence[str]) -> float:
        """The drive to the nearest of `berths`, loaded or empty, whichever is the slower.

        It is rounded down to a millisecond. A load with which there is no route is left out.
        """
        times = (
            min(self.time_to(origin, berth, loaded) for berth in berths) for loaded in (False, True)
        )
        seconds = max((time for time in times if time < math.inf), default=math.inf)
        return seconds if seconds == math.inf else math.floor(round(seconds * 1000, 6)) / 1000

    def missing_routes(self) -> Iterator[tuple[str, str, bool]]:
        """Yield each origin, target and load for which no route leads from berth to berth."""
        for loaded in (False, True) if self.depend_on_load else (False,):
            # Vehicles charge when they are empty.
            berths = sorted(self.berths - self.chargers if loaded else self.berths)
            for target in berths:
                costs = self.costs_to(target, loaded)
                for origin in berths:
                    if costs.get(origin, math.inf) >= self.detour:
                        yield origin, target, loaded

    def route_through_berths(self, origin: str, target: str, loaded: bool) -> list[str]:
        """The quickest of the routes that pass the fewest closed nodes; empty if there is none."""
        backwards = self._graphs[loaded].reverse(copy=False)
        try:
            nodes = self._networkx.dijkstra_path(backwards, target, origin, self._weight(target))
        except self._networkx.NetworkXNoPath:
            return []
        return list(reversed(nodes))

    def _directions(self, lane: Lane, speed: float) -> Iterator[Edge]:
        start, end = self.nodes[lane.start], self.nodes[lane.end]
        length = lane.length or start.distance_to(end.x, end.y)
        seconds = length / (lane.speed or speed)
        yield Edge(start, end, lane, length, seconds)
        if not lane.one_way:
            yield Edge(end, start, lane, length, seconds)

    def _graph(self, load: str) -> Any:
        graph = self._networkx.DiGraph()
        graph.add_nodes_from(self.nodes)
        # Of parallel lanes, the last to be added stays.
        for edge in sorted(self.edges, key=lambda edge: -edge.seconds):
            if edge.lane.only in (None, load):
                graph.add_edge(edge.start.id, edge.end.id, edge=edge)
        return graph

    def _weight(self, target: str) -> Callable[[str, str, dict[str, Edge]], float]:
        """The cost of an edge, in a search that goes backwards from `target`."""
        closed, detour = self.closed - {target}, self.detour

        def cost(end: str, start: str, attributes: dict[str, Edge]) -> float:
            return attributes["edge"].seconds + (detour if end in closed else 0.0)

        return cost

    def _find_costs(self, berth: str, loaded: bool) -> dict[str, float]:
        backwards = self._graphs[loaded].reverse(copy=False)
        costs: dict[str, float] = self._networkx.single_source_dijkstra_path_length(
            backwards, berth, weight=self._weight(berth)
        )
        return costs


@remembered
def router_for(network: Network) -> Router:
    """The route finder for a network. Equal networks share one, and so its cached times."""
    berths = (network.stations_by_dock, network.parking, network.chargers)
    docks, parking, chargers = map(frozenset, berths)
    return _shared_router(network.nodes, network.lanes, docks, parking, chargers, network.speed)


def travel_times(network: Network, stations: Sequence[str]) -> dict[str, dict[str, float]]:
    """The time from each station to every other. Of several docks, the slowest case counts."""
    router = router_for(network)
    times: dict[str, dict[str, float]] = {station: {} for station in stations}
    origins = {station: network.docks_of(station) for station in stations}
    for target in stations:
        sides = {network.docks_of(target, action) for action in TRANSFERS}
        for origin, docks in origins.items():
            if origin != target:
                drives = (router.drive_time(dock, side) for dock in docks for side in sides)
                times[origin][target] = max(drives)
    return times


# A plant is validated anew whenever it is given jobs, and the routes stay the same.
_shared_router = lru_cache(maxsize=2)(Router)
