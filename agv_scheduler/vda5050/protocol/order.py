"""One order: what has been released of it, and how far the vehicle has come."""

from dataclasses import dataclass, field
from typing import Any

from agv_scheduler.vda5050.protocol.inbound import Error, State

# For rejections that do not say which order they mean; 2.x's names, then 3.0's.
_REJECTIONS = frozenset(
    [
        *("validationError", "orderError", "orderUpdateError", "noRouteError"),
        *("VALIDATION_FAILURE", "UNSUPPORTED_PARAMETER", "INVALID_ORDER_ACTION"),
        *("NO_ROUTE_TO_TARGET", "START_NODE_OUT_OF_RANGE", "UNKNOWN_MAP_ID"),
    ]
)
# What a repeat that crossed its own echo may be answered with.
_HARMLESS = ("SAME_ORDER_UPDATE_ID", "OUTDATED_ORDER_UPDATE")


@dataclass(frozen=True)
class Action:
    id: str
    type: str
    parameters: dict[str, Any]
    # The goal that it serves, if any.
    goal: str = ""


@dataclass
class Order:
    """Only the last node can have an action, and no update follows that node's release.

    So no update ever starts on a node with an action, which some vehicles would do again.
    """

    id: str
    loaded: bool
    base: list[str]
    horizon: list[str]
    # Metres from the first node, where the vehicle was not quite on it.
    offset: float = 0.0
    # How many nodes the vehicle held before: two if it stood in a lane.
    held_before: int = 1
    action: Action | None = None
    update: int = 0
    # Where in the base the latest update starts.
    first: int = 0
    reached: int = 0
    # Whether a state has shown any update, and the latest one.
    taken: bool = False
    echoed: bool = False
    # Why it is being given up.
    setback: str = ""
    # The vehicle's errors from before the latest update, which therefore say nothing of it.
    old_errors: list[str] = field(default_factory=list)

    def extend(self, released: list[str], horizon: list[str]) -> None:
        self.first, self.update, self.echoed = len(self.base) - 1, self.update + 1, False
        self.base, self.horizon = [*self.base, *released], horizon

    def note_errors(self, state: State) -> None:
        self.old_errors = [error.model_dump_json() for error in state.errors]

    def follow(self, state: State) -> int:
        """Take in a state, and say by how many nodes the vehicle has come on."""
        if self.old_errors:  # one that has gone is news if it comes again
            shown = {error.model_dump_json() for error in state.errors}
            self.old_errors = [error for error in self.old_errors if error in shown]
        if state.order_id != self.id:
            return 0
        self.taken = True
        self.echoed |= state.order_update_id >= self.update
        sequence = state.last_node_sequence_id
        index = sequence // 2
        # Just after taking an order, a vehicle may still show the last one's sequence id.
        is_plausible = (
            self.reached < index < len(self.base)
            and self.base[index] == state.last_node_id
            and all(node.sequence_id > sequence for node in state.node_states)
        )
        if not is_plausible:
            return 0
        passed, self.reached = index - self.reached, index
        return passed

    def rejection(self, state: State) -> Error | None:
        """An error by which the vehicle refuses the latest update, or cannot go on with it."""
        for error in state.errors:
            if error.error_type in _HARMLESS or error.model_dump_json() in self.old_errors:
                continue
            # An order that crosses a critical error may still be taken, and then needs its base.
            is_critical = error.error_level == "CRITICAL" and self.taken
            if is_critical or (not self.echoed and self._is_meant(error)):
                return error
        return None

    def _is_meant(self, error: Error) -> bool:
        references = error.references
        if self.action and references.get("actionId") == self.action.id:
            return True
        is_about_action = "actionId" in references and "orderId" not in references
        if is_about_action or references.get("orderId", self.id) != self.id:
            return False
        if "orderUpdateId" in references:
            return references["orderUpdateId"] == str(self.update)
        about_orders = references.get("topic", "order") == "order"
        return about_orders and (
            error.error_type in _REJECTIONS or ("orderId" in references and not self.taken)
        )
