"""A simulated vehicle's body: where it is, and its battery."""

import cmath
from dataclasses import dataclass

from agv_scheduler.model.roads import roads_of
from agv_scheduler.simulation.clock import Activity, Process
from agv_scheduler.simulation.vda5050.shop import NetworkShop

# A vehicle that stops so near a node is on it, and clear of the lane's other end.
_ON_NODE_METRES = 0.5


@dataclass(frozen=True)
class _Leg:
    origin: complex
    target: complex
    start: float
    seconds: float


class Chassis:
    def __init__(self, vehicle: str, node: str, shop: NetworkShop) -> None:
        self.roads = roads_of(shop.network)
        self.heading = 0.0
        self.charge = 100.0
        self.charge_per_metre = 0.005
        self._vehicle = vehicle
        self._shop = shop
        self._leg: _Leg | None = None
        self._halt = shop.floor.clock.env.event()
        self.put_on(node)

    @property
    def is_driving(self) -> bool:
        return self._leg is not None

    @property
    def point(self) -> complex:
        if (leg := self._leg) is None:
            return self._point
        share = min((self._shop.now - leg.start) / leg.seconds, 1.0) if leg.seconds else 1.0
        return leg.origin + share * (leg.target - leg.origin)

    def distance_to(self, node: str) -> float:
        return abs(self._point_of(node) - self.point)

    def put_on(self, node: str) -> None:
        self._point, self.map = self._point_of(node), self.roads.nodes[node].map
        self._shop.occupy(self._vehicle, [node])

    def halt(self) -> None:
        if self._leg and not self._halt.triggered:
            self._halt.succeed()

    def drive(self, start: str, end: str, loaded: bool) -> Process:
        """Ends on arrival, or at a halt."""
        clock, road = self._shop.floor.clock, self.roads.between(start, end, loaded)
        assert road
        origin, target = self._point, self._point_of(end)
        straight = abs(target - self._point_of(start))
        share = abs(target - origin) / straight if straight else 1.0
        drive = Activity("drive", self._vehicle, "", clock.now, road.seconds * share)
        seconds = self._shop.durations(drive)
        self._leg, self._halt = _Leg(origin, target, clock.now, seconds), clock.env.event()
        self.heading = cmath.phase(target - origin)
        self.charge = max(self.charge - road.length * share * self.charge_per_metre, 0.0)
        self._shop.occupy(self._vehicle, [start, end])
        yield clock.env.timeout(seconds) | self._halt
        self._point, self._leg = self.point, None
        if not self._halt.triggered:
            self.put_on(end)
        elif near := [node for node in (start, end) if self.distance_to(node) <= _ON_NODE_METRES]:
            self._shop.occupy(self._vehicle, near)

    def _point_of(self, node: str) -> complex:
        return complex(self.roads.nodes[node].x, self.roads.nodes[node].y)
