"""Adds up a trace's traffic by place: the waits on each node, and the drives on each lane."""

from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from agv_scheduler.model import Plan, Task
from agv_scheduler.model.checker import TOLERANCE
from agv_scheduler.model.network import Network
from agv_scheduler.report.traffic import TrafficRecord


@dataclass
class NodeWaits:
    """All waits in traffic on one node."""

    node: str
    seconds: float = 0.0
    # A vehicle that lets several others pass has stopped once.
    stops: int = 0
    # The seconds by the vehicle that was waited for, and by the station of the next transfer.
    others: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    targets: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def waits_by_node(traffic: TrafficRecord, plan: Plan) -> list[NodeWaits]:
    """List the nodes on which vehicles stood in traffic, the worst first."""
    tasks: dict[str, list[Task]] = defaultdict(list)
    for task in plan.tasks:
        tasks[task.vehicle].append(task)
    found: dict[str, NodeWaits] = {}
    for vehicle, track in traffic.tracks.items():
        last_stop = None
        for start, end, node, other in track.waits:
            waits = found.setdefault(node, NodeWaits(node))
            waits.seconds += end - start
            stop = node, bisect_left(track.drives, end - TOLERANCE, key=lambda it: it.start)
            waits.stops += stop != last_stop
            last_stop = stop
            if other:
                waits.others[other] += end - start
            following = bisect_left(tasks[vehicle], start, key=lambda it: it.start)
            if following < len(tasks[vehicle]):
                waits.targets[tasks[vehicle][following].station] += end - start
    return sorted(found.values(), key=lambda it: -it.seconds)


def drives_by_lane(traffic: TrafficRecord) -> Counter[tuple[str, str]]:
    """Count the drives from each node to each other."""
    drives = (drive for track in traffic.tracks.values() for drive in track.drives)
    return Counter((drive.origin, drive.target) for drive in drives)


def nearest_berth(network: Network, node: str) -> str:
    """Name the berth that a node is, or the nearest on its map; nothing if that map has none."""
    nodes = network.nodes_by_id
    here = nodes[node]
    berths = [
        (berth != node, here.distance_to(nodes[berth].x, nodes[berth].y), name)
        for _, berth, name in network.named_berths()
        if (nodes[berth].map or network.map) == (here.map or network.map)
    ]
    if not berths:
        return ""
    is_elsewhere, metres, name = min(berths, key=lambda it: it[:2])
    return f"{round(metres, 1):,g} m from {name}" if is_elsewhere else f"on {name}"
