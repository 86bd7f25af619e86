"""A simulated vehicle's battery."""

from dataclasses import dataclass

# In per cent.
_FULL = 100.0


@dataclass
class SimulatedBattery:
    """Holds a charge in per cent, which driving uses up."""

    charge: float = _FULL
    is_charging: bool = False
    use_per_metre: float = 0.005

    def drain(self, metres: float) -> None:
        """Use up the charge for a drive of that length."""
        self.charge = max(self.charge - metres * self.use_per_metre, 0.0)

    def add(self, per_cent: float) -> None:
        """Add charge, and stop charging once the battery is full."""
        self.charge = min(self.charge + per_cent, _FULL)
        self.is_charging = self.charge < _FULL
