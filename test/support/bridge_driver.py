"""A bridge with one vehicle, whose states a test writes itself."""

import json

from agv_scheduler.dispatch import AvailabilityReport, Goal, TrafficReport, VehicleReport
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.fleet import Fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from support.vda5050_fleet import fleet_data, shop_and_fleet

REPORTS = {VehicleReport: "report", AvailabilityReport: "availability", TrafficReport: "traffic"}


class BridgeDriver:
    """Drives a bridge with one vehicle, which starts on P1.

    Each state has the changes that the test gives, and all else as in the state before.
    """

    def __init__(self, version="2.1", base_length=0, network=None, **fleet):
        self.plant = shop_and_fleet(1, **({"network": network} if network else {}))[0].plant
        self.fleet = Fleet(**fleet_data(1, version, **fleet))
        self.settings = BridgeSettings(base_length=base_length)
        self.now, self.sent, self.notices = 0.0, [], []
        self.state = {"orderId": "", "orderUpdateId": 0, "operatingMode": "AUTOMATIC"}
        self.state.update(lastNodeId="P1", lastNodeSequenceId=0, nodeStates=[], actionStates=[])
        self.start_bridge(None)
        self.send_state()

    def start_bridge(self, saved):
        """Replace the bridge by a new one, which starts from a snapshot or None."""
        self.bridge = Bridge(self.plant, self.fleet, self.settings, f"{self.now}-", saved)
        self.bridge.set_connected(True, self.now)

    def step(self, seconds=0.0):
        """Let time pass, and keep all that the bridge then gives out."""
        self.now += seconds
        output = self.bridge.step(self.now)
        self.sent += output.messages
        self.notices += [notice.text for notice in output.notices]
        for report in output.reports:
            setattr(self, REPORTS[type(report)], report)

    def send_state(self, retained=False, **changes):
        """Give the bridge the vehicle's state, with these changes."""
        self.state.update(changes)
        topic = self.fleet.vehicles[0].topic("state")
        self.bridge.receive_message(topic, json.dumps(self.state).encode(), self.now, retained)
        self.step()

    def send_goal(self, action, station, job="", goal_id=None):
        """Give the bridge a goal for the vehicle."""
        goal = Goal(goal_id or f"{action} {job}", "v1", action, station, job)
        self.bridge.receive_goal(goal, self.now)
        self.step()

    def echo(self, at=0, action="WAITING", **changes):
        """Send a state that shows the latest update, with the vehicle on its node number `at`."""
        order = self.orders[-1]
        last, *ahead = order["nodes"][at:]
        actions = [{**each, "actionStatus": action} for each in order["nodes"][-1]["actions"]]
        shown = {key: order[key] for key in ("orderId", "orderUpdateId")}
        shown.update(lastNodeId=last["nodeId"], lastNodeSequenceId=last["sequenceId"])
        self.send_state(**{**shown, "nodeStates": ahead, "actionStates": actions, **changes})

    def carry_out(self, *goal, **changes):
        """Send a pick or drop goal and drive it to its end. Return the action's parameters."""
        self.send_goal(*goal)
        while not self.orders[-1]["nodes"][-1]["actions"]:
            sent = len(self.orders)
            self.echo(sum(node["released"] for node in self.orders[-1]["nodes"]) - 1)
            assert len(self.orders) > sent, self.alarms
        self.echo(-1, "FINISHED", **changes)
        (action,) = self.orders[-1]["nodes"][-1]["actions"]
        return {each["key"]: each["value"] for each in action["actionParameters"]}

    @property
    def orders(self):
        return [message.body for message in self.sent if message.topic.endswith("order")]

    @property
    def instant_actions(self):
        return [each["actionType"] for m in self.sent for each in m.body.get("actions", ())]

    @property
    def alarms(self):
        return "\n".join(self.bridge.alarms(self.now))


def route(order):
    """Write the order's nodes as `id:sequenceId`, with the horizon in brackets."""
    names = [(f"{n['nodeId']}:{n['sequenceId']}", n["released"]) for n in order["nodes"]]
    return " ".join(name if released else f"({name})" for name, released in names)


def error(kind, level="WARNING", **references):
    """Return an entry of a state's `errors`."""
    listed = [{"referenceKey": key, "referenceValue": text} for key, text in references.items()]
    return {"errorType": kind, "errorLevel": level, "errorReferences": listed}
