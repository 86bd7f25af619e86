"""Finds the quickest routes through a network. No route leads through a berth."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from agv_scheduler.model.network import Lane, Network, Node

_NOTHING: frozenset[str] = frozenset()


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
    """Finds and caches the quickest routes and their times in one network.

    Routes differ for loaded and empty vehicles only where some lane is closed to either.
    """

    def __init__(
        self, nodes: tuple[Node, ...], lanes: tuple[Lane, ...], berths: frozenset[str], speed: float
    ) -> None:
        # Not at the top: a plant with a matrix should not wait for it.
        import networkx

        self.nodes = {node.id: node for node in nodes}
        self.berths = berths
        self.edges = tuple(edge for lane in lanes for edge in self._directions(lane, speed))
        self.depend_on_load = any(lane.only for lane in lanes)
        self._networkx = networkx
        self._graphs = {False: self._graph("empty")}
        self._graphs[True] = self._graph("loaded") if self.depend_on_load else self._graphs[False]
        self._times = lru_cache(maxsize=2048)(self._find_times)
        self.route = lru_cache(maxsize=4096)(self._find_route)

    def between(self, start: str, end: str, loaded: bool) -> Edge | None:
        """The quickest lane that joins two nodes; one for the other load if there is no other."""
        for graph in (self._graphs[loaded], self._graphs[not loaded]):
            if graph.has_edge(start, end):
                edge: Edge = graph[start][end]["edge"]
                return edge
        return None

    def time_to(self, origin: str, berth: str, loaded: bool) -> float:
        """The seconds of the quickest route from a node to a berth; infinite if there is none."""
        return self._times(origin, loaded and self.depend_on_load).get(berth, math.inf)

    def drive_time(self, origin: str, berth: str) -> float:
        """The longer of the loaded and the empty drive, rounded down to a millisecond."""
        seconds = max(self.time_to(origin, berth, loaded) for loaded in (False, True))
        return math.floor(round(seconds * 1000, 6)) / 1000

    def route_through_berths(self, origin: str, target: str, loaded: bool) -> list[str]:
        """The route that there would be if berths were not in the way; empty if there is none."""
        try:
            return list(self._networkx.shortest_path(self._graphs[loaded], origin, target))
        except self._networkx.NetworkXNoPath:
            return []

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

    def _weight(self, origin: str, closed: frozenset[str]) -> Any:
        def seconds(start: str, end: str, attributes: dict[str, Edge]) -> float | None:
            is_open = end not in closed and (start == origin or start not in self.berths)
            return attributes["edge"].seconds if is_open else None

        return seconds

    def _find_times(self, origin: str, loaded: bool) -> dict[str, float]:
        times = self._networkx.single_source_dijkstra_path_length(
            self._graphs[loaded], origin, weight=self._weight(origin, _NOTHING)
        )
        return {berth: times[berth] for berth in self.berths if berth in times}

    def _find_route(
        self, origin: str, target: str, loaded: bool, closed: frozenset[str] = _NOTHING
    ) -> tuple[str, ...]:
        """The nodes from `origin` to `target` round the `closed` ones; empty if there is no way."""
        weight = self._weight(origin, closed)
        try:
            return tuple(self._networkx.dijkstra_path(self._graphs[loaded], origin, target, weight))
        except self._networkx.NetworkXNoPath:
            return ()


def router_for(network: Network) -> Router:
    """The route finder for a network. Equal networks share one, and so its cached routes."""
    return _shared_router(network.nodes, network.lanes, network.berths, network.speed)


# A plant is validated anew whenever it is given jobs, and the routes stay the same.
_shared_router = lru_cache(maxsize=2)(Router)
