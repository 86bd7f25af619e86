"""A plant's guide-path network as the live page draws it."""

from typing import Any

from agv_scheduler.model import Plant


def layout(plant: Plant) -> dict[str, Any] | None:
    """None for a plant that has only travel times."""
    if (network := plant.network) is None:
        return None
    return {
        "nodes": [[it.id, it.x, it.y, it.map or network.map] for it in network.nodes],
        "lanes": [[it.start, it.end, it.one_way] for it in network.lanes],
        "docks": list(network.docks.items()),
        "parking": network.parking,
        "chargers": network.chargers,
    }
