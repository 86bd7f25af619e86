"""Works out from a network's clearance which nodes and lanes two vehicles cannot use at once."""

from collections import defaultdict
from functools import lru_cache

from agv_scheduler.model.geometry import Shape, near_pairs, shapes_of
from agv_scheduler.model.network import Lane, Network, Node

# Room for one vehicle at a time: a node by its id, or a place where two shapes come too close.
Zone = str | int

# So that shapes which are just the clearance apart do not conflict through rounding.
_ROUNDING = 1e-9


class Footprints:
    """The zones that a vehicle takes up on each node and in each lane.

    Two vehicles keep the clearance if their footprints have no zone in common. A lane's footprint
    holds those of both its ends, since a vehicle in it may be anywhere between them.
    """

    def __init__(self, network: Network) -> None:
        pairs = near_pairs(shapes_of(network), network.clearance - _ROUNDING)
        near = {frozenset(map(_key, pair)) for pair in pairs} if network.clearance else set()
        zones: defaultdict[tuple[str, ...], list[Zone]] = defaultdict(list)
        for zone, (one, other) in enumerate(sorted(map(sorted, near))):
            if not _follows_from_ends(one, other, near):
                zones[one].append(zone)
                zones[other].append(zone)
        self.of_node = {node.id: frozenset([node.id, *zones[node.id,]]) for node in network.nodes}
        self._of_lane = {ends: frozenset(listed) for ends, listed in zones.items() if ends[1:]}
        self._entered: dict[tuple[str, str], tuple[Zone, ...]] = {}

    def of_lane(self, start: str, end: str) -> frozenset[Zone]:
        """The footprint of a vehicle between two nodes."""
        own = self._of_lane.get((start, end) if start < end else (end, start), ())
        return self.of_node[start].union(self.of_node[end], own)

    def entered(self, start: str, end: str) -> tuple[Zone, ...]:
        """The zones that a vehicle on `start` needs in addition, to drive to `end`."""
        if (zones := self._entered.get((start, end))) is None:
            added = self.of_lane(start, end) - self.of_node[start]
            # Sorted, so that a run does not depend on the hashes of strings.
            zones = self._entered[start, end] = tuple(sorted(added, key=str))
        return zones


def footprints_for(network: Network) -> Footprints:
    """The footprints on a network. Equal networks share them."""
    return _shared_footprints(network.nodes, network.lanes, network.map, network.clearance)


@lru_cache(maxsize=2)
def _shared_footprints(
    nodes: tuple[Node, ...], lanes: tuple[Lane, ...], map_id: str, clearance: float
) -> Footprints:
    return Footprints(
        Network.model_construct(nodes=nodes, lanes=lanes, docks={}, map=map_id, clearance=clearance)
    )


def _key(shape: Shape) -> tuple[str, ...]:
    """A shape's name, which is the same for all lanes between two nodes."""
    return tuple(sorted(shape.ends))


def _follows_from_ends(
    one: tuple[str, ...], other: tuple[str, ...], near: set[frozenset[tuple[str, ...]]]
) -> bool:
    """Whether two shapes conflict already, because an end of a lane is near the other shape."""
    return any(
        frozenset([(end,), shape]) in near
        for lane, shape in ((one, other), (other, one))
        if len(lane) == 2
        for end in lane
    )
