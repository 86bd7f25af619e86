"""The order that a simulated vehicle holds, and the specification's tests of a new one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from agv_scheduler.vda5050.protocol.outbound import Json


class RejectionError(Exception):
    """The error's type in 2.x and in 3.0, and its description."""


def malformed(cause: str) -> RejectionError:
    return RejectionError("validationError", "VALIDATION_FAILURE", cause)


def no_route(cause: str) -> RejectionError:
    return RejectionError("noRouteError", "NO_ROUTE_TO_TARGET", cause)


def unable(cause: str) -> RejectionError:
    return RejectionError("orderError", "INVALID_ORDER_ACTION", cause)


@dataclass
class OrderBook:
    order_id: str = ""
    update_id: int = 0
    last_node: str = ""
    last_sequence: int = 0
    # Those yet to be passed; each edge leads to the node of the same index.
    nodes: list[Json] = field(default_factory=list)
    edges: list[Json] = field(default_factory=list)
    # The actions of the nodes that have been reached, which have yet to start.
    due: list[Json] = field(default_factory=list)
    statuses: dict[str, Json] = field(default_factory=dict)
    is_cancelled: bool = False

    @property
    def is_idle(self) -> bool:
        statuses = (each["actionStatus"] for each in self.statuses.values())
        return not self.nodes and all(status in ("FINISHED", "FAILED") for status in statuses)

    def take(self, order: Json, check_start: Callable[[Json], None]) -> bool:
        """False for a repeat."""
        _check_form(order)
        first, *nodes = order["nodes"]
        if order["orderId"] != self.order_id:
            if not self.is_idle:
                raise RejectionError("orderError", "OTHER_ORDER_ACTIVE", "another order is active")
            if first["sequenceId"] or order["orderUpdateId"]:
                raise malformed("a new order starts at 0")
            check_start(first)
            self.statuses, self.is_cancelled = {}, False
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
        del self.edges[0]
        self._reach(self.nodes.pop(0))

    def clear(self, keep: int = 0) -> None:
        """Drop all but the next `keep` nodes, and all actions that have not begun."""
        self.nodes = [{**node, "actions": []} for node in self.nodes[:keep]]
        self.edges, self.due, self.is_cancelled = self.edges[:keep], [], True
        for status in self.statuses.values():
            if status["actionStatus"] == "WAITING":
                status["actionStatus"] = "FAILED"

    def _check_update(self, order: Json) -> None:
        if order["orderUpdateId"] < self.update_id:
            raise RejectionError("orderUpdateError", "OUTDATED_ORDER_UPDATE", "it is outdated")
        if self.is_cancelled:
            cause = "the order was cancelled"
            raise RejectionError("orderUpdateError", "ORDER_UPDATE_FOLLOWING_CANCEL", cause)
        base = [(node["nodeId"], node["sequenceId"]) for node in self.nodes if node["released"]]
        first = order["nodes"][0]
        end = base[-1] if base else (self.last_node, self.last_sequence)
        if (first["nodeId"], first["sequenceId"]) != end:
            raise malformed("an update starts at the end of the base")

    def _await_actions(self, node: Json) -> None:
        for action in node["actions"] if node["released"] else ():
            self.statuses[action["actionId"]] = status_of(action, "WAITING")

    def _reach(self, node: Json) -> None:
        self.last_node, self.last_sequence = node["nodeId"], node["sequenceId"]
        self.due += node["actions"]


def status_of(action: Json, status: str) -> Json:
    return {
        "actionId": action["actionId"],
        "actionType": action["actionType"],
        "actionStatus": status,
    }


def parameters_of(action: Json) -> Json:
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
