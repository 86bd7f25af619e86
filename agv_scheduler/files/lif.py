"""Fills in a plant's network from a file in the Layout Interchange Format (LIF)."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from agv_scheduler.files.document import Document
from agv_scheduler.files.errors import MAX_MESSAGES, ContentError, InputMessage, input_error
from agv_scheduler.files.json_document import parse_json
from agv_scheduler.files.lif_format import (
    EdgeProperties,
    Lif,
    LifEdge,
    LifNode,
    NodeProperties,
    Trajectory,
    VehicleTypeProperties,
)
from agv_scheduler.files.text import read_text
from agv_scheduler.files.validation_errors import explain_errors
from agv_scheduler.model.fields import FieldError, KeyPath, unknown_name

_LIF_KEYS = ("lif", "vehicle_type", "load_set")
# The bridge gives these itself, where they are due.
_KNOWN_ACTIONS = ("pick", "drop", "startCharging", "stopCharging")
# Stands for the vehicles of a file that names no type.
_ANY_TYPE = "any"

_Properties = TypeVar("_Properties", bound=VehicleTypeProperties)


def with_lif_layout(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Add to a plant's data the nodes, lanes and docks of the LIF file that its network names.

    A mistake in that file is an InputError, and one in the plant's own keys a ContentError.
    """
    network = data.get("network")
    if not isinstance(network, dict) or "lif" not in network:
        return data
    name, vehicle_type, load_set = (_text(network, key) for key in _LIF_KEYS)
    if not name:
        raise ContentError("should name a LIF file", place="network.lif")
    for key in ("nodes", "lanes"):
        if key in network:
            raise ContentError("cannot be given beside a LIF file", place=f"network.{key}")
    path = Path(folder, name)
    lif, document = _read(path)
    vehicle_type = _choose_vehicle_type(lif, vehicle_type)
    lif = _opened_where_untyped(lif, vehicle_type)
    if errors := list(islice(_layout_errors(lif, vehicle_type), MAX_MESSAGES)):
        raise input_error(path, *(document.message_at(*it) for it in errors))
    nodes = {
        node.nodeId: _node(node, vehicle_type)
        for layout in lif.layouts
        for node in layout.nodes
        if _properties_for(node.vehicleTypeNodeProperties, vehicle_type)
    }
    lanes = [
        lane
        for layout in lif.layouts
        for edge in layout.edges
        if {edge.startNodeId, edge.endNodeId} <= nodes.keys()
        and (properties := _properties_for(edge.vehicleTypeEdgeProperties, vehicle_type))
        and (lane := _lane(edge, properties, load_set, _speed(network)))
    ]
    own = {key: value for key, value in network.items() if key not in _LIF_KEYS}
    if isinstance(docks := own.get("docks") or {}, dict):
        own["docks"] = {**_docks(lif, data.get("stations"), nodes), **docks}
    return {**data, "network": {**own, "nodes": list(nodes.values()), "lanes": lanes}}


def _text(network: dict[str, Any], key: str) -> str | None:
    value = network.get(key)
    if isinstance(value, dict | list | bool):
        raise ContentError("should be text", place=f"network.{key}")
    return None if value is None else str(value)


def _speed(network: dict[str, Any]) -> float:
    """The vehicles' own speed. The model will say what is wrong with a bad one."""
    try:
        speed = float(network["speed"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return math.inf
    return speed if speed > 0 else math.inf


def _read(path: Path) -> tuple[Lif, Document]:
    try:
        document = parse_json(read_text(path))
    except ContentError as error:
        raise input_error(path, error.message) from None
    if not isinstance(document.data, dict) or "layouts" not in document.data:
        raise input_error(path, InputMessage("this is no LIF file: it has no 'layouts'"))
    try:
        return Lif.model_validate(document.data), document
    except ValidationError as error:
        raise input_error(path, *explain_errors(error, Lif, document)) from None


def _vehicle_types(lif: Lif) -> list[str]:
    """The vehicle types of the nodes; if these name none, those of the edges."""
    return sorted(_node_types(lif) or _edge_types(lif))


def _node_types(lif: Lif) -> set[str]:
    nodes = (node for layout in lif.layouts for node in layout.nodes)
    return {each.vehicleTypeId for node in nodes for each in node.vehicleTypeNodeProperties}


def _edge_types(lif: Lif) -> set[str]:
    edges = (edge for layout in lif.layouts for edge in layout.edges)
    return {each.vehicleTypeId for edge in edges for each in edge.vehicleTypeEdgeProperties}


def _opened_where_untyped(lif: Lif, vehicle_type: str) -> Lif:
    """Open all nodes to the type if none names any, as some editors write; and so for edges."""
    for_nodes = {"vehicleTypeNodeProperties": (NodeProperties(vehicleTypeId=vehicle_type),)}
    for_edges = {"vehicleTypeEdgeProperties": (EdgeProperties(vehicleTypeId=vehicle_type),)}
    opens_nodes, opens_edges = not _node_types(lif), not _edge_types(lif)
    layouts = []
    for layout in lif.layouts:
        nodes = (it.model_copy(update=for_nodes) if opens_nodes else it for it in layout.nodes)
        edges = (it.model_copy(update=for_edges) if opens_edges else it for it in layout.edges)
        layouts.append(layout.model_copy(update={"nodes": tuple(nodes), "edges": tuple(edges)}))
    return lif.model_copy(update={"layouts": tuple(layouts)})


def _choose_vehicle_type(lif: Lif, chosen: str | None) -> str:
    types = _vehicle_types(lif)
    if chosen in types or (chosen is None and len(types) == 1):
        return chosen or types[0]
    if not any(layout.nodes for layout in lif.layouts):
        raise ContentError("the LIF file has no node for any vehicle type", place="network.lif")
    if not types:
        return _ANY_TYPE
    cause = "choose a `vehicle_type`" if chosen is None else f"unknown vehicle type {chosen!r}"
    raise ContentError(f"{cause}; the LIF file has {', '.join(map(repr, types))}", place="network")


def _properties_for(listed: Sequence[_Properties], vehicle_type: str) -> _Properties | None:
    return next((each for each in listed if each.vehicleTypeId == vehicle_type), None)


def _layout_errors(lif: Lif, vehicle_type: str) -> Iterator[FieldError]:
    nodes: set[str] = set()
    types = _vehicle_types(lif)
    for number, layout in enumerate(lif.layouts):
        for index, node in enumerate(layout.nodes):
            place: KeyPath = ("layouts", number, "nodes", index)
            if node.nodeId in nodes:
                yield FieldError((*place, "nodeId"), f"the id {node.nodeId!r} is used twice")
            nodes.add(node.nodeId)
            yield from _action_errors(
                place, _properties_for(node.vehicleTypeNodeProperties, vehicle_type)
            )
    for number, layout in enumerate(lif.layouts):
        for index, edge in enumerate(layout.edges):
            place = ("layouts", number, "edges", index)
            for key in ("startNodeId", "endNodeId"):
                if getattr(edge, key) not in nodes:
                    yield FieldError((*place, key), unknown_name("node", getattr(edge, key), nodes))
            properties = _properties_for(edge.vehicleTypeEdgeProperties, vehicle_type)
            yield from _action_errors(place, properties)
            # A misspelt type would close the edge without a word.
            for each in () if properties else edge.vehicleTypeEdgeProperties:
                if each.vehicleTypeId not in types:
                    yield FieldError(place, unknown_name("vehicle type", each.vehicleTypeId, types))


def _action_errors(
    place: KeyPath, properties: VehicleTypeProperties | None
) -> Iterator[FieldError]:
    """Yield an error for each required action that the bridge cannot give.

    To leave out such an action, which may open a gate, would not be safe.
    """
    for action in properties.actions if properties else ():
        if action.requirementType == "REQUIRED" and action.actionType not in _KNOWN_ACTIONS:
            yield FieldError(place, f"the required action {action.actionType!r} is not supported")


def _node(node: LifNode, vehicle_type: str) -> dict[str, Any]:
    properties = _properties_for(node.vehicleTypeNodeProperties, vehicle_type)
    return {
        "id": node.nodeId,
        "x": node.nodePosition.x,
        "y": node.nodePosition.y,
        "theta": _angle(properties.theta if properties else None),
        "map": node.mapId,
    }


def _lane(
    edge: LifEdge, properties: EdgeProperties, load_set: str | None, speed: float
) -> dict[str, Any] | None:
    """The lane for an edge; None if it leads nowhere, or is closed to loaded and empty alike."""
    loaded = empty = True
    if restriction := properties.loadRestriction:
        fits = load_set is None or load_set in (restriction.loadSetNames or [load_set])
        loaded, empty = restriction.loaded and fits, restriction.unloaded
    if not (loaded or empty) or edge.startNodeId == edge.endNodeId:
        return None
    return {
        "id": edge.edgeId,
        "start": edge.startNodeId,
        "end": edge.endNodeId,
        "one_way": True,
        "length": _length(properties.trajectory),
        "speed": properties.maxSpeed and min(properties.maxSpeed, speed),
        "only": None if loaded and empty else "loaded" if loaded else "empty",
        "orientation": _angle(properties.vehicleOrientation),
        "orientation_type": (properties.orientationType or "tangential").lower(),
        "rotation_allowed": properties.rotationAllowed,
    }


def _length(trajectory: Trajectory | None) -> float | None:
    """The length of a curve's control polygon, which it never exceeds; None for a straight line."""
    if trajectory is None or len(trajectory.controlPoints) <= 2:
        return None
    points = ((point.x, point.y) for point in trajectory.controlPoints)
    return sum(math.dist(a, b) for a, b in pairwise(points)) or None


def _angle(radians: float | None) -> float | None:
    return None if radians is None else math.remainder(radians, math.tau)


def _docks(lif: Lif, stations: Any, nodes: dict[str, Any]) -> dict[str, str]:
    """For each of the plant's stations that the file has too, its first node for this vehicle."""
    listed = stations if isinstance(stations, list) else []
    wanted = {str(station.get("id")) for station in listed if isinstance(station, dict)}
    return {
        station.stationId: usable[0]
        for layout in lif.layouts
        for station in layout.stations
        if station.stationId in wanted
        and (usable := [node for node in station.interactionNodeIds if node in nodes])
    }
