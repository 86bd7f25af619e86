"""One order as the master control sees it: what is released, and how far the vehicle has come."""

from dataclasses import dataclass, field
from typing import Any

from agv_scheduler.vda5050.protocol.inbound import (
    ENDED_STATUSES,
    ReportedError,
    ReportedPosition,
    StateMessage,
)

# For rejections that do not say which order they mean; 2.x's names, then 3.0's.
_REJECTION_TYPES = frozenset(
    [
        *("validationError", "orderError", "orderUpdateError", "noRouteError"),
        *("VALIDATION_FAILURE", "UNSUPPORTED_PARAMETER", "INVALID_ORDER_ACTION"),
        *("NO_ROUTE_TO_TARGET", "START_NODE_OUT_OF_RANGE", "UNKNOWN_MAP_ID"),
    ]
)
# What a repeat that crossed its own echo may be answered with.
_HARMLESS_TYPES = ("SAME_ORDER_UPDATE_ID", "OUTDATED_ORDER_UPDATE")


@dataclass(frozen=True)
class NodeAction:
    """The action on an order's last node: `pick`, `drop` or `startCharging`."""

    id: str
    type: str
    parameters: dict[str, Any]
    # The scheduler's goal that the action serves, if any.
    goal_id: str = ""

    @property
    def device(self) -> str:
        """The load handling device; empty for a vehicle's only one."""
        device: str = self.parameters.get("lhd", "")
        return device


@dataclass
class Order:
    """An order with all its updates so far, and what the vehicle's states have said of it.

    Only the last node can have an action, and no update follows that node's release. So no update
    ever starts on a node with an action, which some vehicles would do again.
    """

    id: str
    loaded: bool
    # All nodes that have been released, also those passed.
    base: list[str]
    horizon: list[str]
    # The metres that the vehicle may be from the first node; 0 if it was right on it.
    start_deviation: float = 0.0
    # How many nodes the vehicle had reserved before this order: two if it stood in a lane.
    reserved_before: int = 1
    action: NodeAction | None = None
    update_id: int = 0
    # Indices in the base: the node on which the latest update starts, and the last one reached.
    stitch_index: int = 0
    last_node_index: int = 0
    # Whether a state has shown any update, and whether one has shown the latest.
    is_accepted: bool = False
    is_echoed: bool = False
    # Why the order is being given up; empty if it is not.
    failure: str = ""
    # The vehicle's errors from before the latest update, which therefore say nothing of it.
    earlier_errors: list[ReportedError] = field(default_factory=list)
    # Where an order of one node starts, if the vehicle has to drive up to that node for its action.
    # It is not saved: a repeat without it still lets the action happen on the node alone.
    temporary_start: ReportedPosition | None = field(default=None, compare=False)

    @property
    def acts_on_first_node(self) -> bool:
        """Whether the order is only an action on the node on which it starts."""
        return self.action is not None and len(self.base) == 1

    @property
    def waits_for_update(self) -> bool:
        """Whether the vehicle is known to stand at the end of its base, before a horizon."""
        is_at_end = self.is_echoed and self.last_node_index == len(self.base) - 1
        return is_at_end and bool(self.horizon) and not self.failure

    @property
    def releases_last_node(self) -> bool:
        """Whether the latest update is the one that releases the order's last node."""
        releases_a_node = self.update_id == 0 or self.stitch_index < len(self.base) - 1
        return releases_a_node and not self.horizon

    def update(self, released: list[str], horizon: list[str]) -> None:
        """Make the next update, which adds `released` to the base and replaces the horizon."""
        self.update_id, self.is_echoed = self.update_id + 1, False
        self.stitch_index = len(self.base) - 1
        self.base, self.horizon = [*self.base, *released], horizon

    def prepare_to_send(self, action: NodeAction | None, state: StateMessage) -> None:
        """Put `action` on the last node, and note the errors that the vehicle has already."""
        self.action, self.earlier_errors = action, list(state.errors)

    def give_up(self, cause: str) -> None:
        """Mark the order as failed. It stays until the vehicle is seen to have dropped it."""
        self.failure = cause

    def follow(self, state: StateMessage) -> int:
        """Take in a state, and return by how many nodes the vehicle has come on."""
        # An error that has gone is news if it comes again.
        self.earlier_errors = [error for error in self.earlier_errors if error in state.errors]
        if state.order_id != self.id:
            return 0
        self.is_accepted = True
        if state.order_update_id >= self.update_id:
            self.is_echoed = True
        sequence_id = state.last_node_sequence_id
        index = sequence_id // 2  # edges have the odd ids
        # Just after taking an order, a vehicle may still show the last one's sequence id.
        is_plausible = (
            self.last_node_index < index < len(self.base)
            and self.base[index] == state.last_node_id
            and all(node.sequence_id > sequence_id for node in state.node_states)
        )
        if not is_plausible:
            return 0
        passed, self.last_node_index = index - self.last_node_index, index
        return passed

    def rejection(self, state: StateMessage) -> ReportedError | None:
        """Return an error by which the vehicle refuses the latest update, or cannot go on."""
        for error in state.errors:
            if error.error_type in _HARMLESS_TYPES or error in self.earlier_errors:
                continue
            # An order that crosses a critical error may still be accepted, and then needs its base.
            is_critical = error.error_level == "CRITICAL" and self.is_accepted
            if is_critical or (not self.is_echoed and self._is_meant_by(error)):
                return error
        return None

    def is_over(self, state: StateMessage) -> bool:
        """Say whether the state shows the order as finished, dropped or refused."""
        is_shown = state.order_id == self.id
        if not state.is_idle:
            # Before it accepts an order, a vehicle may still be busy with an instant action.
            return not is_shown and (self.is_accepted or bool(state.node_states))
        if state.has_cleared_orders:
            return True
        if state.driving:
            return False
        if self.failure:
            return True
        return self.is_echoed if is_shown else self.is_accepted

    def is_complete(self, state: StateMessage) -> bool:
        """Say whether the vehicle has reached the last node, and has ended the action there."""
        if self._has_ended_unshown(state):
            return True
        if self.action and state.action_status(self.action.id) not in ENDED_STATUSES:
            return False
        return self.is_echoed and not self.horizon and self.last_node_index == len(self.base) - 1

    def _has_ended_unshown(self, state: StateMessage) -> bool:
        """Tell the end of a move or a charge without the order, which some vehicles then forget."""
        has_arrived = self.is_accepted and not self.horizon and state.last_node_id == self.base[-1]
        has_acted = self.action is None or (self.action.type == "startCharging" and state.charging)
        return has_arrived and has_acted and not self.failure

    def _is_meant_by(self, error: ReportedError) -> bool:
        references = error.references
        if self.action and references.get("actionId") == self.action.id:
            return True
        is_about_action = "actionId" in references and "orderId" not in references
        if is_about_action or references.get("orderId", self.id) != self.id:
            return False
        if "orderUpdateId" in references:
            return references["orderUpdateId"] == str(self.update_id)
        if references.get("topic", "order") != "order":
            return False
        names_new_order = "orderId" in references and not self.is_accepted
        return error.error_type in _REJECTION_TYPES or names_new_order
