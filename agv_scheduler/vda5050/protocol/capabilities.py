"""Collects what a vehicle can take in an order: by the fleet file, its factsheet and its errors."""

from typing import get_args

from agv_scheduler.vda5050.config.quirks import LEAST_ORDER_NODES, OptionalField, Quirks
from agv_scheduler.vda5050.protocol.inbound import FactsheetMessage, StateMessage

# Its names in 2.x and in 3.0.
_SPEED_LIMIT = {"maxSpeed", "maximumSpeed"}
# Only a person may do without a speed limit.
_MAY_BE_REFUSED = set(get_args(OptionalField)) - _SPEED_LIMIT
# A factsheet that forgets the position must not leave its vehicle without any.
_MAY_BE_UNLISTED = _MAY_BE_REFUSED - {"nodePosition"}


class Capabilities:
    """Says how long a vehicle's orders may be, and which optional fields they must leave out."""

    def __init__(self, quirks: Quirks) -> None:
        self.has_factsheet = False
        self._quirks = quirks
        self._stated_order_nodes: int | None = None
        self._unlisted: set[str] = set()
        self._refused: set[str] = set()

    @property
    def max_order_nodes(self) -> int | None:
        """The most nodes in one order message; None for no limit."""
        return self._quirks.max_order_nodes or self._stated_order_nodes

    @property
    def unsupported_fields(self) -> set[str]:
        """The optional fields to leave out."""
        fields = {*self._quirks.unsupported_fields, *self._unlisted, *self._refused}
        return fields | _SPEED_LIMIT if fields & _SPEED_LIMIT else fields

    def receive_factsheet(self, factsheet: FactsheetMessage) -> None:
        """Take in the limits and the optional fields of a factsheet, in place of the last one's."""
        self.has_factsheet = True
        lengths = factsheet.array_lengths
        limits = [lengths.order_nodes, lengths.node_states]
        limits.append(lengths.order_edges and lengths.order_edges + 1)
        least = min(filter(None, limits), default=None)  # 0 is no limit
        self._stated_order_nodes = least and max(least, LEAST_ORDER_NODES)
        listed = {
            word for it in factsheet.optional_parameters for word in it.parameter.lower().split(".")
        }
        # An empty list is more often one that nobody has filled in.
        self._unlisted = {it for it in _MAY_BE_UNLISTED if listed and it.lower() not in listed}

    def note_errors(self, state: StateMessage) -> None:
        """Leave out from now on each field that the vehicle has refused by its name."""
        for error in state.errors:
            if error.error_type == "UNSUPPORTED_PARAMETER":
                texts = (text for pair in error.references.items() for text in pair)
                named = {text.rpartition(".")[2].lower() for text in texts}
                self._refused |= {it for it in _MAY_BE_REFUSED if it.lower() in named}
