"""Picks from a LIF file the nodes, edges and stations that are open to one vehicle type."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from agv_scheduler.files.errors import ContentError
from agv_scheduler.files.lif_format import (
    EdgeProperties,
    Lif,
    LifEdge,
    LifNode,
    LifStation,
    NodeProperties,
    VehicleTypeProperties,
)
from agv_scheduler.model.fields import FieldError, KeyPath, unknown_name

# The bridge gives these itself, where they are due.
KNOWN_ACTIONS = ("pick", "drop", "startCharging", "stopCharging")
# Stands for the vehicles of a file that names no type.
_ANY_TYPE = "any"

_Properties = TypeVar("_Properties", bound=VehicleTypeProperties)


class OpenNode(NamedTuple):
    """A node with its place in the file, and what holds on it for the vehicle type."""

    place: KeyPath
    node: LifNode
    properties: NodeProperties


class OpenEdge(NamedTuple):
    """An edge with its place in the file, and what holds on it for the vehicle type."""

    place: KeyPath
    edge: LifEdge
    properties: EdgeProperties


class OpenStation(NamedTuple):
    """A station with its place in the file, and its interaction nodes that are open."""

    place: KeyPath
    station: LifStation
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class OpenLayout:
    """All layouts of a file as one, for one vehicle type."""

    vehicle_type: str
    nodes: dict[str, OpenNode]
    edges: list[OpenEdge]
    stations: dict[str, OpenStation]
    # The nodes of the other vehicle types.
    closed_nodes: set[str]

    def offers(self, node: str, action: str) -> bool:
        """Whether the file lists the action on the node."""
        actions = self.nodes[node].properties.actions if node in self.nodes else ()
        return any(each.actionType == action for each in actions)


def open_layout(lif: Lif, vehicle_type: str) -> OpenLayout:
    """Collect what the vehicle type may use."""
    nodes, closed, edges = {}, set(), []
    for place, node in _placed_nodes(lif):
        if on_node := _properties_for(node.vehicleTypeNodeProperties, vehicle_type):
            nodes[node.nodeId] = OpenNode(place, node, on_node)
        else:
            closed.add(node.nodeId)
    for place, edge in _placed_edges(lif):
        on_edge = _properties_for(edge.vehicleTypeEdgeProperties, vehicle_type)
        if on_edge and edge.startNodeId in nodes and edge.endNodeId in nodes:
            edges.append(OpenEdge(place, edge, on_edge))
    stations: dict[str, OpenStation] = {}
    for number, layout in enumerate(lif.layouts):
        for index, station in enumerate(layout.stations):
            usable = tuple(dict.fromkeys(it for it in station.interactionNodeIds if it in nodes))
            # Some files repeat a station in the layout of each vehicle type.
            if usable or station.stationId not in stations:
                place = ("layouts", number, "stations", index)
                stations[station.stationId] = OpenStation(place, station, usable)
    return OpenLayout(vehicle_type, nodes, edges, stations, closed)


def _placed_nodes(lif: Lif) -> Iterator[tuple[KeyPath, LifNode]]:
    for number, layout in enumerate(lif.layouts):
        for index, node in enumerate(layout.nodes):
            yield ("layouts", number, "nodes", index), node


def _placed_edges(lif: Lif) -> Iterator[tuple[KeyPath, LifEdge]]:
    for number, layout in enumerate(lif.layouts):
        for index, edge in enumerate(layout.edges):
            yield ("layouts", number, "edges", index), edge


def _vehicle_types(lif: Lif) -> list[str]:
    """The vehicle types of the nodes; if these name none, those of the edges."""
    return sorted(_node_types(lif) or _edge_types(lif))


def _node_types(lif: Lif) -> set[str]:
    nodes = (node for layout in lif.layouts for node in layout.nodes)
    return {each.vehicleTypeId for node in nodes for each in node.vehicleTypeNodeProperties}


def _edge_types(lif: Lif) -> set[str]:
    edges = (edge for layout in lif.layouts for edge in layout.edges)
    return {each.vehicleTypeId for edge in edges for each in edge.vehicleTypeEdgeProperties}


def opened_where_untyped(lif: Lif, vehicle_type: str) -> Lif:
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


def choose_vehicle_type(lif: Lif, chosen: str | None) -> str:
    """Return the type that the plant has chosen, or else the file's only one."""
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


def file_errors(lif: Lif, vehicle_type: str) -> Iterator[FieldError]:
    """Yield an error for each wrong reference, and each action that rules the file out."""
    nodes: set[str] = set()
    types = _vehicle_types(lif)
    for place, node in _placed_nodes(lif):
        if node.nodeId in nodes:
            yield FieldError((*place, "nodeId"), f"the id {node.nodeId!r} is used twice")
        nodes.add(node.nodeId)
        on_node = _properties_for(node.vehicleTypeNodeProperties, vehicle_type)
        yield from _action_errors(place, on_node)
    for place, edge in _placed_edges(lif):
        for key in ("startNodeId", "endNodeId"):
            if getattr(edge, key) not in nodes:
                yield FieldError((*place, key), unknown_name("node", getattr(edge, key), nodes))
        on_edge = _properties_for(edge.vehicleTypeEdgeProperties, vehicle_type)
        yield from _action_errors(place, on_edge)
        # A misspelt type would close the edge without a word.
        for each in () if on_edge else edge.vehicleTypeEdgeProperties:
            if each.vehicleTypeId not in types:
                yield FieldError(place, unknown_name("vehicle type", each.vehicleTypeId, types))


def _action_errors(
    place: KeyPath, properties: VehicleTypeProperties | None
) -> Iterator[FieldError]:
    """Yield an error for each required action that the bridge cannot give.

    To leave out such an action, which may open a gate, would not be safe.
    """
    for action in properties.actions if properties else ():
        if action.requirementType == "REQUIRED" and action.actionType not in KNOWN_ACTIONS:
            yield FieldError(place, f"the required action {action.actionType!r} is not supported")
