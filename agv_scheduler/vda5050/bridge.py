"""The bridge: goals and states in, orders and reports out. It has no clock, thread or socket."""

from dataclasses import dataclass, field
from itertools import count
from math import inf

from agv_scheduler.dispatch import Goal, Notice
from agv_scheduler.model import Plant
from agv_scheduler.model.fields import unknown
from agv_scheduler.model.roads import roads_of
from agv_scheduler.traffic.berth_allocation import Marshal
from agv_scheduler.traffic.map_matching import Locator
from agv_scheduler.traffic.reservations import Traffic
from agv_scheduler.vda5050.config.fleet import Fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.persistence.snapshot import Logbook, Memory, fingerprint
from agv_scheduler.vda5050.protocol import inbound
from agv_scheduler.vda5050.protocol.outbound import Message, Writer
from agv_scheduler.vda5050.reports import (
    Report,
    Reporter,
    Whereabouts,
    alarms_of,
    wait_of,
    whereabouts_of,
)
from agv_scheduler.vda5050.vehicle.connection import Radio
from agv_scheduler.vda5050.vehicle.controller import Pilot
from agv_scheduler.vda5050.vehicle.goals import Duty
from agv_scheduler.vda5050.vehicle.loads import Cargo
from agv_scheduler.vda5050.vehicle.orders import Site, Tracker

# The topics that it hears, and their quality of service.
_TOPICS = {"state": 0, "visualization": 0, "connection": 1}


@dataclass
class Output:
    messages: list[Message] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


class Bridge:
    """Call `step` after each input and a few times a second, all from one thread.

    Save `memory()` before passing on what `step` returns, and give it to the next bridge.
    `id_prefix` keeps the ids of orders and actions apart from those of an earlier start.
    """

    def __init__(
        self,
        plant: Plant,
        fleet: Fleet,
        settings: BridgeSettings,
        id_prefix: str,
        memory: Memory | None = None,
    ) -> None:
        assert plant.network, "the bridge needs a plant with a network"
        network, roads = plant.network, roads_of(plant.network)
        self._settings = settings
        self._fingerprint = fingerprint(network)
        self._notices: dict[str, Notice] = {}
        # What is on board holds on any network.
        cargo = {book.duty.vehicle: book.duty.cargo for book in memory.logbooks} if memory else {}
        memory = self._usable(memory or Memory(self._fingerprint), plant)
        books = {book.duty.vehicle: book for book in memory.logbooks}
        locator = Locator(roads, network.map, settings.position_tolerance)
        self._site = Site(network, Traffic(roads, memory.trips), locator, fleet.battery)
        self._marshal = Marshal(self._site, settings.linger)
        self._reporter = Reporter(settings.report_period)
        self._positions: dict[str, inbound.Position | None] = {}
        self._pilots: dict[str, Pilot] = {}
        self._senders: dict[str, tuple[Pilot, str]] = {}
        new_id = (f"{id_prefix}{number}" for number in count(1)).__next__
        members = {member.id: member for member in fleet.vehicles}
        for vehicle in plant.vehicles:
            member, duty = (
                members[vehicle.id],
                Duty(vehicle.id, cargo=cargo.get(vehicle.id, Cargo())),
            )
            book = books.get(vehicle.id, Logbook(duty))
            tracker = Tracker(book, member.devices(vehicle.capacity), self._site)
            radio = Radio(Writer(member, roads, network.map), settings, new_id)
            pilot = Pilot(tracker, radio, self._site, fleet, settings, new_id)
            self._pilots[vehicle.id] = pilot
            self._senders.update({member.topic(name): (pilot, name) for name in _TOPICS})
        # Nothing is known of what an earlier master may have released to these.
        self._unaccounted = self._pilots.keys() - books.keys()
        self._met_earlier_orders = False
        self._is_connected = False
        self._roll_call_ends = inf
        self._is_in_control = False

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        return [(topic, _TOPICS[name]) for topic, (_, name) in self._senders.items()]

    def set_connected(self, is_connected: bool, now: float) -> None:
        self._is_connected = is_connected
        self._roll_call_ends = now + self._settings.roll_call if is_connected else inf
        for pilot in self._pilots.values():
            pilot.radio.ask_anew()

    def obey(self, goal: Goal, now: float) -> None:
        if (pilot := self._pilots.get(goal.vehicle)) is None:
            self._notify(
                "goal", f"dropped a goal: {unknown('vehicle', goal.vehicle, self._pilots)}"
            )
        elif self._is_in_control:
            pilot.obey(goal, now)

    def hear(self, topic: str, payload: bytes, now: float, retained: bool = False) -> None:
        if topic not in self._senders or not payload:  # an empty one deletes a retained message
            return
        pilot, name = self._senders[topic]
        try:
            if name == "connection":
                connection = inbound.parse(inbound.Connection, payload).connection_state
                pilot.radio.hear_connection(connection, now)
            elif retained:
                return  # it may be of any age
            elif name == "state":
                state = inbound.parse(inbound.State, payload)
                self._positions[pilot.name] = state.position
                pilot.hear(state, now)
                self._met_earlier_orders |= pilot.tracker.is_astray
            elif position := inbound.parse(inbound.Visualization, payload).position:
                self._positions[pilot.name] = position
        except inbound.MalformedError as error:
            self._notify(topic, f"dropped a malformed message on {topic}: {error}")

    def reset(self, vehicle: str, now: float) -> str | None:
        """A person has seen to a vehicle that was out. The answer is why that is refused."""
        pilot = self._pilots[vehicle]
        if not pilot.hindrance and (self._is_in_control or pilot.radio.state):
            return f"{vehicle!r} is in no trouble"
        pilot.reset(now)
        self._unaccounted.discard(vehicle)
        return None

    def clear_loads(self, vehicle: str) -> str | None:
        """A person has emptied a vehicle that may not say so. The answer is why that is refused."""
        pilot = self._pilots[vehicle]
        if goal := pilot.duty.transfer:
            return f"{vehicle!r} is still to {goal.action} {goal.job!r}; stop it and reset it first"
        pilot.duty.cargo.correct((), pilot.tracker.devices)
        return None

    def step(self, now: float) -> Output:
        pilots, output = list(self._pilots.values()), Output()
        if not self._is_in_control:
            self._call_roll(now)
        if self._is_in_control:
            for pilot in pilots:
                pilot.review(now)
            if self._is_connected:
                self._marshal.direct(pilots, now)
                for pilot in pilots:
                    pilot.drive(now)
            output.reports += self._reporter.reports(pilots, now)
        for pilot in pilots if self._is_connected else ():
            is_watched = pilot.book.order or pilot.tracker.is_astray or pilot.tracker.is_lost
            pilot.radio.keep_in_touch(bool(is_watched), now)
            output.messages += pilot.radio.outbox
            pilot.radio.outbox.clear()
        output.notices += self._notices.values()
        self._notices.clear()
        return output

    def memory(self) -> Memory:
        """Not a copy."""
        books = [p.book for p in self._pilots.values() if p.name not in self._unaccounted]
        trips = [trip for trip in self._site.traffic.trips if trip.vehicle not in self._unaccounted]
        return Memory(self._fingerprint, books, trips)

    def alarms(self, now: float) -> list[str]:
        if self._is_in_control:
            return [text for p in self._pilots.values() for text in alarms_of(p, self._site)]
        if now < self._roll_call_ends:
            return []
        return [
            f"{pilot.name!r} may still be driving an earlier order; no vehicle moves until it "
            "reports, or is taken off the lanes and reset"
            for pilot in self._at_large()
        ]

    def waits(self) -> list[str]:
        waits = (wait_of(pilot, self._site) for pilot in self._pilots.values())
        return [wait for wait in waits if wait]

    def whereabouts(self) -> list[Whereabouts]:
        found = (
            whereabouts_of(pilot, self._positions.get(name), self._site)
            for name, pilot in self._pilots.items()
        )
        return [each for each in found if each]

    def _usable(self, memory: Memory, plant: Plant) -> Memory:
        if memory.network != self._fingerprint:
            self._notify("memory", "the network has changed, so the saved orders are set aside")
            return Memory(self._fingerprint)
        vehicles = plant.vehicles_by_id
        books = [book for book in memory.logbooks if book.duty.vehicle in vehicles]
        trips = [trip for trip in memory.trips if trip.vehicle in vehicles]
        return Memory(self._fingerprint, books, trips)

    def _call_roll(self, now: float) -> None:
        """Nothing is released before it is known where every vehicle may be."""
        all_heard = all(pilot.radio.state for pilot in self._pilots.values())
        # An earlier master's last orders may still be on their way.
        states = (self._pilots[name].radio.state for name in self._unaccounted)
        is_settled = all_heard and not any(state and state.order_id for state in states)
        if not (is_settled or now >= self._roll_call_ends) or self._at_large():
            return
        traffic = self._site.traffic
        for pilot, place in zip(self._pilots.values(), self._site.network.parking, strict=False):
            is_free = not any(place in trip.nodes for trip in traffic.trips)
            if pilot.name in self._unaccounted and pilot.trip is None and is_free:
                traffic.place(pilot.name, [place])
        self._unaccounted.clear()
        self._is_in_control = True

    def _at_large(self) -> list[Pilot]:
        """Those not heard that a sign speaks of: a connection never closed, or others' orders."""
        return [
            pilot
            for pilot in self._pilots.values()
            if pilot.name in self._unaccounted
            and pilot.radio.state is None
            and pilot.radio.connection != "OFFLINE"
            and (pilot.radio.connection or self._met_earlier_orders)
        ]

    def _notify(self, key: str, text: str) -> None:
        self._notices[key] = Notice(key, text)
