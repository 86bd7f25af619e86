"""A simulated VDA 5050 vehicle. It trusts its master: it drives whatever is released to it."""

import json
from collections.abc import Callable
from itertools import pairwise

from agv_scheduler.model import Vehicle
from agv_scheduler.simulation.clock import Process
from agv_scheduler.simulation.vda5050 import active_order, state_message
from agv_scheduler.simulation.vda5050.active_order import OrderBook, RejectionError, parameters_of
from agv_scheduler.simulation.vda5050.motion import Chassis
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.config.fleet import Member
from agv_scheduler.vda5050.protocol.outbound import Headers, Json, Message

_NORMAL_DEVIATION = 0.1
# Per cent, and the seconds that they take.
_CHARGE_STEP = (5.0, 10.0)


class SimulatedAgv:
    """A `line_guided` one gives no position, and stops on nodes only."""

    def __init__(
        self,
        member: Member,
        vehicle: Vehicle,
        node: str,
        shop: NetworkShop,
        publish: Callable[[Message], None],
        line_guided: bool = False,
    ) -> None:
        self.member, self.line_guided = member, line_guided
        self.chassis = Chassis(member.id, node, shop)
        self.book = OrderBook(last_node=node)
        self.panel = state_message.Panel()
        self._vehicle = vehicle
        self._devices = member.devices(vehicle.capacity)
        self._shop = shop
        self._env = shop.floor.clock.env
        self._publish = publish
        self._headers = Headers(member)
        self._is_down = self._is_handling = False
        # It is shown once the vehicle has come to rest.
        self._next_mode = self.panel.mode
        self._change = self._env.event()
        self._env.process(self._work())

    def receive(self, topic: str, payload: bytes) -> None:
        if self._is_down:
            return
        references: Json = {"topic": topic.rpartition("/")[2]}
        try:
            try:
                message = json.loads(payload)
                if references["topic"] == "order":
                    references.update({key: message[key] for key in ("orderId", "orderUpdateId")})
                    self._take_order(message)
                else:
                    for action in message["actions"]:
                        self._take_instant_action(action)
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                raise active_order.malformed(repr(error)) from None
        except RejectionError as rejection:
            old_type, new_type, cause = rejection.args
            kind = new_type if self.member.major == 3 else old_type
            self.panel.warnings = [
                *self.panel.warnings[-9:],
                state_message.error(kind, cause, references),
            ]
        self._changed()

    def tell_state(self) -> None:
        if not self._is_down:
            body = state_message.state(
                self.member, self.book, self.panel, self.chassis, self._position()
            )
            self._publish(self._headers.message("state", body))

    def tell_position(self) -> None:
        if not self._is_down and (position := self._position()):
            self._publish(self._headers.message("visualization", position))

    def connection(self, state: str) -> Message:
        if state == "CONNECTIONBROKEN" and self.member.major == 3:
            state = "CONNECTION_BROKEN"
        return self._headers.message("connection", {"connectionState": state})

    def reboot(self, seconds: float) -> None:
        """It comes back with nothing but its loads and position. A transfer still ends, untold."""
        if not self._is_down:
            self._is_down = True
            self._clear_order()
            self._env.process(self._come_back(seconds))

    def set_mode(self, mode: str) -> None:
        self._env.process(self._switch(mode))

    def set_fatal_error(self, description: str) -> None:
        """It stands until that is empty again, and keeps its order."""
        self.panel.fatal_error = description
        if description and not self.line_guided:
            self.chassis.halt()
        self._changed()

    def _position(self) -> Json:
        default_map = self._shop.network.map
        return (
            {}
            if self.line_guided
            else state_message.position(self.member, self.chassis, default_map)
        )

    def _changed(self) -> None:
        self.tell_state()
        change, self._change = self._change, self._env.event()
        change.succeed()

    def _take_order(self, order: Json) -> None:
        if order["version"] != self.member.version:
            raise active_order.malformed(f"it speaks {self.member.version}")
        if {self.panel.mode, self._next_mode} != {"AUTOMATIC"} or self.panel.charging:
            raise RejectionError("orderError", "MOBILE_ROBOT_NOT_AVAILABLE", "it is not available")
        load = "loaded" if self.panel.loads else "empty"
        for start, end in pairwise(node["nodeId"] for node in order["nodes"]):
            road = self.chassis.roads.between(start, end, load == "loaded")
            if road is None or road.lane.only not in (None, load):
                raise active_order.no_route(f"no lane leads from {start!r} to {end!r}")
        for action in (action for node in order["nodes"] for action in node["actions"]):
            self._check_action(action["actionType"], parameters_of(action))
        if self.book.take(order, self._check_start):
            self.panel.warnings = []
            if order["orderUpdateId"] == 0 and self.member.major == 2:
                self.panel.instant_actions = []

    def _check_action(self, kind: str, parameters: Json) -> None:
        if kind not in self.panel.abilities:
            raise active_order.unable(f"it cannot {kind}")
        if kind != "startCharging":
            if not {"stationType", "loadType", "loadId"} <= parameters.keys():
                raise active_order.unable("a parameter is missing")
            if parameters.get("lhd", "") not in self._devices:
                raise active_order.unable("it has no such load handling device")

    def _check_start(self, node: Json) -> None:
        allowed = node["nodePosition"].get("allowedDeviationXY", 0.0)
        allowed = allowed["a"] if self.member.major == 3 and allowed else allowed
        if self.chassis.distance_to(node["nodeId"]) > (allowed or _NORMAL_DEVIATION):
            raise RejectionError("noRouteError", "START_NODE_OUT_OF_RANGE", "it is not there")

    def _take_instant_action(self, action: Json) -> None:
        kind, status = action["actionType"], active_order.status_of(action, "FINISHED")
        if kind == "cancelOrder" and not self.book.is_idle:
            status["actionStatus"] = "RUNNING"
            self._env.process(self._cancel(status))
            self._clear_order()
        elif kind == "stopCharging":
            self.panel.charging = False
        elif kind == "clearInstantActions":
            self.panel.instant_actions = []
        elif kind != "stateRequest":
            status["actionStatus"] = "FAILED"
        self.panel.instant_actions.append(status)

    def _clear_order(self) -> None:
        self.book.clear(keep=int(self.line_guided and self.chassis.is_driving))
        if not self.line_guided:
            self.chassis.halt()

    def _until_still(self) -> Process:
        while self.chassis.is_driving or self._is_handling:
            yield self._change

    def _cancel(self, status: Json) -> Process:
        yield from self._until_still()
        status["actionStatus"] = "FINISHED"
        self._changed()

    def _switch(self, mode: str) -> Process:
        self._next_mode = mode
        self._clear_order()
        yield from self._until_still()
        self.panel.mode = self._next_mode
        self._changed()

    def _come_back(self, seconds: float) -> Process:
        yield self._env.timeout(seconds)
        yield from self._until_still()
        self.book = OrderBook(last_node=self.book.last_node if self.line_guided else "")
        self.panel.warnings, self.panel.instant_actions = [], []
        self._headers, self._is_down = Headers(self.member), False
        self._changed()

    def _work(self) -> Process:
        while True:
            book = self.book
            if self.panel.fatal_error or not (
                book.due or (book.nodes and book.nodes[0]["released"])
            ):
                yield self._change
                continue
            if book.due:
                yield from self._act(book.due.pop(0))
            else:
                yield from self._drive(book.nodes[0])
            self._changed()

    def _drive(self, node: Json) -> Process:
        book = self.book
        yield from self.chassis.drive(book.last_node, node["nodeId"], bool(self.panel.loads))
        if book.nodes and not self.chassis.distance_to(node["nodeId"]):
            book.pass_node()

    def _act(self, action: Json) -> Process:
        kind, parameters, panel = action["actionType"], parameters_of(action), self.panel
        status, device = self.book.statuses[action["actionId"]], parameters.get("lhd", "")
        if kind == "startCharging":
            cause = self._start_charging()
        elif panel.loads.get(device) != (None if kind == "pick" else parameters["loadId"]):
            cause = "the load handling device is taken, or holds another load"
        else:
            job = parameters["loadId"]
            cause = self._shop.begin_transfer(self.member.id, kind, job, self.book.last_node)
            if cause is None:
                status["actionStatus"], self._is_handling = "RUNNING", True
                self.tell_state()
                seconds = self._vehicle.load_time if kind == "pick" else self._vehicle.unload_time
                yield self._shop.floor.clock.spend(kind, self.member.id, job, seconds)
                self._shop.end_transfer(self.member.id)
                self._is_handling = False
                if panel.loads.pop(device, None) is None:
                    panel.loads[device] = job
        status["actionStatus"] = "FAILED" if cause else "FINISHED"
        if cause:
            panel.warnings.append(
                state_message.error("actionError", cause, {"actionId": action["actionId"]})
            )

    def _start_charging(self) -> str | None:
        network = self._shop.network
        if self.book.last_node not in (network.chargers or network.parking):
            return "no charger is there"
        self.panel.charging = True
        self._env.process(self._charge())
        return None

    def _charge(self) -> Process:
        step, seconds = _CHARGE_STEP
        while self.panel.charging:
            yield self._env.timeout(seconds)
            if self.panel.charging:
                self.chassis.charge = min(self.chassis.charge + step, 100.0)
                self.panel.charging = self.chassis.charge < 100
                self.tell_state()
