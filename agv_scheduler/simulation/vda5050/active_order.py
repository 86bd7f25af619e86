"""The order that a simulated vehicle holds, and the specification's tests of a new one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from agv_scheduler.vda5050.protocol.inbound import ENDED_STATUSES
from agv_scheduler.vda5050.protocol.outbound import Json


class RejectionError(Exception):
    """The vehicle rejects a message. Arguments: the error's type in 2.x, in 3.0, and its cause."""


def malformed(cause: str) -> RejectionError:
    """Return the rejection of a message that breaks the standard's form."""
    return RejectionError("validationError", "VALIDATION_FAILURE", cause)


def no_route(cause: str) -> RejectionError:
    """Return the rejection of an order that the vehicle cannot drive."""
    return RejectionError("noRouteError", "NO_ROUTE_TO_TARGET", cause)


def invalid_action(cause: str) -> RejectionError:
    """Return the rejection of an order with an action that the vehicle cannot do."""
    return RejectionError("orderError", "INVALID_ORDER_ACTION", cause)


@dataclass
class ActiveOrder:
    """The vehicle's side of its order: what is left to drive, and how each action stands."""

    order_id: str = ""
    update_id: int = 0
    last_node: str = ""
    last_sequence_id: int = 0
    # Those yet to be passed; each edge leads to the node of the same index.
    nodes: list[Json] = field(default_factory=list)
    edges: list[Json] = field(default_factory=list)
    # The actions of the nodes that have been reached, which have yet to start.
    due_actions: list[Json] = field(default_factory=list)
    action_states: dict[str, Json] = field(default_factory=dict)
    is_cancelled: bool = False

    @property
    def is_idle(self) -> bool:
        """Whether no node is left to pass, and no action is left to end."""
        statuses = (each["actionStatus"] for each in self.action_states.values())
        return not self.nodes and all(status in ENDED_STATUSES for status in statuses)

    @property
    def is_next_node_released(self) -> bool:
        """Whether the vehicle may drive on."""
        return bool(self.nodes and self.nodes[0]["released"])

    def accept(self, order: Json, check_start: Callable[[Json], None]) -> bool:
        """Take on a new order or an update, or raise a RejectionError. False for a repeat."""
        _check_form(order)
        first, *nodes = order["nodes"]
        if order["orderId"] != self.order_id:
            if not self.is_idle:
                raise RejectionError("orderError", "OTHER_ORDER_ACTIVE", "another order is active")
            if first["sequenceId"] or order["orderUpdateId"]:
                raise malformed("a new order starts at 0")
            check_start(first)
            self.action_states, self.is_cancelled = {}, False
            self._await_actions(first)
            self._reach(first)
        elif order["orderUpdateId"] == self.update_id:
            return False
        else:
            self._check_update(order)
        self.order_id, self.update_id = order["orderId"], order["orderUpdateId"]
        self.nodes = [*(node for node in self.nodes if node["released"]), *nodes]
        self.edges = [*(edge for edge in self.edges if edge["released"]), *order["edges"]]
        for node in nodes:
            self._await_actions(node)
        return True

    def pass_node(self) -> None:
        """Note that the vehicle has reached its next node."""
        del self.edges[0]
        self._reach(self.nodes.pop(0))

    def clear(self, keep: int = 0) -> None:
        """Drop all but the next `keep` nodes, and all actions that have not begun."""
        self.nodes = [{**node, "actions": []} for node in self.nodes[:keep]]
        self.edges, self.due_actions, self.is_cancelled = self.edges[:keep], [], True
        for action_state in self.action_states.values():
            if action_state["actionStatus"] == "WAITING":
                action_state["actionStatus"] = "FAILED"

    def _check_update(self, order: Json) -> None:
        if order["orderUpdateId"] < self.update_id:
            raise RejectionError("orderUpdateError", "OUTDATED_ORDER_UPDATE", "it is outdated")
        if self.is_cancelled:
            cause = "the order was cancelled"
            raise RejectionError("orderUpdateError", "ORDER_UPDATE_FOLLOWING_CANCEL", cause)
        base = [(node["nodeId"], node["sequenceId"]) for node in self.nodes if node["released"]]
        first = order["nodes"][0]
        end = base[-1] if base else (self.last_node, self.last_sequence_id)
        if (first["nodeId"], first["sequenceId"]) != end:
            raise malformed("an update starts at the end of the base")

    def _await_actions(self, node: Json) -> None:
        if not node["released"]:
            return
        for action in node["actions"]:
            self.action_states[action["actionId"]] = action_state_of(action, "WAITING")

    def _reach(self, node: Json) -> None:
        self.last_node, self.last_sequence_id = node["nodeId"], node["sequenceId"]
        self.due_actions += node["actions"]


def action_state_of(action: Json, status: str) -> Json:
    """Return an entry of `actionStates` for the action."""
    return {
        "actionId": action["actionId"],
        "actionType": action["actionType"],
        "actionStatus": status,
    }


def parameters_of(action: Json) -> Json:
    """Return the action's parameters, by their keys."""
    return {each["key"]: each["value"] for each in action.get("actionParameters", ())}


def _check_form(order: Json) -> None:
    nodes, edges = order["nodes"], order["edges"]
    if not nodes or not nodes[0]["released"] or len(edges) != len(nodes) - 1:
        raise malformed("an order has a released first node, and an edge between each two")
    for edge, (start, end) in zip(edges, pairwise(nodes), strict=True):
        if not start["sequenceId"] + 1 == edge["sequenceId"] == end["sequenceId"] - 1:
            raise malformed("the sequence ids do not run on")
        if edge["released"] != end["released"] or (end["released"] and not start["released"]):
            raise malformed("the horizon does not follow the base")
