"""The `simulated_vda5050_fleet` node: stations on the topics, and vehicles on an MQTT broker."""

import time
from collections.abc import Callable
from functools import partial

from pydantic import Field

from agv_scheduler.model import Problem, Vehicle
from agv_scheduler.ros.parameters import ParameterError
from agv_scheduler.ros.process import Lifetime
from agv_scheduler.ros.simulated_fleet import FleetParameters, SimulatedFleet
from agv_scheduler.ros.wakeups import steady_timer
from agv_scheduler.simulation.clock import Durations
from agv_scheduler.simulation.vda5050.agv import SimulatedAgv
from agv_scheduler.simulation.vda5050.external_vehicle import Onlooker
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.config.fleet import Fleet, Member, read_fleet
from agv_scheduler.vda5050.mqtt import Broker, BrokerSettings, LinkChange

# Both in wall-clock seconds.
_POSITION_PERIOD = 0.2
_STATE_PERIOD = 2.0


class Vda5050FleetParameters(FleetParameters, BrokerSettings):
    fleet_file: str = Field(default="", description="Who the plant's vehicles are on MQTT.")
    external_vehicles: bool = Field(
        default=False, description="Simulate only the stations, for vehicles that run elsewhere."
    )


class SimulatedVda5050Fleet(SimulatedFleet):
    """Each vehicle has a connection of its own, with its last will."""

    parameters_model = Vda5050FleetParameters
    _options: Vda5050FleetParameters
    _shop: NetworkShop

    def __init__(self, name: str, lifetime: Lifetime) -> None:
        super().__init__(name, lifetime)
        fleet = read_fleet(self._options.fleet_file, self._shop.floor.plant)
        self._news = self.create_guard_condition(self._tick)
        self._links: dict[Broker, SimulatedAgv | None] = {}
        self._listeners: dict[str, SimulatedAgv | Onlooker] = {}
        self._meetings = 0
        self._is_online = False
        if self._options.external_vehicles:
            self._add_onlookers(fleet)
        else:
            members = {member.id: member for member in fleet.vehicles}
            for vehicle, node in self._shop.starting_places():
                self._add_vehicle(members[vehicle.id], vehicle, node)
        steady_timer(self, _POSITION_PERIOD, partial(self._have_all, SimulatedAgv.tell_position))
        steady_timer(self, _STATE_PERIOD, partial(self._have_all, SimulatedAgv.tell_state))

    def start(self) -> None:
        # Onlookers must miss no order. Vehicles join once the shop's clock runs.
        if self._options.external_vehicles:
            self._go_online()
        super().start()

    def stop(self) -> None:
        for link, agv in self._links.items() if self._is_online else ():
            if agv:
                link.publish(agv.connection("OFFLINE"), retain=True)
            link.stop()
        super().stop()

    def _make_shop(self, problem: Problem, durations: Durations) -> NetworkShop:
        if problem.network is None:
            raise ParameterError(f"{self._options.problem_file}: VDA 5050 vehicles need a network")
        if not self._options.fleet_file:
            raise ParameterError("the parameter fleet_file is not set")
        if self._options.scenario_file:
            raise ParameterError("scenario_file is for simulated_fleet only")
        return NetworkShop(problem, durations)

    def _add_vehicle(self, member: Member, vehicle: Vehicle, node: str) -> None:
        agv = SimulatedAgv(member, vehicle, node, self._shop, lambda message: link.publish(message))
        topics = [(member.topic(name), 0) for name in ("order", "instantActions")]
        link = Broker(self._options, topics, self._news.trigger, agv.connection("CONNECTIONBROKEN"))
        self._links[link] = agv
        self._listeners.update({topic: agv for topic, _ in topics})

    def _add_onlookers(self, fleet: Fleet) -> None:
        """On one connection, so that the vehicles' states come in the order they were sent."""
        for member in fleet.vehicles:
            onlooker = Onlooker(member, self._shop)
            self._listeners.update({member.topic(name): onlooker for name in ("order", "state")})
        topics = [(topic, 0) for topic in self._listeners]
        self._links[Broker(self._options, topics, self._news.trigger)] = None

    def _go_online(self) -> None:
        self._is_online = True
        for link in self._links:
            link.start()

    def _have_all(self, tell: Callable[[SimulatedAgv], None]) -> None:
        for agv in filter(None, self._links.values()):
            tell(agv)

    def _tick(self) -> None:
        if self._started_at is not None and not self._is_online:
            self._go_online()
        self._shop.advance_to(self._shop_time())
        for link in self._links:
            for news in link.take():
                if isinstance(news, LinkChange):
                    self._follow_link(link, news)
                elif not news.retained:
                    self._listeners[news.topic].receive(news.topic, news.payload)
                    if self._options.external_vehicles:  # their driving is no event in the shop
                        self._last_activity = time.monotonic()
        super()._tick()
        for meeting in self._shop.meetings[self._meetings :]:
            self._meetings += 1
            self._fail(meeting)

    def _follow_link(self, link: Broker, change: LinkChange) -> None:
        if not change.is_connected:
            text = f"no link to the broker at {link.address}: {change.cause}"
            if self._throttle.allows(text):
                self.get_logger().warning(text)
        elif agv := self._links[link]:
            link.publish(agv.connection("ONLINE"), retain=True)
            agv.tell_state()
        else:
            self.get_logger().info("listening to the vehicles")
