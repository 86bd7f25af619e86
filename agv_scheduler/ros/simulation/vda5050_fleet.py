"""The `simulated_vda5050_fleet` node: stations on the topics, and vehicles on an MQTT broker."""

from collections.abc import Callable
from functools import partial

from pydantic import Field

from agv_scheduler.model import Problem, Vehicle
from agv_scheduler.ros.simulation.fleet import SimulatedFleet, SimulatedFleetParameters
from agv_scheduler.ros.support.parameters import ParameterError, require_parameters
from agv_scheduler.ros.support.process import ExitRequest
from agv_scheduler.ros.support.timers import steady_timer
from agv_scheduler.simulation.shop.clock import Durations
from agv_scheduler.simulation.vda5050.agv import SimulatedAgv
from agv_scheduler.simulation.vda5050.external_vehicle import ExternalVehicle
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.config.fleet import Fleet, VehicleConfig, read_fleet
from agv_scheduler.vda5050.mqtt import BrokerSettings, ConnectionChange, MqttClient

# Both in wall-clock seconds.
_POSITION_PERIOD = 0.2
_STATE_PERIOD = 2.0


class SimulatedVda5050FleetParameters(SimulatedFleetParameters, BrokerSettings):
    """All parameters of the `simulated_vda5050_fleet` node."""

    fleet_file: str = Field(default="", description="Who the plant's vehicles are on MQTT.")
    external_vehicles: bool = Field(
        default=False, description="Simulate only the stations, for vehicles that run elsewhere."
    )


class SimulatedVda5050Fleet(SimulatedFleet):
    """Simulates a shop whose vehicles speak VDA 5050.

    Each vehicle has an MQTT connection of its own, with its last will.
    """

    parameters_model = SimulatedVda5050FleetParameters
    options: SimulatedVda5050FleetParameters
    shop: NetworkShop

    def __init__(self, name: str, exit_request: ExitRequest) -> None:
        super().__init__(name, exit_request)
        fleet = read_fleet(self.options.fleet_file, self.shop.plant)
        self._mqtt_guard = self.create_guard_condition(self.step)
        self._mqtt_clients: dict[MqttClient, SimulatedAgv | None] = {}
        self._listeners: dict[str, SimulatedAgv | ExternalVehicle] = {}
        self._meetings_reported = 0
        self._is_online = False
        if self.options.external_vehicles:
            self._add_external_vehicles(fleet)
        else:
            for vehicle, node in self.shop.starting_places():
                self._add_vehicle(fleet.vehicle(vehicle.id), vehicle, node)
        steady_timer(
            self, _POSITION_PERIOD, partial(self._for_each_agv, SimulatedAgv.publish_position)
        )
        steady_timer(self, _STATE_PERIOD, partial(self._for_each_agv, SimulatedAgv.publish_state))

    def start(self) -> None:
        """Start the shop. Simulated vehicles go online once its clock runs."""
        # No order to an external vehicle may be missed.
        if self.options.external_vehicles:
            self._go_online()
        super().start()

    def stop(self) -> None:
        """Have each vehicle say that it goes offline, and stop the shop."""
        if self._is_online:
            for client, agv in self._mqtt_clients.items():
                if agv:
                    client.publish(agv.connection_message("OFFLINE"), retain=True)
                client.stop()
        super().stop()

    def make_shop(self, problem: Problem, durations: Durations) -> NetworkShop:
        """Build a shop whose vehicles drive on the plant's network."""
        if problem.network is None:
            raise ParameterError(f"{self.options.problem_file}: VDA 5050 vehicles need a network")
        require_parameters(self.options, "fleet_file")
        if self.options.scenario_file:
            raise ParameterError("scenario_file is for simulated_fleet only")
        return NetworkShop(problem, durations)

    def step(self) -> None:
        """Deliver the broker's messages, run the shop, and fail if two vehicles have met."""
        if self.is_started and not self._is_online:
            self._go_online()
        self.advance_shop()
        for client in self._mqtt_clients:
            for event in client.take_events():
                if isinstance(event, ConnectionChange):
                    self._on_connection_change(client, event)
                elif not event.retained:
                    self._listeners[event.topic].receive(event.topic, event.payload)
                    if self.options.external_vehicles:  # their driving is no event in the shop
                        self.reset_stall_timer()
        super().step()
        for meeting in self.shop.meetings[self._meetings_reported :]:
            self._meetings_reported += 1
            self.fail(meeting)

    def _add_vehicle(self, config: VehicleConfig, vehicle: Vehicle, node: str) -> None:
        agv = SimulatedAgv(
            config, vehicle, node, self.shop, lambda message: client.publish(message)
        )
        topics = [(config.topic(subtopic), 0) for subtopic in ("order", "instantActions")]
        last_will = agv.connection_message("CONNECTIONBROKEN")
        client = MqttClient(self.options, topics, self._mqtt_guard.trigger, last_will)
        self._mqtt_clients[client] = agv
        self._listeners.update({topic: agv for topic, _ in topics})

    def _add_external_vehicles(self, fleet: Fleet) -> None:
        """Follow all vehicles on one connection, so that their states come in the order sent."""
        for config in fleet.vehicles:
            external = ExternalVehicle(config, self.shop)
            self._listeners.update({config.topic(it): external for it in ("order", "state")})
        topics = [(topic, 0) for topic in self._listeners]
        self._mqtt_clients[MqttClient(self.options, topics, self._mqtt_guard.trigger)] = None

    def _go_online(self) -> None:
        self._is_online = True
        for client in self._mqtt_clients:
            client.start()

    def _for_each_agv(self, publish: Callable[[SimulatedAgv], None]) -> None:
        for agv in filter(None, self._mqtt_clients.values()):
            publish(agv)

    def _on_connection_change(self, client: MqttClient, change: ConnectionChange) -> None:
        if not change.is_connected:
            self.log.warning(f"no link to the broker at {client.address}: {change.cause}")
        elif agv := self._mqtt_clients[client]:
            client.publish(agv.connection_message("ONLINE"), retain=True)
            agv.publish_state()
        else:
            self.get_logger().info("listening to the vehicles")
