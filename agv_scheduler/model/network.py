"""A guide-path network: nodes, the lanes between them, and the berths on which vehicles stay."""

import math
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, JsonValue, TypeAdapter, WrapValidator, model_validator

from agv_scheduler.model.fields import (
    FieldError,
    Id,
    NotBoolean,
    Record,
    at_most,
    raise_errors,
    repeated_ids,
    unknown_name,
)

MAX_NODES = 20_000
MAX_LANES = 100_000
# VDA 5050's own bound, a little over pi.
MAX_ANGLE = 3.14159265359

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8, allow_inf_nan=False), NotBoolean]
Length = Annotated[float, Field(gt=0, le=1e6, allow_inf_nan=False), NotBoolean]
Speed = Annotated[float, Field(ge=1e-3, le=1e3, allow_inf_nan=False), NotBoolean]
Angle = Annotated[float, Field(ge=-MAX_ANGLE, le=MAX_ANGLE, allow_inf_nan=False), NotBoolean]
Clearance = Annotated[float, Field(ge=0, le=100, allow_inf_nan=False), NotBoolean]
Transfer = Literal["pick", "drop"]
TRANSFERS: tuple[Transfer, Transfer] = ("drop", "pick")

_Result = TypeVar("_Result")
_NodeList = Annotated[tuple[Id, ...], Field(min_length=1)]
_ONE_NODE: TypeAdapter[str] = TypeAdapter(Id, config={"coerce_numbers_to_str": True})
_SEVERAL_NODES: TypeAdapter[tuple[str, ...]] = TypeAdapter(
    _NodeList, config={"coerce_numbers_to_str": True}
)


def _read_nodes(value: Any, _: Any) -> str | tuple[str, ...]:
    # The form is chosen here, so that an error names one cause and not one for each form.
    return (_SEVERAL_NODES if isinstance(value, list | tuple) else _ONE_NODE).validate_python(value)


class SplitDocks(Record):
    """The docks of a station at which vehicles drop in one place and pick in another."""

    drop: Annotated[Id | _NodeList, WrapValidator(_read_nodes)]
    pick: Annotated[Id | _NodeList, WrapValidator(_read_nodes)]


def _read_docks(value: Any, handler: Any) -> str | tuple[str, ...] | SplitDocks:
    is_split = isinstance(value, dict | SplitDocks)
    return SplitDocks.model_validate(value) if is_split else _read_nodes(value, handler)


Docks = Annotated[Id | _NodeList | SplitDocks, WrapValidator(_read_docks)]


class Node(Record):
    """A point in metres. `theta` is the heading in radians that a vehicle must have there."""

    id: Id
    x: Coordinate
    y: Coordinate
    theta: Angle | None = None
    map: Id | None = None

    def distance_to(self, x: float, y: float) -> float:
        """The straight distance to a point, in metres."""
        return math.hypot(x - self.x, y - self.y)


class Lane(Record):
    """A way between two nodes: straight unless it has a `length`, and two-way unless `one_way`."""

    start: Id
    end: Id
    one_way: bool = False
    length: Length | None = None
    speed: Speed | None = None
    only: Literal["loaded", "empty"] | None = None
    # The rest is passed on to VDA 5050 vehicles.
    id: Id | None = None
    orientation: Angle | None = None
    orientation_type: Literal["tangential", "global"] = "tangential"
    rotation_allowed: bool | None = None


class Network(Record):
    """The guide paths of a plant, with its docks, parking places and chargers.

    `docks` maps each station to its node, to several, or to those for drops and those for picks.
    `speed` holds for lanes that give none, and `map` for nodes that give none. `clearance` is the
    least distance in metres between the centres of two vehicles.
    """

    nodes: Annotated[tuple[Node, ...], Field(min_length=1), at_most(MAX_NODES, "nodes")]
    lanes: Annotated[tuple[Lane, ...], at_most(MAX_LANES, "lanes")]
    docks: dict[Id, Docks]
    parking: tuple[Id, ...] = ()
    chargers: tuple[Id, ...] = ()
    speed: Speed = 1.0
    map: Id = "map"
    clearance: Clearance = 0.0
    # By node and action: the parameters that VDA 5050 vehicles get with the action there.
    action_parameters: dict[Id, dict[Id, dict[Id, JsonValue]]] = Field(default_factory=dict)

    @property
    def nodes_by_id(self) -> dict[str, Node]:
        return {node.id: node for node in self.nodes}

    @property
    def berths(self) -> frozenset[str]:
        """The nodes on which vehicles stay: docks, parking places and chargers."""
        return frozenset([*self.stations_by_dock, *self.parking, *self.chargers])

    @property
    def stations_by_dock(self) -> dict[str, str]:
        return {node: station for station in self.docks for node in self.docks_of(station)}

    def docks_of(self, station: str, action: str | None = None) -> tuple[str, ...]:
        """The nodes at which a station serves a "pick" or a "drop"; else all of its docks."""
        docks = self.docks[station]
        if not isinstance(docks, SplitDocks):
            return _as_tuple(docks)
        drops, picks = _as_tuple(docks.drop), _as_tuple(docks.pick)
        both = tuple(dict.fromkeys(drops + picks))
        return picks if action == "pick" else drops if action == "drop" else both

    def named_berths(self) -> Iterator[tuple[tuple[str, str | int], str, str]]:
        """Yield each berth's keys in the file, its node, and its name in messages."""
        for station in self.docks:
            nodes = self.docks_of(station)
            for node in nodes:
                which = f" {node!r}" if len(nodes) > 1 else ""
                yield ("docks", station), node, f"the dock{which} of {station!r}"
        for index, node in enumerate(self.parking):
            yield ("parking", index), node, f"the parking place {node!r}"
        for index, node in enumerate(self.chargers):
            yield ("chargers", index), node, f"the charger {node!r}"

    @model_validator(mode="after")
    def _check_references(self) -> "Network":
        nodes = self.nodes_by_id
        errors = [
            *repeated_ids("nodes", (node.id for node in self.nodes)),
            *_lane_errors(self.lanes, nodes),
            *self._berth_errors(nodes),
            *(
                FieldError(("action_parameters", node), unknown_name("node", node, nodes))
                for node in self.action_parameters
                if node not in nodes
            ),
        ]
        raise_errors("Network", errors)
        return self

    def _berth_errors(self, nodes: dict[str, Node]) -> Iterator[FieldError]:
        taken: dict[str, str] = {}
        for place, node, name in self.named_berths():
            if node not in nodes:
                yield FieldError(place, unknown_name("node", node, nodes))
            elif node in taken:
                what = taken[node].replace(f"the dock {node!r} of", "a dock of")
                yield FieldError(place, f"the node {node!r} is already {what}")
            taken.setdefault(node, name)


def remembered(function: Callable[[Network], _Result]) -> Callable[[Network], _Result]:
    """Keep a function's result for the last network, since comparing networks is slow."""
    last: list[tuple[Network, _Result]] = []

    @wraps(function)
    def result_for(network: Network) -> _Result:
        # Read once: the search's thread may ask at the same time.
        known = next((entry for entry in last[:] if entry[0] is network), None)
        last[:] = [entry := known or (network, function(network))]
        return entry[1]

    return result_for


def _as_tuple(nodes: str | tuple[str, ...]) -> tuple[str, ...]:
    return (nodes,) if isinstance(nodes, str) else nodes


def _lane_errors(lanes: tuple[Lane, ...], nodes: dict[str, Node]) -> Iterator[FieldError]:
    hints = 10  # each compares a name with all others
    for index, lane in enumerate(lanes):
        for key, node in (("start", lane.start), ("end", lane.end)):
            if node not in nodes:
                hints -= 1
                yield FieldError(
                    ("lanes", index, key), unknown_name("node", node, nodes if hints > 0 else ())
                )
        if lane.start == lane.end:
            yield FieldError(("lanes", index), f"the lane leads from {lane.start!r} to itself")
