"""The parts of the Layout Interchange Format (LIF) that a network is made from.

The format's own examples break its schema, so these models ask only for what is used. A value
of the type `Any` is checked where it is read, since a wrong one only gets a warning.
"""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from agv_scheduler.model.fields import Id, at_most
from agv_scheduler.model.network import MAX_LANES, MAX_NODES, Coordinate

# ruff: noqa: N815  (the format's own names, so that errors show them)

_NullIsEmpty = BeforeValidator(lambda items: () if items is None else items)
_BlankIsNone = BeforeValidator(lambda value: None if value == "" else value)


def _in_radians(angle: float) -> float:
    # Exporters round pi upwards, or count to a full turn.
    if not abs(angle) <= 6.3:
        raise ValueError(f"should be in radians, from -pi to pi, but is {angle:g}")
    return angle


_Angle = Annotated[Annotated[float, AfterValidator(_in_radians)] | None, _BlankIsNone]


class _LifRecord(BaseModel):
    """An immutable part of a LIF file, which ignores the keys that it does not know."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)


class LifPoint(_LifRecord):
    """A position in metres."""

    x: Coordinate
    y: Coordinate


class LifAction(_LifRecord):
    """An action that a vehicle may or must carry out on a node or an edge."""

    actionType: str
    requirementType: str | None = None
    # What drafts of the format had for `requirementType`, and some editors still write.
    required: Any = None
    actionParameters: Any = None

    @property
    def is_required(self) -> bool:
        """Whether the file asks for the action on every visit, in any spelling."""
        return (self.requirementType or str(self.required)).lower() in ("required", "true")


class VehicleTypeProperties(_LifRecord):
    """What holds for one vehicle type on a node or an edge."""

    vehicleTypeId: Id
    actions: Annotated[tuple[LifAction, ...], _NullIsEmpty] = ()


class NodeProperties(VehicleTypeProperties):
    """What holds for one vehicle type on a node, such as its heading."""

    theta: _Angle = None


class LoadRestriction(_LifRecord):
    """Says whether empty and loaded vehicles may use an edge, and with which load sets."""

    unloaded: bool = True
    loaded: bool = True
    loadSetNames: Annotated[tuple[str, ...], _NullIsEmpty] = ()


class Trajectory(_LifRecord):
    """The curve of an edge, by its control points."""

    controlPoints: tuple[LifPoint, ...]


class EdgeProperties(VehicleTypeProperties):
    """What holds for one vehicle type on an edge, such as its speed limit."""

    vehicleOrientation: _Angle = None
    orientationType: Annotated[Literal["GLOBAL", "TANGENTIAL"] | None, _BlankIsNone] = None
    rotationAllowed: bool | None = None
    maxSpeed: Annotated[Annotated[float, Field(ge=1e-3, le=1e3)] | None, _BlankIsNone] = None
    loadRestriction: LoadRestriction | None = None
    trajectory: Trajectory | None = None
    # Orders do not keep to these.
    rotationAtStartNodeAllowed: Any = None
    rotationAtEndNodeAllowed: Any = None
    maxRotationSpeed: Any = None
    minHeight: Any = None
    maxHeight: Any = None
    reentryAllowed: Any = None


class LifNode(_LifRecord):
    """A node, with the vehicle types that may use it."""

    nodeId: Id
    mapId: Annotated[Id | None, _BlankIsNone] = None
    nodePosition: LifPoint
    vehicleTypeNodeProperties: tuple[NodeProperties, ...]


class LifEdge(_LifRecord):
    """A one-way edge between two nodes, with the vehicle types that may use it."""

    edgeId: Id
    startNodeId: Id
    endNodeId: Id
    vehicleTypeEdgeProperties: tuple[EdgeProperties, ...]


class LifStation(_LifRecord):
    """A station, with the nodes from which vehicles serve it."""

    stationId: Id
    interactionNodeIds: tuple[Id, ...]
    stationHeight: Any = None


class LifLayout(_LifRecord):
    """One layout of the file, such as a hall or a floor."""

    nodes: Annotated[tuple[LifNode, ...], at_most(MAX_NODES, "nodes")]
    edges: Annotated[tuple[LifEdge, ...], _NullIsEmpty, at_most(MAX_LANES, "edges")] = ()
    stations: Annotated[tuple[LifStation, ...], _NullIsEmpty] = ()


class Lif(_LifRecord):
    """A whole LIF file."""

    layouts: tuple[LifLayout, ...]
