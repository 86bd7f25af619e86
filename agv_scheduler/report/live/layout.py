"""Turns a plant's guide-path network into the data from which the live page draws its map."""

from typing import Any

from agv_scheduler.model import Plant


def layout(plant: Plant) -> dict[str, Any] | None:
    """The network's nodes, lanes and berths for JSON; None for a plant with only travel times."""
    if (network := plant.network) is None:
        return None
    return {
        "nodes": [[it.id, it.x, it.y, it.map or network.map] for it in network.nodes],
        "lanes": [[it.start, it.end, it.one_way] for it in network.lanes],
        "docks": [[station, network.docks_of(station)[0]] for station in network.docks],
        "parking": network.parking,
        "chargers": network.chargers,
    }
