"""What one vehicle's states mean for its order, its goal and the nodes that it holds."""

from dataclasses import dataclass

from agv_scheduler.dispatch import GoalStatus
from agv_scheduler.model.network import Network
from agv_scheduler.traffic.map_matching import Locator
from agv_scheduler.traffic.reservations import Traffic
from agv_scheduler.vda5050.config.fleet import Battery
from agv_scheduler.vda5050.persistence.snapshot import Logbook
from agv_scheduler.vda5050.protocol.inbound import ENDED, State
from agv_scheduler.vda5050.protocol.order import Action, Order


@dataclass(frozen=True)
class Site:
    """What all vehicles share."""

    network: Network
    traffic: Traffic
    locator: Locator
    battery: Battery


class Tracker:
    def __init__(self, book: Logbook, devices: tuple[str, ...], site: Site) -> None:
        self.book = book
        self.devices = devices
        # Its last state could not be matched to the network.
        self.is_lost = False
        # It is busy with an order that the bridge did not give, or has given up.
        self.is_astray = False
        # It has reported the start of its charging, and not yet the end.
        self.is_charging = False
        self._site = site
        self._vehicle = book.duty.vehicle

    def hear(self, state: State) -> None:
        book = self.book
        # A vehicle that is starting up may say anything.
        if state.operating_mode == "STARTUP":
            return
        if state.has_cleared_orders:
            book.setbacks, book.setback = 0, ""  # a person is seeing to it
        # During a transfer, and in the state that ends it, the loads may be either way.
        was_handling = self._is_handling()
        if book.order:
            self._follow(book.order, state)
        if book.order is None:
            self._find(state)
        if not was_handling:
            self._correct_cargo(state)
        elif book.order is None and (goal := book.duty.transfer):
            # The order is gone, and the next one must not do the same again.
            if goal.action == "pick" and book.duty.cargo.shows("pick", state.loads):
                book.duty.fail("it lost its order, and has one load more")
            self._correct_cargo(state)
        self._watch_battery(state)

    def _correct_cargo(self, state: State) -> None:
        duty = self.book.duty
        duty.cargo.correct(state.loads, self.devices)
        goal = duty.transfer
        is_gone = goal is not None and goal.action == "drop" and goal.job not in duty.cargo.jobs
        # The scheduler would take a part that is gone at its goal's station for dropped there.
        if goal and is_gone and duty.station == goal.station:
            dock = self._site.network.docks[goal.station]
            duty.station = self._nearest_station([dock], but=goal.station)

    def _is_handling(self) -> bool:
        action = self.book.order.action if self.book.order else None
        return action is not None and self._is_open(action)

    def _is_open(self, action: Action) -> bool:
        goal = self.book.duty.transfer
        return goal is not None and goal.id == action.goal

    def _follow(self, order: Order, state: State) -> None:
        traffic = self._site.traffic
        if (trip := traffic.trip_of(self._vehicle)) and (passed := order.follow(state)):
            traffic.advance(trip, passed)
        if order.action and self._is_open(order.action):
            self._follow_transfer(order.action, state)
        if not order.setback and (error := order.rejection(state)):
            order.setback = f"{'gave up' if order.echoed else 'rejected'} an order: {error}"
        if self._is_over(order, state):
            self._close(order, state)

    def _follow_transfer(self, action: Action, state: State) -> None:
        duty, shown = self.book.duty, state.action(action.id)
        if shown is None or shown.action_status == "WAITING":
            return
        if shown.action_status == "FINISHED":
            duty.finish(action.parameters.get("lhd", ""))
        elif shown.action_status == "FAILED":
            duty.fail(f"the {action.type} failed: {_cause(action, state)}")
        else:
            duty.status = GoalStatus.TRANSFERRING

    def _is_over(self, order: Order, state: State) -> bool:
        is_ours = state.order_id == order.id
        if not state.is_idle:
            # Before it takes an order, a vehicle may still be busy with an instant action.
            return not is_ours and (order.taken or bool(state.node_states))
        if state.has_cleared_orders:
            return True
        if state.driving:
            return False
        if order.setback or (order.echoed if is_ours else order.taken):
            return True
        if is_ours:
            return False
        # It may have taken the order, carried out some of it and restarted, all unheard.
        spot = self._site.locator.locate(state, order.base)
        has_moved = bool(spot) and spot != order.base[: len(spot)]
        return has_moved or self._loads_show(order, state)

    def _loads_show(self, order: Order, state: State) -> bool:
        """Whether the order's transfer was done, going by the loads of a vehicle at the dock."""
        action = order.action
        # A vehicle that still shows the order before cannot have done it; its loads may lag.
        if not (action and self._is_open(action)) or (state.order_id and not order.taken):
            return False
        is_at_dock = self._site.locator.locate(state, order.base) == order.base[-1:]
        return is_at_dock and self.book.duty.cargo.shows(action.type, state.loads)

    def _close(self, order: Order, state: State) -> None:
        book, duty, action = self.book, self.book.duty, order.action
        shown = state.action(action.id) if action else None
        has_ended = order.reached == len(order.base) - 1 and not order.horizon and order.echoed
        if action and not (shown and shown.action_status in ENDED):
            has_ended = False
        if action and self._is_open(action):
            # Its action's state is gone, so only the loads can tell.
            if self._loads_show(order, state):
                duty.finish(action.parameters.get("lhd", ""))
            elif state.loads is None and duty.status is GoalStatus.TRANSFERRING:
                duty.fail(f"it lost its order during the {action.type}, and lists no loads")
            else:
                duty.status = GoalStatus.DRIVING
        if action and action.type == "startCharging" and has_ended and not state.charging:
            has_ended, order.setback = False, f"failed to charge: {_cause(action, state)}"
        if has_ended:
            book.setbacks, book.setback = 0, ""
        elif not state.has_cleared_orders:
            book.setbacks += 1
            book.setback = order.setback or "lost an order"
        if order.setback and not order.taken:
            self._site.traffic.place(self._vehicle, order.base[: order.held_before])
        book.order = None

    def _find(self, state: State) -> None:
        site, duty = self._site, self.book.duty
        trip = site.traffic.trip_of(self._vehicle)
        released = [node.node_id for node in state.node_states if node.released]
        ahead = [node for node in released if node in site.traffic.roads.nodes]
        held = trip.nodes[: trip.held] if trip else []
        spot = site.locator.locate(state, [state.last_node_id, *ahead] if ahead else held)
        self.is_astray = not state.is_idle or (state.driving and state.is_automatic)
        self.is_lost = not spot
        if self.is_astray:
            # It may drive on to the end of its base, whatever it is told.
            spot = list(dict.fromkeys([*(spot or held), *ahead]))
        if spot and not (self.is_astray and set(spot) <= set(held)):
            site.traffic.place(self._vehicle, spot)
        if not duty.station and not self.is_astray:
            duty.station = self._nearest_station(spot)

    def _nearest_station(self, spot: list[str], but: str = "") -> str:
        docks, roads = self._site.network.docks, self._site.traffic.roads
        return min(
            (name for name in docks if name != but),
            key=lambda name: roads.time_to(spot[-1], docks[name], False) if spot else 0,
            default=but,
        )

    def _watch_battery(self, state: State) -> None:
        book, battery = self.book, self._site.battery
        if state.charge is None:
            return
        if state.charge < battery.low:
            book.needs_charge = True
        # The vehicle or its charger may have decided that it has had enough.
        elif state.charge >= battery.resume or (self.is_charging and not state.charging):
            book.needs_charge = False
        if not book.needs_charge:
            self.is_charging = False
        elif state.charging and not self.is_charging:
            self.is_charging, book.setbacks, book.setback = True, 0, ""


def _cause(action: Action, state: State) -> str:
    errors = (error for error in state.errors if action.id in error.references.values())
    shown = state.action(action.id)
    if error := next(errors, None):
        return str(error)
    return repr(shown.result[:200]) if shown and shown.result else "it gives no cause"
