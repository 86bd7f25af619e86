"""A bridge on a real broker, with one vehicle that others wrote. The test gives the goals."""

import json
import signal
import threading
import time
from contextlib import ExitStack
from itertools import count

from agv_scheduler.dispatch import AvailabilityReport, Goal, GoalStatus, VehicleReport, Withdrawal
from agv_scheduler.model.routing import router_for
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.fleet import Fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.mqtt import BrokerSettings, ConnectionChange, MqttClient
from agv_scheduler.vda5050.persistence.state_file import StateFile
from agv_scheduler.vda5050.protocol.outbound import OrderWriter
from support.relay import Relay
from support.vda5050_fleet import POINTS, fleet_data, need_mosquitto, shop_and_fleet
from tools.mosquitto import free_port, start_mosquitto

# Only a failing test waits this long.
TIMEOUT = 60


class BrokerDriver(ExitStack):
    """Runs Mosquitto, the vehicle `v1` behind a relay, and a bridge that steps within `until`."""

    def __init__(self, library, folder):
        need_mosquitto()
        super().__init__()
        self.library, self.folder = library, folder
        self.sent, self.received, self.notices, self.past_alarms = [], [], [], set()
        self.report = self.availability = None
        self._ids, self._woken = count(1), threading.Event()
        self._port = free_port()
        self.enter_context(start_mosquitto(folder, self._port))
        self.relay = self.enter_context(Relay(self._port))
        self._bridge_stack = self.enter_context(ExitStack())

    def start(self, quirks=None, place="P1", network=None, settings=None, battery=None, **options):
        """Start the bridge and the vehicle, which has its library's quirks unless given others."""
        self.plant = shop_and_fleet(1, **({"network": network} if network else {}))[0].plant
        quirks = self.library.quirks if quirks is None else quirks
        self.fleet = Fleet(**fleet_data(1, self.library.version, quirks, battery=battery or {}))
        quick = {"linger": 0, "roll_call": 0.2, "resend_period": 0.3, "poll_period": 0.5}
        self.settings = BridgeSettings(**{**quick, **(settings or {})})
        self.start_bridge()
        self.start_vehicle(place, **options)
        # The SDK may answer a request before its program can give it a position.
        self.until(lambda: self.report and self.states and "agvPosition" in self.states[-1])
        self.past_alarms.clear()

    def start_vehicle(self, place, **options):
        self.vehicle = self.enter_context(
            self.library.start(self.relay.port, "v1", place, **options)
        )

    def start_bridge(self, keeps_state=True):
        """Replace the bridge and its connection by new ones."""
        self._bridge_stack.close()
        path = self.folder / "state.json"
        if not keeps_state:
            path.unlink()
        self._state_file = StateFile(path)
        self._bridge_stack.callback(self._state_file.close)
        prefix, saved = f"b{next(self._ids)}-", self._state_file.load()
        self.bridge = Bridge(self.plant, self.fleet, self.settings, prefix, saved)
        broker = BrokerSettings(broker_host="127.0.0.1", broker_port=self._port)
        self._mqtt = MqttClient(broker, self.bridge.subscriptions, self._woken.set)
        self._mqtt.start()
        self._bridge_stack.callback(self._mqtt.stop)
        self.report = self.availability = None

    def until(self, condition):
        """Step the bridge until `condition` holds."""
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline, self._describe()
            self._woken.wait(0.02)
            self._woken.clear()
            self._step(time.monotonic())

    def send_goal(self, action, station, job=""):
        """Give the bridge a goal, and repeat it until a report shows it, as the scheduler does."""
        self.goal = goal = Goal(f"g{next(self._ids)}", "v1", action, station, job)

        def is_taken():
            self.bridge.receive_goal(goal, time.monotonic())
            return self.report and self.report.goal_id == goal.id

        self.until(is_taken)

    def withdraw_goal(self):
        self.bridge.receive_withdrawal(Withdrawal("v1", self.goal.id), time.monotonic())

    def outcome(self):
        """Wait for the goal's end, and return its status."""
        ended = (GoalStatus.DONE, GoalStatus.FAILED)
        self.until(lambda: self.report and self.report.goal_status in ended)
        return self.report.goal_status

    def carry_out(self, *goal):
        self.send_goal(*goal)
        assert self.outcome() is GoalStatus.DONE, self._describe()

    def until_between(self, start, end):
        """Wait for a state that has the vehicle standing before its obstacle, in this lane."""
        middle = tuple((a + b) / 2 for a, b in zip(POINTS[start], POINTS[end], strict=True))

        def is_there():
            position = self.states[-1].get("agvPosition", {})
            return (position.get("x"), position.get("y")) == middle

        self.until(is_there)
        return middle

    def request_factsheet(self):
        """Ask for the factsheet, as another client of the broker might."""
        writer = OrderWriter(self.fleet.vehicles[0], router_for(self.plant.network), "map")
        self._mqtt.publish(writer.instant_action("test", "factsheetRequest"))

    def remove_obstacle(self):
        self.vehicle.process.send_signal(signal.SIGUSR2)

    @property
    def states(self):
        return [body for subtopic, body in self.received if subtopic == "state"]

    @property
    def orders(self):
        return [message.body for message in self.sent if message.topic.endswith("order")]

    @property
    def instant_actions(self):
        return [each["actionType"] for m in self.sent for each in m.body.get("actions", ())]

    def _step(self, now):
        for event in self._mqtt.take_events():
            if isinstance(event, ConnectionChange):
                self.bridge.set_connected(event.is_connected, now)
            else:
                self.received.append((event.topic.rpartition("/")[2], json.loads(event.payload)))
                self.bridge.receive_message(event.topic, event.payload, now, event.retained)
        output = self.bridge.step(now)
        if output.messages or output.reports:
            self._state_file.save(self.bridge.snapshot())
        for message in output.messages:
            self._mqtt.publish(message)
        self.sent += output.messages
        self.notices += [notice.text for notice in output.notices]
        for report in output.reports:
            if isinstance(report, VehicleReport):
                self.report = report
            elif isinstance(report, AvailabilityReport):
                self.availability = report
        self.past_alarms.update(self.bridge.alarms(now))

    def _describe(self):
        facts = [self.report, self.past_alarms, self.orders[-1:], self.states[-1:]]
        return "\n".join(map(str, [*facts, self.vehicle.output]))
