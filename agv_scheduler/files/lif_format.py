"""The parts of the Layout Interchange Format that a network is made from.

Its own examples break its schema, so this asks only for what it uses.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from agv_scheduler.model.fields import Id, at_most
from agv_scheduler.model.network import MAX_LANES, MAX_NODES, Coordinate

# ruff: noqa: N815  (the format's own names, so that errors show them)

_NullIsEmpty = BeforeValidator(lambda items: () if items is None else items)
_BlankIsNone = BeforeValidator(lambda value: None if value == "" else value)
# Exporters round pi upwards, or count to a full turn.
_Angle = Annotated[Annotated[float, Field(ge=-6.3, le=6.3)] | None, _BlankIsNone]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)


class Point(_Part):
    x: Coordinate
    y: Coordinate


class Action(_Part):
    actionType: str
    requirementType: str | None = None


class Properties(_Part):
    vehicleTypeId: Id
    actions: Annotated[tuple[Action, ...], _NullIsEmpty] = ()


class NodeProperties(Properties):
    theta: _Angle = None


class LoadRestriction(_Part):
    unloaded: bool = True
    loaded: bool = True
    loadSetNames: Annotated[tuple[str, ...], _NullIsEmpty] = ()


class Trajectory(_Part):
    controlPoints: tuple[Point, ...]


class EdgeProperties(Properties):
    vehicleOrientation: _Angle = None
    orientationType: Annotated[Literal["GLOBAL", "TANGENTIAL"] | None, _BlankIsNone] = None
    rotationAllowed: bool | None = None
    maxSpeed: Annotated[Annotated[float, Field(ge=1e-3, le=1e3)] | None, _BlankIsNone] = None
    loadRestriction: LoadRestriction | None = None
    trajectory: Trajectory | None = None


class LifNode(_Part):
    nodeId: Id
    mapId: Annotated[Id | None, _BlankIsNone] = None
    nodePosition: Point
    vehicleTypeNodeProperties: tuple[NodeProperties, ...]


class LifEdge(_Part):
    edgeId: Id
    startNodeId: Id
    endNodeId: Id
    vehicleTypeEdgeProperties: tuple[EdgeProperties, ...]


class LifStation(_Part):
    stationId: Id
    interactionNodeIds: tuple[Id, ...]


class Layout(_Part):
    nodes: Annotated[tuple[LifNode, ...], at_most(MAX_NODES, "nodes")]
    edges: Annotated[tuple[LifEdge, ...], _NullIsEmpty, at_most(MAX_LANES, "edges")] = ()
    stations: Annotated[tuple[LifStation, ...], _NullIsEmpty] = ()


class Lif(_Part):
    layouts: tuple[Layout, ...]
