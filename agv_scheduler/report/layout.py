"""Turns a plant's guide-path network into the data from which a page draws its map."""

from typing import Any

from agv_scheduler.model import Plant
from agv_scheduler.model.network import TRANSFERS, Network


def layout(plant: Plant) -> dict[str, Any] | None:
    """The network's nodes, lanes and berths for JSON; None for a plant with only travel times."""
    if (network := plant.network) is None:
        return None
    return {
        "nodes": [[it.id, it.x, it.y, it.map or network.map] for it in network.nodes],
        "lanes": [[it.start, it.end, it.one_way] for it in network.lanes],
        "docks": [dock for station in network.docks for dock in _docks(network, station)],
        "waitingPlaces": [[it.id, it.near] for it in plant.waiting_places],
        "parking": network.parking,
        "chargers": network.chargers,
    }


def _docks(network: Network, station: str) -> list[tuple[str, str, str]]:
    """Each dock as its station, its node, and the only transfer that it serves or else nothing."""
    drops, picks = (network.docks_of(station, action) for action in TRANSFERS)
    return [
        (station, node, "drop" if node not in picks else "pick" if node not in drops else "")
        for node in network.docks_of(station)
    ]
