"""Works out what a vehicle's state means for its order, its goal, its loads and its battery."""

from agv_scheduler.dispatch import GoalStatus
from agv_scheduler.model.network import Network
from agv_scheduler.vda5050.protocol.inbound import StateMessage
from agv_scheduler.vda5050.protocol.order import Order
from agv_scheduler.vda5050.vehicle.battery import BatteryMonitor
from agv_scheduler.vda5050.vehicle.goals import WITHDRAWN, GoalTracker
from agv_scheduler.vda5050.vehicle.loads import LoadTracker
from agv_scheduler.vda5050.vehicle.locator import VehicleLocator
from agv_scheduler.vda5050.vehicle.orders import OrderManager


class ProgressTracker:
    """Follows one vehicle through its states, and ends its order and its goal as they show."""

    def __init__(
        self,
        network: Network,
        goals: GoalTracker,
        loads: LoadTracker,
        orders: OrderManager,
        locator: VehicleLocator,
        battery: BatteryMonitor,
    ) -> None:
        self._network, self._goals, self._loads = network, goals, loads
        self._orders, self._locator, self._battery = orders, locator, battery

    def apply_state(self, state: StateMessage) -> None:
        """Take in a state."""
        # A vehicle that is starting up may say anything.
        if state.operating_mode == "STARTUP":
            return
        if state.has_cleared_orders:
            self._orders.forget_failures()  # a person is seeing to it
        # During a transfer, and in the state that ends it, the loads may be either way.
        was_transfer_released = self._goals.is_served_by(self._orders.action)
        if self._orders.order:
            self._follow_order(self._orders.order, state)
        if self._orders.order is None:
            nodes = self._locator.locate(state)
            if not self._goals.station and not self._locator.has_untracked_order:
                self._goals.set_station(self._locator.nearest_station(nodes))
        if not was_transfer_released:
            self._reconcile_loads(state)
        elif self._orders.order is None and (goal := self._goals.open_transfer):
            # The order is gone, and the next one must not do the same again.
            if goal.action == "pick" and self._loads.shows_transfer("pick", state.loads):
                self._goals.fail("it lost its order, and has one load more")
            self._reconcile_loads(state)
        has_begun_charge = self._battery.follow(state)
        if has_begun_charge:
            self._orders.forget_failures()

    def _follow_order(self, order: Order, state: StateMessage) -> None:
        action = order.action
        self._orders.follow(state)
        serves_goal = self._goals.is_served_by(action)
        if action and serves_goal:
            self._goals.follow_transfer(action, state)
        if not (order.is_over(state) or self._was_lost_unheard(order, state)):
            self._keep_to_base(order, state)
            return
        if action and self._goals.is_served_by(action):
            # The action's state is gone, so only the loads can tell.
            if self._loads_show_transfer(order, state):
                self._goals.finish(action.device)
            elif self._orders.is_withdrawn:
                self._goals.fail(WITHDRAWN)
            else:
                self._goals.retry_transfer(action, state)
        self._orders.close(state, serves_goal and self._goals.status is GoalStatus.DONE)

    def _keep_to_base(self, order: Order, state: StateMessage) -> None:
        """Give up the order of a vehicle that is elsewhere. Once it has stopped, it is located."""
        # A state that came late shows the vehicle on nodes that it has passed.
        is_late = state.last_node_sequence_id < 2 * order.last_node_index
        if order.failure or state.order_id != order.id or is_late or not state.is_automatic:
            return
        if nodes := self._locator.nodes_outside_base(state):
            order.give_up(f"left its base, and was at {' to '.join(map(repr, nodes))}")

    def _was_lost_unheard(self, order: Order, state: StateMessage) -> bool:
        """Say whether the vehicle took the order, did some of it and restarted, all unheard."""
        if not state.is_idle or state.driving or state.order_id == order.id:
            return False
        nodes = self._locator.match(state, order.base)
        has_moved = bool(nodes) and nodes != order.base[: len(nodes)]
        return has_moved or self._loads_show_transfer(order, state)

    def _loads_show_transfer(self, order: Order, state: StateMessage) -> bool:
        """Say whether the order's transfer was done, by the loads of a vehicle at the dock."""
        if order.action is None or not self._goals.is_served_by(order.action):
            return False
        # A vehicle that still shows the order before cannot have done it; its loads may lag.
        if state.order_id and not order.is_accepted:
            return False
        is_at_dock = self._locator.match(state, order.base) == order.base[-1:]
        return is_at_dock and self._loads.shows_transfer(order.action.type, state.loads)

    def _reconcile_loads(self, state: StateMessage) -> None:
        self._loads.reconcile(state.loads)
        goal = self._goals.open_transfer
        is_gone = goal is not None and goal.action == "drop" and goal.job not in self._loads.jobs
        # The scheduler would take a part that is gone at its goal's station for dropped there.
        if goal and is_gone and self._goals.station == goal.station:
            docks = self._network.docks_of(goal.station)
            self._goals.set_station(self._locator.nearest_station(docks, other_than=goal.station))
