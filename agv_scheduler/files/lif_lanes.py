"""Turns the nodes and edges of a LIF file into a network's nodes and lanes."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from agv_scheduler.files.lif_format import EdgeProperties
from agv_scheduler.files.lif_layout import OpenEdge, OpenLayout
from agv_scheduler.model.fields import FieldError

# The limits on edges that orders do not keep to, each with the values that limit nothing.
_LIMITS_LEFT_OUT: dict[str, tuple[object, ...]] = {
    "rotationAtStartNodeAllowed": ("BOTH",),
    "rotationAtEndNodeAllowed": ("BOTH",),
    "maxRotationSpeed": (),
    "minHeight": (0, "0", "0.0"),
    "maxHeight": (),
    "reentryAllowed": (True, "true", "True"),
}


def nodes_of(layout: OpenLayout) -> list[dict[str, Any]]:
    """Return the network's nodes, as a plant file would have them."""
    return [
        {
            "id": node.nodeId,
            "x": node.nodePosition.x,
            "y": node.nodePosition.y,
            "theta": _angle(properties.theta),
            "map": node.mapId,
        }
        for _, node, properties in layout.nodes.values()
    ]


def lanes_of(layout: OpenLayout, load_set: str | None, speed: float) -> list[dict[str, Any]]:
    """Return the network's lanes, none of them faster than the vehicles' own `speed`."""
    lanes = (_lane(layout, edge, load_set, speed) for edge in layout.edges)
    return [lane for lane in lanes if lane]


def lane_warnings(layout: OpenLayout, load_set: str | None) -> Iterator[FieldError]:
    """Yield one warning for each kind of thing on edges that is not followed.

    The format asks for that, in its section 8.1.1. Each warning is at the first such edge.
    """
    if limited := [(it.place, keys) for it in layout.edges if (keys := _left_out(it.properties))]:
        names = ", ".join(dict.fromkeys(key for _, keys in limited for key in keys))
        cause = f"orders leave out what the edges say in {names}; vehicles must know it themselves"
        yield FieldError(limited[0][0], cause)
    for place, edge, _ in layout.edges:
        start, end = (layout.nodes[it].node.mapId for it in (edge.startNodeId, edge.endNodeId))
        if start and end and start != end:
            cause = f"the edge leads from the map {start!r} to {end!r}"
            yield FieldError(place, f"{cause}; it is driven like any other, and no lift is called")
            break
    for place, _, properties in layout.edges if load_set is None else ():
        if (only := properties.loadRestriction) and only.loaded and any(only.loadSetNames):
            cause = f"the edge is only for the load sets {', '.join(map(repr, only.loadSetNames))}"
            yield FieldError(place, f"{cause}; without the network's `load_set`, any load takes it")
            break


def _left_out(properties: EdgeProperties) -> list[str]:
    keys = [
        key
        for key, harmless in _LIMITS_LEFT_OUT.items()
        if getattr(properties, key) not in (None, "", *harmless)
    ]
    return [*keys, "trajectory"] if _polygon_length(properties) else keys


def _lane(
    layout: OpenLayout, open_edge: OpenEdge, load_set: str | None, speed: float
) -> dict[str, Any] | None:
    """The lane for an edge; None if it leads nowhere, or is closed to loaded and empty alike."""
    _, edge, properties = open_edge
    loaded = empty = True
    if restriction := properties.loadRestriction:
        fits = load_set is None or load_set in (restriction.loadSetNames or [load_set])
        loaded, empty = restriction.loaded and fits, restriction.unloaded
    if not (loaded or empty) or edge.startNodeId == edge.endNodeId:
        return None
    if length := _polygon_length(properties):
        # The control points of some files do not reach from node to node.
        start, end = (
            layout.nodes[it].node.nodePosition for it in (edge.startNodeId, edge.endNodeId)
        )
        length = max(length, math.dist((start.x, start.y), (end.x, end.y)))
    return {
        "id": edge.edgeId,
        "start": edge.startNodeId,
        "end": edge.endNodeId,
        "one_way": True,
        "length": length,
        "speed": properties.maxSpeed and min(properties.maxSpeed, speed),
        "only": None if loaded and empty else "loaded" if loaded else "empty",
        "orientation": _angle(properties.vehicleOrientation),
        "orientation_type": (properties.orientationType or "tangential").lower(),
        "rotation_allowed": properties.rotationAllowed,
    }


def _polygon_length(properties: EdgeProperties) -> float | None:
    """The length of a curve's control polygon, which it never exceeds; None for a straight line."""
    trajectory = properties.trajectory
    if trajectory is None or len(trajectory.controlPoints) <= 2:
        return None
    points = ((point.x, point.y) for point in trajectory.controlPoints)
    return sum(math.dist(a, b) for a, b in pairwise(points)) or None


def _angle(radians: float | None) -> float | None:
    return None if radians is None else math.remainder(radians, math.tau)
