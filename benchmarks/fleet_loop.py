"""The dispatcher, the VDA 5050 bridge and simulated vehicles in one process, on one clock."""

import heapq
import random
from collections.abc import Callable
from functools import partial
from itertools import count

from agv_scheduler.dispatch import Dispatcher, DispatchSettings, Goal, StationOrder, Tick
from agv_scheduler.model import Plan, Problem
from agv_scheduler.simulation.clock import Durations, nominal_durations
from agv_scheduler.simulation.vda5050.agv import SimulatedAgv
from agv_scheduler.simulation.vda5050.shop import NetworkShop
from agv_scheduler.vda5050.bridge import Bridge
from agv_scheduler.vda5050.config.fleet import Fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.persistence.snapshot import dump_memory, load_memory
from agv_scheduler.vda5050.protocol.outbound import Message

# All in seconds.
_STATE_PERIOD = 30.0
_LONGEST_STANDSTILL = 2000.0


class StandstillError(RuntimeError):
    pass


class FleetLoop:
    """The radio delays each message by up to `latency`, keeps their order, and may lose them."""

    def __init__(
        self,
        problem: Problem,
        fleet: Fleet,
        dispatch: DispatchSettings,
        *,
        settings: BridgeSettings | None = None,
        durations: Durations = nominal_durations,
        latency: float = 0.0,
        tick: float = 1.0,
        line_guided: frozenset[str] = frozenset(),
        seed: int = 0,
    ) -> None:
        self.problem, self.fleet = problem, fleet
        self.shop = shop = NetworkShop(problem, durations)
        self.dispatcher = Dispatcher(problem.plant, dispatch)
        # Sees each message as it is sent, and says whether it gets lost.
        self.loses: Callable[[Message], bool] = lambda message: False
        self.offline: set[str] = set()
        self.notices: list[str] = []
        self.bridge: Bridge | None = None
        self._settings = settings or BridgeSettings()
        self._latency, self._rng = latency, random.Random(seed)
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._numbers = count()
        self._busy_until: dict[tuple[str, bool], float] = {}
        self._saved: bytes | None = None
        self._connections: dict[str, Message] = {}
        self._owners = {member.topic("")[:-1]: member.id for member in fleet.vehicles}
        members = {member.id: member for member in fleet.vehicles}
        self.vehicles = {
            each.id: SimulatedAgv(
                members[each.id], each, node, shop, self._send, each.id in line_guided
            )
            for each, node in shop.starting_places()
        }
        self.start_bridge()
        self._bridge_is_due = False
        self._every(tick, partial(self._tick, tick))
        self._every(self._settings.report_period, shop.send_heartbeats)
        for vehicle in self.vehicles.values():
            self._every(_STATE_PERIOD, vehicle.tell_state)
            self.at(0.0, partial(self._announce, vehicle.member.id, "ONLINE"))

    def at(self, time: float, happening: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._numbers), happening))

    def start_bridge(self) -> None:
        if self.bridge:
            return
        memory = load_memory(self._saved) if self._saved else None
        prefix = f"{next(self._numbers)}-"
        self.bridge = Bridge(self.problem.plant, self.fleet, self._settings, prefix, memory)
        self.bridge.set_connected(True, self.shop.now)
        for message in self._connections.values():
            self.bridge.hear(message.topic, message.encode(0), self.shop.now, retained=True)

    def kill_bridge(self, loses_state: bool = False) -> None:
        """What it has sent is still on its way."""
        if self.bridge:
            self._saved, self.bridge = dump_memory(self.bridge.memory()), None
        if loses_state:
            self._saved = None

    def disconnect(self, vehicle: str) -> None:
        self._announce(vehicle, "CONNECTIONBROKEN")
        self.offline.add(vehicle)

    def connect(self, vehicle: str) -> None:
        self.offline.discard(vehicle)
        self._announce(vehicle, "ONLINE")
        self.vehicles[vehicle].tell_state()

    def run(self, until: Callable[[], object] = lambda: False) -> Plan:
        """To the end of the last job, or until the condition holds."""
        shop, transfers, moved_at = self.shop, -1, 0.0
        while not (until() or shop.finished):
            self.step()
            if shop.finished_transfers != transfers:
                transfers, moved_at = shop.finished_transfers, shop.now
            if shop.now > moved_at + _LONGEST_STANDSTILL:
                raise StandstillError("\n  ".join(self._describe()))
        return shop.trace()

    def step(self) -> None:
        shop = self.shop
        due = (self._agenda[0][0], shop.next_event_time())
        shop.advance_to(max(min(time for time in due if time is not None), shop.now))
        while self._agenda[0][0] <= shop.now:
            heapq.heappop(self._agenda)[2]()
        events = shop.take_events()
        for event in events:
            self.dispatcher.receive(event, shop.now)
        has_news = self._bridge_is_due and self._step_bridge()
        while (has_news or events) and self._dispatch():
            has_news, events = self._step_bridge(), []

    def _step_bridge(self) -> bool:
        self._bridge_is_due = False
        if self.bridge is None:
            return False
        output = self.bridge.step(self.shop.now)
        self.notices += [notice.text for notice in output.notices]
        for message in output.messages:
            self._send(message, to_vehicle=True)
        for report in output.reports:
            self.dispatcher.receive(report, self.shop.now)
        return bool(output.reports)

    def _dispatch(self) -> bool:
        now = self.shop.now
        if search := self.dispatcher.next_search(now):
            self.dispatcher.finish_search(search.run(), now)
        orders = [c for c in self.dispatcher.commands(now) if isinstance(c, Goal | StationOrder)]
        for order in orders:
            self._pass_on(order)
        return bool(orders)

    def _pass_on(self, order: Goal | StationOrder) -> None:
        if isinstance(order, StationOrder):
            self.shop.obey(order)
        elif self.bridge:
            self.bridge.obey(order, self.shop.now)

    def _every(self, period: float, happening: Callable[[], object]) -> None:
        def again() -> None:
            self.at(self.shop.now + period, again)
            happening()

        self.at(self.shop.now, again)

    def _tick(self, seconds: float) -> None:
        self._bridge_is_due = True
        self.dispatcher.receive(Tick(seconds), self.shop.now)
        for order in self.dispatcher.repeats():
            self._pass_on(order)

    def _announce(self, vehicle: str, state: str) -> None:
        if vehicle not in self.offline:
            self._connections[vehicle] = self.vehicles[vehicle].connection(state)
            self._send(self._connections[vehicle])

    def _send(self, message: Message, to_vehicle: bool = False) -> None:
        vehicle = self._owners[message.topic.rpartition("/")[0]]
        if self.loses(message) or vehicle in self.offline:
            return
        arrival = self.shop.now + self._latency * self._rng.random()
        arrival = max(arrival, self._busy_until.get((vehicle, to_vehicle), 0.0))
        self._busy_until[vehicle, to_vehicle] = arrival
        receive = self.vehicles[vehicle].receive if to_vehicle else self._tell_bridge
        self.at(arrival, partial(receive, message.topic, message.encode(self.shop.now)))

    def _tell_bridge(self, topic: str, payload: bytes) -> None:
        if self.bridge:
            self.bridge.hear(topic, payload, self.shop.now)
            self._bridge_is_due = True

    def _describe(self) -> list[str]:
        now, status = self.shop.now, self.dispatcher.status(self.shop.now)
        bridge = [*self.bridge.alarms(now), *self.bridge.waits()] if self.bridge else []
        lines = [*bridge, *status.alarms, *status.waits, *self.shop.failures[-3:]]
        return [f"no part has moved for {_LONGEST_STANDSTILL:g} s, at {now:.0f} s", *lines]
