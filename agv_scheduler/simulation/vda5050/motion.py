"""Where a simulated vehicle really is, and how it drives a lane."""

import cmath
from dataclasses import dataclass

from agv_scheduler.model.drives import Drive
from agv_scheduler.model.routing import router_for
from agv_scheduler.simulation.shop.clock import Activity, Process
from agv_scheduler.simulation.vda5050.battery import SimulatedBattery
from agv_scheduler.simulation.vda5050.shop import NetworkShop

# A vehicle that stops so near a node is on it, and clear of the lane's other end.
_ON_NODE_METRES = 0.5
# In metres a second, off the lanes.
_APPROACH_SPEED = 0.2


@dataclass(frozen=True)
class _LaneDrive:
    """A drive along one lane, at constant speed."""

    origin: complex
    target: complex
    start: float
    seconds: float


class VehicleMotion:
    """Moves a vehicle in straight lines, and tells the shop which nodes it takes up."""

    def __init__(
        self, vehicle: str, node: str, shop: NetworkShop, battery: SimulatedBattery
    ) -> None:
        self.router = router_for(shop.network)
        self.heading = 0.0
        self._vehicle = vehicle
        self._shop = shop
        self._battery = battery
        self._drive: _LaneDrive | None = None
        self._halt = shop.clock.env.event()
        # The last node that it was on, and when it left that.
        self._node = shop.start_nodes[vehicle] = node
        self._left_at: float | None = None
        self.put_on(node)

    @property
    def is_driving(self) -> bool:
        """Whether the vehicle is moving."""
        return self._drive is not None

    @property
    def point(self) -> complex:
        """The vehicle's position at this moment, as x + iy."""
        if (drive := self._drive) is None:
            return self._point
        share = min((self._shop.now - drive.start) / drive.seconds, 1.0) if drive.seconds else 1.0
        return drive.origin + share * (drive.target - drive.origin)

    def distance_to(self, node: str) -> float:
        """Return the straight distance to a node, in metres."""
        return abs(self._point_of(node) - self.point)

    def put_on(self, node: str) -> None:
        """Put the vehicle on a node at once, as a person who drives it by hand would."""
        if node != self._node:
            self._shop.drives = None
        self._node, self._left_at = node, None
        self._point, self.map = self._point_of(node), self.router.nodes[node].map
        self._shop.occupy(self._vehicle, [node])

    def halt(self) -> None:
        """Stop the vehicle where it is."""
        if self._drive and not self._halt.triggered:
            self._halt.succeed()

    def drive(self, start: str, end: str, loaded: bool) -> Process:
        """Drive the lane from `start` to `end`. The process ends on arrival, or at a halt.

        From a temporary node, which the network does not have, it creeps straight to `end`.
        """
        clock, origin, target = self._shop.clock, self._point, self._point_of(end)
        if start in self.router.nodes:
            edge = self.router.between(start, end, loaded)
            assert edge
            straight = abs(target - self._point_of(start))
            share = abs(target - origin) / straight if straight else 1.0
            metres, nominal_seconds = edge.length * share, edge.seconds * share
        else:
            start, metres = end, abs(target - origin)
            nominal_seconds = metres / _APPROACH_SPEED
        activity = Activity("drive", self._vehicle, "", clock.now, nominal_seconds)
        seconds = clock.durations(activity)
        self._drive, self._halt = _LaneDrive(origin, target, clock.now, seconds), clock.env.event()
        self.heading = cmath.phase(target - origin)
        self._battery.drain(metres)
        if self._left_at is None:
            self._left_at = clock.now
        self._shop.occupy(self._vehicle, [start, end])
        yield clock.env.timeout(seconds) | self._halt
        self._point, self._drive = self.point, None
        if not self._halt.triggered:
            self._record_drive(end)
            self.put_on(end)
        elif near := [node for node in (start, end) if self.distance_to(node) <= _ON_NODE_METRES]:
            self._record_drive(near[-1])
            self._shop.occupy(self._vehicle, near)

    def _record_drive(self, end: str) -> None:
        """Add the lane to the trace. A drive that was halted on the way counts as one slow one."""
        if end != self._node and self._shop.drives is not None:
            keys = {"vehicle": self._vehicle, "from": self._node, "to": end}
            times = {"start": self._left_at, "end": self._shop.now}
            self._shop.drives.append(Drive.model_validate(keys | times))
        self._node, self._left_at = end, None

    def _point_of(self, node: str) -> complex:
        return complex(self.router.nodes[node].x, self.router.nodes[node].y)
