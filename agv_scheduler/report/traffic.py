"""Reads a trace's drives and waits in traffic, as far as they fit the plant and each other."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import NamedTuple

from pydantic import ValidationError

from agv_scheduler.model import Plan, Plant
from agv_scheduler.model.checker import TOLERANCE
from agv_scheduler.model.drives import Drive, Traffic, traffic_of, traffic_waits_of


class Wait(NamedTuple):
    """A time for which a vehicle stands in traffic. `other`, for whom it waits, may be empty."""

    start: float
    end: float
    node: str
    other: str = ""


@dataclass(frozen=True)
class Track:
    """One vehicle's drives and waits. Each list is in order, and no two of them overlap."""

    first_node: str
    drives: list[Drive]
    waits: list[Wait]

    def node_at(self, time: float) -> str:
        """The node on which the vehicle stands at that time, or to which it drives."""
        begun = bisect_right(self.drives, time, key=lambda drive: drive.start)
        return self.drives[begun - 1].target if begun else self.first_node


@dataclass(frozen=True)
class TrafficRecord:
    """The track of each vehicle. If `is_inferred`, the waits are the stops between its drives."""

    tracks: dict[str, Track]
    is_inferred: bool


def read_traffic(plant: Plant, plan: Plan) -> TrafficRecord | None:
    """Read a trace's traffic, up to its makespan. None if it has no drives that can be used."""
    try:
        traffic = traffic_of(plan)
    except ValidationError:
        return None
    if traffic is None or plant.network is None:
        return None
    drives: dict[str, list[Drive]] = defaultdict(list)
    for drive in traffic.drives:
        drives[drive.vehicle].append(drive)
    nodes, berths = set(plant.network.nodes_by_id), plant.network.berths
    if not (_names_fit(traffic, plant, nodes) and all(map(_are_in_order, drives.values()))):
        return None

    stated = _stated_waits(plan, nodes)
    transfers: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for task in plan.tasks:
        transfers[task.vehicle].append((task.start, task.end))
    tracks = {}
    for name in plant.vehicles_by_id:
        waits = _stops(drives[name], berths) if stated is None else stated[name]
        taken = [(-inf, 0.0), *transfers[name], *((it.start, it.end) for it in drives[name])]
        free = _gaps([*taken, (plan.makespan, inf)])
        tracks[name] = Track(traffic.start_nodes[name], drives[name], list(_within(waits, free)))
    return TrafficRecord(tracks, is_inferred=stated is None)


def _names_fit(traffic: Traffic, plant: Plant, nodes: set[str]) -> bool:
    vehicles = set(plant.vehicles_by_id)
    return (
        set(traffic.start_nodes) == vehicles
        and nodes.issuperset(traffic.start_nodes.values())
        and all(it.vehicle in vehicles and {it.origin, it.target} <= nodes for it in traffic.drives)
    )


def _are_in_order(drives: list[Drive]) -> bool:
    times = (time for drive in drives for time in (drive.start, drive.end))
    return all(first <= second + TOLERANCE for first, second in pairwise(times))


def _stated_waits(plan: Plan, nodes: set[str]) -> dict[str, list[Wait]] | None:
    """Each vehicle's waits under `traffic_waits`; None if that key is missing or malformed."""
    listed = traffic_waits_of(plan)
    if not listed and (plan.model_extra or {}).get("traffic_waits") not in ([], ()):
        return None
    waits: dict[str, list[Wait]] = defaultdict(list)
    for it in listed:
        if it.node in nodes:
            waits[it.vehicle].append(Wait(it.start, it.end, it.node, it.other))
    return waits


def _stops(drives: list[Drive], berths: frozenset[str]) -> list[Wait]:
    # On a berth a vehicle may just have nothing to do.
    stops = (Wait(first.end, second.start, first.target) for first, second in pairwise(drives))
    return [stop for stop in stops if stop.node not in berths]


def _gaps(periods: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """The stretches of time between these periods, in order."""
    gaps, reached = [], -inf
    for start, end in sorted(periods):
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, start, end)
    return gaps


def _within(waits: Iterable[Wait], gaps: list[tuple[float, float]]) -> Iterator[Wait]:
    """Cut the waits down to the gaps, and so that no second counts twice."""
    reached = -inf
    for wait in sorted(waits):
        index = bisect_right(gaps, wait.start, key=lambda gap: gap[1])
        while index < len(gaps) and gaps[index][0] < wait.end:
            start, end = max(wait.start, gaps[index][0], reached), min(wait.end, gaps[index][1])
            if end - start > TOLERANCE:
                yield wait._replace(start=start, end=end)
                reached = end
            index += 1
