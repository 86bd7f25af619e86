"""What a visit costs a dock on a network, beside its transfers. The planner counts with this."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

from agv_scheduler.model.network import Network, remembered
from agv_scheduler.model.routing import Router, router_for


class DockTimes(NamedTuple):
    """The seconds that vehicles spend round a station's docks."""

    # From one vehicle's last transfer until the next vehicle can be on the same dock.
    changeover: float = 0.0
    # To make way for another vehicle, and to come back.
    way_round: float = 0.0
    # Between the docks of a station that has separate ones for drops and for picks.
    drop_to_pick: float = 0.0
    pick_to_drop: float = 0.0


@remembered
def dock_times(network: Network) -> dict[str, DockTimes]:
    """The times of each station's docks. Where they differ, those of the quickest dock count."""
    return {station: _times_at(network, station) for station in network.docks}


def _times_at(network: Network, station: str) -> DockTimes:
    router, docks = router_for(network), network.docks_of(station)
    drops, picks = network.docks_of(station, "drop"), network.docks_of(station, "pick")
    return DockTimes(
        changeover=min(changeover(router, dock, network.clearance) for dock in docks),
        way_round=min(way_round(router, dock) for dock in docks),
        drop_to_pick=min(router.drive_time(dock, picks) for dock in drops),
        pick_to_drop=min(router.drive_time(dock, drops) for dock in picks),
    )


def changeover(router: Router, dock: str, clearance: float) -> float:
    """The way out of a dock for one vehicle, and then the way in for the next.

    The first has to be a lane beyond the spur's junction before the second may drive onto it.
    """
    spur, spur_seconds = _spur_of(router, dock)
    junction, seconds = spur[-1], spur_seconds
    others = router.neighbours(junction).difference(spur)
    through = [node for node in others if len(router.neighbours(node)) > 1] or list(others)
    for lanes in ([(junction, it) for it in through], [(it, junction) for it in through]):
        edges = filter(None, (router.between(*lane, False) for lane in lanes))
        times = (it.seconds * max(clearance / it.length, 1.0) for it in edges if it.length)
        seconds += min(times, default=0.0)
    return seconds


def way_round(router: Router, dock: str) -> float:
    """The quickest drive from a dock to a node that is clear of its spur, and back."""
    spur, _ = _spur_of(router, dock)
    way_out = _seconds_along(router, spur)
    laps = (
        way_out + edge.seconds + router.time_to(edge.end.id, dock, False)
        for edge in router.edges_from(spur[-1], False)
        if edge.end.id not in spur
    )
    return min((seconds for seconds in laps if seconds < inf), default=0.0)


def _spur_of(router: Router, dock: str) -> tuple[list[str], float]:
    """The nodes from a dock to the first that has another way on, and the seconds out and in."""
    spur = [dock]
    while len(onward := router.neighbours(spur[-1]).difference(spur)) == 1:
        spur += onward
    return spur, _seconds_along(router, spur) + _seconds_along(router, spur[::-1])


def _seconds_along(router: Router, nodes: list[str]) -> float:
    edges = (router.between(start, end, False) for start, end in pairwise(nodes))
    return sum(edge.seconds for edge in edges if edge)
