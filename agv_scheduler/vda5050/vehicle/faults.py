"""Works out why a vehicle can take no order."""

from agv_scheduler.vda5050.config.settings import BridgeSettings
from agv_scheduler.vda5050.vehicle.battery import BatteryMonitor
from agv_scheduler.vda5050.vehicle.connection import VehicleConnection
from agv_scheduler.vda5050.vehicle.locator import VehicleLocator
from agv_scheduler.vda5050.vehicle.orders import OrderManager
from agv_scheduler.vda5050.vehicle.standstill import StandstillMonitor, cause_of_standstill


class FaultMonitor:
    """Looks at all that the bridge knows of one vehicle for a fault."""

    def __init__(
        self,
        connection: VehicleConnection,
        locator: VehicleLocator,
        orders: OrderManager,
        battery: BatteryMonitor,
        settings: BridgeSettings,
    ) -> None:
        self.standstill = StandstillMonitor()
        self._connection, self._locator, self._orders = connection, locator, orders
        self._battery, self._settings = battery, settings

    def fault(self, now: float) -> str:
        """Return the vehicle's fault, such as "is paused"; empty if it has none."""
        if fault := self._fault_other_than_standstill(now):
            self.standstill.restart()
        elif now >= self.standstill.since + self._settings.blocked_timeout:
            assert self._connection.state
            return f"is blocked: {cause_of_standstill(self._connection.state)}"
        return fault

    def _fault_other_than_standstill(self, now: float) -> str:
        state, timeout = self._connection.state, self._settings.silence_timeout
        if state is None:
            return "has not reported yet"
        if now >= self._connection.silent_from:
            return "is offline" if self._connection.is_offline else "is silent"
        if not state.is_automatic:
            return f"is in the mode {state.operating_mode[:20]!r}"
        for error in state.errors:
            if error.error_level == "FATAL":
                return f"has the fatal error {error}"
        if state.emergency_stop in ("MANUAL", "REMOTE"):
            return "has an emergency stop"
        if state.paused:
            return "is paused"
        if self._locator.is_off_network and not self._locator.has_untracked_order:
            return "is on no known node or lane"
        if self._orders.failed_orders >= self._settings.order_attempts:
            return f"{self._orders.last_failure}, {self._orders.failed_orders} times in a row"
        if now >= self._locator.untracked_since + timeout:
            return "keeps an order that was cancelled"
        if now >= self._battery.stop_requested_at + timeout:
            return "does not stop charging"
        return ""
