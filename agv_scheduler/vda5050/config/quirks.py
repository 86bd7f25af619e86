"""The fleet file's settings for what one vendor's vehicle does in its own way."""

from typing import Annotated, Literal

from pydantic import Field

from agv_scheduler.model.fields import NotBoolean, Record

# The optional fields that the bridge may put in an order, by their names in any version.
OptionalField = Literal[
    "nodePosition",
    "theta",
    "allowedDeviationXY",
    "maxSpeed",
    "maximumSpeed",
    "orientation",
    "orientationType",
    "rotationAllowed",
    "reachOrientationBeforeEntering",
]
# Two nodes to lead anywhere, and one of horizon, without which the order would end there.
LEAST_ORDER_NODES = 3


class Quirks(Record):
    """How a vehicle departs from the standard, or from its own factsheet."""

    ignore_loads: bool = False
    max_order_nodes: Annotated[int, Field(ge=LEAST_ORDER_NODES), NotBoolean] | None = None
    unsupported_fields: tuple[OptionalField, ...] = ()
    # The text of 2.0 and its schemas name some fields differently, and vehicles follow either.
    # Some have kept the schemas' names in 2.1.
    spelling: Literal["text", "schema", "both"] = "text"
    # Metres. For a vehicle that takes a missing `allowedDeviationXY` to mean exactly on the node.
    min_start_deviation: Annotated[float, Field(ge=0, allow_inf_nan=False), NotBoolean] = 0.0
    # For a vehicle that skips the action of a new order's first node, as one that it has passed.
    no_single_node_orders: bool = False
