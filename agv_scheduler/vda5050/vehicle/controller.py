"""Gives one vehicle its orders, as far as traffic lets it, and says when it can take none."""

from collections.abc import Callable
from math import inf

from agv_scheduler.dispatch import Availability, AvailabilityReport, Goal
from agv_scheduler.traffic.reservations import Trip
from agv_scheduler.vda5050.config.fleet import Fleet
from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.protocol.inbound import State
from agv_scheduler.vda5050.protocol.order import Action, Order
from agv_scheduler.vda5050.vehicle.connection import Radio
from agv_scheduler.vda5050.vehicle.orders import Site, Tracker

# A vehicle with a low battery that has waited so long to deliver charges meanwhile.
_LONGEST_LOADED_WAIT = 60.0


class Pilot:
    def __init__(
        self,
        tracker: Tracker,
        radio: Radio,
        site: Site,
        fleet: Fleet,
        settings: BridgeSettings,
        new_id: Callable[[], str],
    ) -> None:
        self.tracker, self.radio = tracker, radio
        self.book, self.duty = tracker.book, tracker.book.duty
        self.name = self.duty.vehicle
        # Why it can take no order; empty if it can.
        self.hindrance = ""
        # When it got its goal, and when it last had one.
        self.goal_since = self.busy_at = -inf
        # Whether it has been decided where it waits for its goal's dock.
        self.is_staged = False
        self.reset_at = -inf
        self._site = site
        self._fleet = fleet
        self._settings = settings
        self._new_id = new_id
        self._retry_at = -inf
        self._astray_since = self._told_to_stop_charging_at = inf
        # The scheduler may have withdrawn a saved goal meanwhile. If not, it repeats it.
        if self._can_give_up_goal:
            self.duty.fail("the bridge was restarted")
            self.duty.forget_failure()

    @property
    def _can_give_up_goal(self) -> bool:
        """A pick or drop that has been released may still happen."""
        order, goal = self.book.order, self.duty.open_goal
        return goal is not None and not (order and order.action and order.action.goal == goal.id)

    @property
    def trip(self) -> Trip | None:
        return self._site.traffic.trip_of(self.name)

    @property
    def is_steerable(self) -> bool:
        """Whether its trip may be given another end."""
        order = self.book.order
        is_bound = order is not None and bool(order.action or order.setback)
        return not (self.hindrance or self.tracker.is_astray or is_bound)

    @property
    def is_charging(self) -> bool:
        return self.radio.state is not None and self.radio.state.charging

    def wants_charge(self, now: float) -> bool:
        if not self.book.needs_charge or self.duty.open_goal:
            return False
        return not self.duty.cargo.jobs or now >= self.busy_at + _LONGEST_LOADED_WAIT

    def obey(self, goal: Goal, now: float) -> None:
        if not self.duty.accept(goal):
            return
        self.goal_since = self.busy_at = now
        self.is_staged = False
        if goal.station not in self._site.network.docks:
            self.duty.fail(f"unknown station {goal.station!r}")
        elif goal.action != "move":
            self._device_for(goal)

    def hear(self, state: State, now: float) -> None:
        setbacks = self.book.setbacks
        if self.duty.open_goal or self.busy_at == -inf:
            self.busy_at = now
        self.radio.hear_state(state, now)
        self.tracker.hear(state)
        if self.book.setbacks > setbacks:
            self._retry_at = now + self._settings.resend_period
        self._astray_since = min(self._astray_since, now) if self.tracker.is_astray else inf
        if not state.charging:
            self._told_to_stop_charging_at = inf

    def reset(self, now: float) -> None:
        self.duty.fail("it was reset")
        self.reset_at = now
        self.book.order, self.book.setbacks, self.book.setback = None, 0, ""
        self._told_to_stop_charging_at = inf
        self._site.traffic.remove(self.name)
        if self.radio.state and now < self.radio.silent_from:
            self.tracker.hear(self.radio.state)

    def review(self, now: float) -> None:
        """Take the vehicle out of the traffic and its work, or bring it back."""
        before, self.hindrance = self.hindrance, self._hindrance(now)
        # Also as it comes back, since the scheduler may have withdrawn the goal meanwhile.
        if (cause := self.hindrance or before) and self._can_give_up_goal:
            self.duty.fail(f"it {cause}")
        trip = self.trip
        if not self.hindrance:
            if before:
                self.duty.forget_failure()
            if trip:
                trip.halted = False
            return
        if trip and not trip.halted:
            self._site.traffic.halt(trip)

    def availability(self) -> AvailabilityReport:
        if self.hindrance:
            return AvailabilityReport(self.name, Availability.UNAVAILABLE, f"it {self.hindrance}")
        if not self.book.needs_charge:
            return AvailabilityReport(self.name, Availability.AVAILABLE)
        is_busy = self.duty.open_goal or self.duty.cargo.jobs
        level = Availability.FINISHING if is_busy else Availability.UNAVAILABLE
        reason = "it is charging" if self.is_charging else "its battery is low"
        return AvailabilityReport(self.name, level, reason)

    def drive(self, now: float) -> None:
        state, order, trip = self.radio.state, self.book.order, self.trip
        if state is None or not state.is_automatic or self.radio.is_offline:
            return
        if self.tracker.is_astray or (order and order.setback):
            # Without nodes it may only be busy with an instant action.
            is_overdue = now >= self._astray_since + self._settings.poll_period
            if not state.is_idle and (order or state.node_states or is_overdue):
                self.radio.ask("cancelOrder", now)
        elif order and not order.echoed:
            if self.radio.is_ignored:
                order.setback = "ignored an order"
            else:
                self.radio.repeat_order(order, now)
        elif trip is None or self.hindrance or now < self._retry_at:
            return
        elif order and order.action:
            # Some vehicles keep the action running for as long as they charge.
            if order.action.type == "startCharging" and not self.wants_charge(now):
                self._stop_charging(state, now)
        elif state.emergency_stop == "NONE" and not state.field_violation:
            if order:
                self._extend(order, trip, state, now)
            else:
                self._begin(trip, state, now)

    def _hindrance(self, now: float) -> str:
        state, book = self.radio.state, self.book
        if state is None:
            return "has not reported yet"
        if now >= self.radio.silent_from:
            return "is offline" if self.radio.is_offline else "is silent"
        if not state.is_automatic:
            return f"is in the mode {state.operating_mode[:20]!r}"
        for error in state.errors:
            if error.error_level == "FATAL":
                return f"has the fatal error {error}"
        if state.emergency_stop in ("MANUAL", "REMOTE"):
            return "has an emergency stop"
        if state.paused:
            return "is paused"
        if self.tracker.is_lost and not self.tracker.is_astray:
            return "is on no known node or lane"
        if book.setbacks >= self._settings.order_attempts:
            return f"{book.setback}, {book.setbacks} times in a row"
        if now >= self._astray_since + self._settings.silence_timeout:
            return "keeps an order that was cancelled"
        if now >= self._told_to_stop_charging_at + self._settings.silence_timeout:
            return "does not stop charging"
        return ""

    def _begin(self, trip: Trip, state: State, now: float) -> None:
        if len(trip.nodes) == 1 and not self._has_errand(trip, now):
            return
        if self._stop_charging(state, now):
            return
        held_before = trip.held
        self._site.traffic.grant(trip, self._settings.base_length)
        if trip.held == 1 and len(trip.nodes) > 1:
            return
        self.book.order = Order(
            id=self._new_id(),
            loaded=bool(self.duty.cargo.jobs),
            base=trip.nodes[: trip.held],
            horizon=trip.nodes[trip.held :],
            offset=self._site.locator.offset(state, trip.nodes[0]),
            held_before=held_before,
        )
        self._send(self.book.order, trip, state, now, has_new_end=True)

    def _extend(self, order: Order, trip: Trip, state: State, now: float) -> None:
        held = trip.held
        self._site.traffic.grant(trip, self._settings.base_length)
        released, horizon = trip.nodes[held : trip.held], trip.nodes[trip.held :]
        if released or horizon != order.horizon:
            order.extend(released, horizon)
            self._send(order, trip, state, now, has_new_end=bool(released))

    def _send(self, order: Order, trip: Trip, state: State, now: float, has_new_end: bool) -> None:
        # A node that is already released cannot get an action; that takes an order of its own.
        if has_new_end and not order.horizon and self._has_errand(trip, now):
            order.action = self._action()
        order.note_errors(state)
        self.radio.send_order(order, now)

    def _has_errand(self, trip: Trip, now: float) -> bool:
        network = self._site.network
        if goal := self.duty.transfer:
            return trip.end == network.docks[goal.station]
        can_charge = trip.end in (network.chargers or network.parking)
        return can_charge and self.wants_charge(now) and not self.is_charging

    def _action(self) -> Action | None:
        if (goal := self.duty.transfer) is None:
            return Action(self._new_id(), "startCharging", {})
        if (device := self._device_for(goal)) is None:
            return None
        parameters = {**self._fleet.parameters_at(goal.station), "loadId": goal.job}
        if device:
            parameters["lhd"] = device
        return Action(self._new_id(), goal.action, parameters, goal.id)

    def _device_for(self, goal: Goal) -> str | None:
        """Fails the goal if there is none."""
        if goal.action == "pick" and goal.job in self.duty.cargo.jobs:
            self.duty.fail(f"{goal.job!r} is on board already")
            return None
        device = self.duty.device_for(goal, self.tracker.devices)
        if device is None:
            is_pick = goal.action == "pick"
            self.duty.fail("it has no room" if is_pick else f"{goal.job!r} is not on board")
        return device

    def _stop_charging(self, state: State, now: float) -> bool:
        """Whether there is any to stop. A vehicle takes no order while it charges."""
        if state.charging:
            self._told_to_stop_charging_at = min(self._told_to_stop_charging_at, now)
            self.radio.ask("stopCharging", now)
        return state.charging
