"""Decides when a vehicle needs a charge, and notices one that does not stop charging."""

from math import inf

from agv_scheduler.vda5050.config.fleet import BatteryThresholds
from agv_scheduler.vda5050.protocol.inbound import StateMessage


class BatteryMonitor:
    """Sets `needs_charge` below the low threshold, and clears it once the vehicle has charged."""

    def __init__(self, thresholds: BatteryThresholds, needs_charge: bool) -> None:
        self.needs_charge = needs_charge
        # When the vehicle was first told to stop the charging that it still reports.
        self.stop_requested_at = inf
        self._thresholds = thresholds
        # The vehicle has reported the start of the charge that it needs, and not yet the end.
        self._has_begun_charge = False

    def follow(self, state: StateMessage) -> bool:
        """Take in the battery's level. Return True if a needed charge begins with this state."""
        if state.charge is None:
            return False
        # The vehicle or its charger may have decided that it has had enough.
        has_ended_charge = self._has_begun_charge and not state.charging
        if state.charge < self._thresholds.low:
            self.needs_charge = True
        elif state.charge >= self._thresholds.resume or has_ended_charge:
            self.needs_charge = False
        if not self.needs_charge:
            self._has_begun_charge = False
        elif state.charging and not self._has_begun_charge:
            self._has_begun_charge = True
            return True
        return False

    def note_stop_request(self, now: float) -> None:
        """Note that the vehicle is being told to stop charging."""
        self.stop_requested_at = min(self.stop_requested_at, now)

    def clear_stop_request(self) -> None:
        """Wait no longer for the vehicle to stop charging."""
        self.stop_requested_at = inf
