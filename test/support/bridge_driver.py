"""A bridge with one vehicle, whose states a test writes itself."""

import json

from agv_scheduler.dispatch import Goal, VehicleReport
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.fleet import Fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from support.vda5050_fleet import fleet_data, shop_and_fleet


class Bench:
    """One vehicle, which starts on P1. It says what it is told to, and keeps the rest."""

    def __init__(self, version="2.1", base_length=0, **fleet):
        self.plant = shop_and_fleet(1)[0].plant
        self.fleet = Fleet(**fleet_data(1, version, **fleet))
        self.settings = BridgeSettings(base_length=base_length)
        self.now, self.sent, self.notices = 0.0, [], []
        self.state = {"orderId": "", "orderUpdateId": 0, "operatingMode": "AUTOMATIC"}
        self.state.update(lastNodeId="P1", lastNodeSequenceId=0, nodeStates=[], actionStates=[])
        self.start(None)
        self.say()

    def start(self, memory):
        self.bridge = Bridge(self.plant, self.fleet, self.settings, f"{self.now}-", memory)
        self.bridge.set_connected(True, self.now)

    def step(self, seconds=0.0):
        self.now += seconds
        output = self.bridge.step(self.now)
        self.sent += output.messages
        self.notices += [notice.text for notice in output.notices]
        for report in output.reports:
            setattr(self, "report" if isinstance(report, VehicleReport) else "availability", report)

    def say(self, retained=False, **changes):
        self.state.update(changes)
        topic = self.fleet.vehicles[0].topic("state")
        self.bridge.hear(topic, json.dumps(self.state).encode(), self.now, retained)
        self.step()

    def obey(self, action, station, job="", goal_id=None):
        goal = Goal(goal_id or f"{action} {job}", "v1", action, station, job)
        self.bridge.obey(goal, self.now)
        self.step()

    def echo(self, at=0, action="WAITING", **changes):
        """Show the latest update, from its node number `at`."""
        order = self.orders[-1]
        last, *ahead = order["nodes"][at:]
        actions = [{**each, "actionStatus": action} for each in order["nodes"][-1]["actions"]]
        shown = {key: order[key] for key in ("orderId", "orderUpdateId")}
        shown.update(lastNodeId=last["nodeId"], lastNodeSequenceId=last["sequenceId"])
        self.say(**{**shown, "nodeStates": ahead, "actionStates": actions, **changes})

    def carry_out(self, *goal, **changes):
        self.obey(*goal)
        while not self.orders[-1]["nodes"][-1]["actions"]:
            self.echo(sum(node["released"] for node in self.orders[-1]["nodes"]) - 1)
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
    """The horizon is in brackets."""
    names = [(f"{n['nodeId']}:{n['sequenceId']}", n["released"]) for n in order["nodes"]]
    return " ".join(name if released else f"({name})" for name, released in names)


def error(kind, level="WARNING", **references):
    listed = [{"referenceKey": key, "referenceValue": text} for key, text in references.items()]
    return {"errorType": kind, "errorLevel": level, "errorReferences": listed}
