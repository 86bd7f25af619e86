"""The `vda5050_bridge` node: the scheduler's topics on one side, an MQTT broker on the other."""

import gc
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from pydantic import Field
from rclpy.node import Node

from agv_scheduler import msg, srv
from agv_scheduler.dispatch import Goal, Outlook, TrafficReport, VehicleReport
from agv_scheduler.files import read_plant
from agv_scheduler.model.fields import unknown_name
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions import command_messages, event_messages
from agv_scheduler.ros.conversions.bridge_messages import write_bridge_status
from agv_scheduler.ros.conversions.diagnostics import write_diagnostic_status
from agv_scheduler.ros.conversions.fields import BadMessageError, header_at
from agv_scheduler.ros.support.log import ThrottledLog, subscribe_decoded
from agv_scheduler.ros.support.parameters import (
    ParameterError,
    default_state_folder,
    read_fixed_parameters,
    require_parameters,
)
from agv_scheduler.ros.support.process import ExitRequest
from agv_scheduler.ros.support.timers import steady_timer
from agv_scheduler.vda5050.alarms import broker_alarms, disk_alarms
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.fleet import read_fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.mqtt import BrokerSettings, ConnectionChange, MqttClient
from agv_scheduler.vda5050.persistence.state_file import StateFile

# All in wall-clock seconds.
_TICK_PERIOD = 0.1
_POSITION_PERIOD = 0.2
_DIAGNOSTICS_PERIOD = 1.0


class BridgeParameters(BridgeSettings, BrokerSettings):
    """All parameters of the `vda5050_bridge` node."""

    plant_file: str = Field(default="", description="The plant, which must have a network.")
    fleet_file: str = Field(default="", description="Who the plant's vehicles are on MQTT.")
    client_id: str = Field(
        default="", max_length=1000, description="On MQTT; empty: the broker chooses one."
    )
    state_file: str = Field(
        default="", description="Where what is released outlasts a restart; empty: under $ROS_HOME."
    )


class Vda5050Bridge(Node):
    """Runs a `Bridge` between ROS and MQTT, and saves its state before anything goes out."""

    def __init__(self, name: str, exit_request: ExitRequest) -> None:
        super().__init__(name)
        options = read_fixed_parameters(self, BridgeParameters)
        require_parameters(options, "plant_file", "fleet_file")
        self._plant = plant = read_plant(options.plant_file)
        if plant.network is None:
            raise ParameterError(f"{options.plant_file}: the bridge needs a plant with a network")
        fleet = read_fleet(options.fleet_file, plant)
        self._state_file = StateFile(Path(options.state_file or self._default_state_file()))
        prefix = f"{secrets.token_hex(6)}-"
        self._bridge = Bridge(plant, fleet, options, prefix, self._state_file.load())
        self._step_guard = self.create_guard_condition(self._step)
        self._mqtt = MqttClient(
            options,
            self._bridge.subscriptions,
            self._step_guard.trigger,
            client_id=options.client_id,
        )

        self._log = ThrottledLog(self)
        self._connection_fault = f"not yet connected to the broker at {self._mqtt.address}"
        self._disk_fault = ""
        self._alarms: list[str] = []
        # Reports are stamped on a clock that never goes back, or the scheduler would ignore them.
        self._epoch = time.time() - time.monotonic()

        self._states = topics.VEHICLE_STATES.publisher(self)
        self._availability = topics.VEHICLE_AVAILABILITY.publisher(self)
        self._traffic = topics.VEHICLE_TRAFFIC.publisher(self)
        self._positions = topics.VEHICLE_POSITIONS.publisher(self)
        self._diagnostics = topics.DIAGNOSTICS.publisher(self)
        self._status = topics.BRIDGE_STATUS.publisher(self)
        read_goal = command_messages.read_transport_goal
        subscribe_decoded(self, topics.TRANSPORT_GOALS, read_goal, self._on_goal, self._log)
        topics.GOAL_WITHDRAWALS.subscribe(self, self._on_withdrawal)
        read_outlook = command_messages.read_vehicle_outlook
        subscribe_decoded(self, topics.VEHICLE_OUTLOOKS, read_outlook, self._on_outlook, self._log)
        topics.JOB_STATUS.subscribe(self, self._on_job_status)
        self.create_service(srv.ResetVehicle, "~/reset_vehicle", self._on_reset)
        self.create_service(srv.ResetVehicle, "~/clear_loads", self._on_clear_loads)
        steady_timer(self, _TICK_PERIOD, partial(self._step, news_only=False))
        steady_timer(self, _POSITION_PERIOD, self._publish_positions)
        steady_timer(self, _DIAGNOSTICS_PERIOD, self._publish_diagnostics)
        steady_timer(self, _DIAGNOSTICS_PERIOD, self._publish_status)

    def start(self) -> None:
        """Start to connect to the broker."""
        self.get_logger().info(f"keeping its state in {self._state_file.path}")
        # A large network would make each full garbage collection hold up the orders for long.
        gc.collect()
        gc.freeze()
        self._mqtt.start()

    def stop(self) -> None:
        """Disconnect from the broker, and release the state file."""
        self._mqtt.stop()
        self._state_file.close()

    def _default_state_file(self) -> Path:
        return default_state_folder() / f"{self.get_fully_qualified_name()[1:]}.json"

    def _on_goal(self, goal: Goal) -> None:
        self._bridge.receive_goal(goal, time.monotonic())
        self._step()

    def _on_withdrawal(self, message: msg.GoalWithdrawal) -> None:
        withdrawal = command_messages.read_goal_withdrawal(message)
        self._bridge.receive_withdrawal(withdrawal, time.monotonic())
        self._step()

    def _on_outlook(self, outlook: Outlook) -> None:
        self._bridge.receive_outlook(outlook, time.monotonic())

    def _on_job_status(self, status: msg.JobStatus) -> None:
        with suppress(BadMessageError):  # a newer scheduler may know more phases
            phase = command_messages.JOB_PHASES.value(status.phase, "phase")
            self._bridge.receive_job_phase(status.job, phase, status.place)

    def _on_reset(
        self, request: srv.ResetVehicle.Request, response: srv.ResetVehicle.Response
    ) -> srv.ResetVehicle.Response:
        reset = partial(self._bridge.reset, now=time.monotonic())
        response.answer = self._serve(request.vehicle, reset, "is reset")
        return response

    def _on_clear_loads(
        self, request: srv.ResetVehicle.Request, response: srv.ResetVehicle.Response
    ) -> srv.ResetVehicle.Response:
        response.answer = self._serve(request.vehicle, self._bridge.clear_loads, "is empty")
        return response

    def _serve(self, name: str, act: Callable[[str], str | None], outcome: str) -> msg.Answer:
        """Answer an operator's request on a vehicle. `act` carries it out, or returns a refusal."""
        vehicles = self._plant.vehicles_by_id
        if name not in vehicles:
            code, text = msg.Answer.CODE_UNKNOWN_VEHICLE, unknown_name("vehicle", name, vehicles)
        elif refusal := act(name):
            code, text = msg.Answer.CODE_INVALID_VALUE, refusal
        else:
            code, text = msg.Answer.CODE_OK, f"{name!r} {outcome}"
            self.get_logger().info(text)
            self._step(news_only=False)
        return msg.Answer(code=code, message=text)

    def _step(self, news_only: bool = True) -> None:
        """Give the bridge what the broker has sent, let it act, and publish what it returns."""
        now = time.monotonic()
        for event in self._mqtt.take_events():
            if isinstance(event, ConnectionChange):
                self._on_connection_change(event, now)
            else:
                self._bridge.receive_message(event.topic, event.payload, now, event.retained)
        if self._disk_fault and not self._save():
            return
        output = self._bridge.step(now, news_only)
        if output.has_backlog:
            self._step_guard.trigger()
        for notice in output.notices:
            self._log.warning(notice.text, notice.key)
        # What cannot be saved is not released. It is all sent again later.
        if not (output.messages or output.reports) or not self._save():
            return
        for message in output.messages:
            self._mqtt.publish(message)
        for report in output.reports:
            stamped = replace(report, stamp=self._epoch + now)
            if isinstance(stamped, VehicleReport):
                self._states.publish(event_messages.write_vehicle_state(stamped))
            elif isinstance(stamped, TrafficReport):
                self._traffic.publish(event_messages.write_vehicle_traffic(stamped))
            else:
                self._availability.publish(event_messages.write_vehicle_availability(stamped))

    def _save(self) -> bool:
        try:
            self._state_file.save(self._bridge.snapshot())
        except OSError as error:
            path = self._state_file.path
            self._disk_fault = f"no orders go out: {path} cannot be written: {error.strerror}"
        else:
            self._disk_fault = ""
        return not self._disk_fault

    def _on_connection_change(self, change: ConnectionChange, now: float) -> None:
        self._bridge.set_connected(change.is_connected, now)
        if change.is_connected:
            self._connection_fault = ""
            self.get_logger().info(f"connected to the broker at {self._mqtt.address}")
        else:
            self._connection_fault = (
                f"no link to the broker at {self._mqtt.address}: {change.cause}"
            )
            self._log.warning(self._connection_fault)

    def _publish_positions(self) -> None:
        self._log_alarms()
        for each in self._bridge.positions():
            position = msg.VehiclePosition(
                header=header_at(time.time()),
                vehicle=each.vehicle,
                map=each.map,
                x=float(each.x),
                y=float(each.y),
                theta=float(each.theta),
                reserved=list(each.reserved),
                route=list(each.route),
                battery=-1.0 if each.battery is None else float(each.battery),
            )
            self._positions.publish(position)

    def _log_alarms(self) -> None:
        alarms = [*filter(None, [self._disk_fault]), *self._bridge.alarms(time.monotonic())]
        for alarm in alarms:
            if alarm not in self._alarms:
                self._log.error(alarm)
        if self._alarms and not alarms:
            self.get_logger().info("no alarm is left")
        self._alarms = alarms

    def _publish_status(self) -> None:
        alarms = [
            *broker_alarms(self._connection_fault),
            *disk_alarms(self._disk_fault),
            *self._bridge.alarm_details(time.monotonic()),
        ]
        self._status.publish(write_bridge_status(alarms, self._bridge.waits(), time.time()))

    def _publish_diagnostics(self) -> None:
        errors = [*filter(None, [self._connection_fault]), *self._alarms]
        status = write_diagnostic_status(None, errors=errors, warnings=[])
        status.name = f"{self.get_fully_qualified_name()}: fleet"
        status.hardware_id = self._plant.name
        status.values = [KeyValue(key="waits", value="; ".join(self._bridge.waits()))]
        self._diagnostics.publish(DiagnosticArray(header=header_at(time.time()), status=[status]))
