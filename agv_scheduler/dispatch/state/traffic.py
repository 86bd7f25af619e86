"""What the dispatcher knows of a vehicle from the traffic control that guides it."""

from math import inf

from agv_scheduler.dispatch.protocol.events import TrafficReport
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.watchdog import Watchdog
from agv_scheduler.model import Plant
from agv_scheduler.model.routing import router_for


class TrackedTraffic:
    """One vehicle's place on the network, and whether it stands in a queue."""

    def __init__(self, plant: Plant, settings: DispatchSettings) -> None:
        self.watchdog = Watchdog(settings)
        self._report: TrafficReport | None = None
        self._reported_at = 0.0
        self._network = plant.network
        self._router = router_for(plant.network) if plant.network else None

    @property
    def is_guided(self) -> bool:
        """Whether traffic control finds the vehicle its places to wait, so it needs no moves."""
        return self._report is not None and not self.watchdog.is_silent

    @property
    def node(self) -> str | None:
        """The first node at which the vehicle can change course; None if that is not known."""
        return self._report.node or None if self._report and self.is_guided else None

    @property
    def on_node_at(self) -> float:
        """When the vehicle is expected on that node."""
        return self._reported_at + self._report.seconds_to_node if self._report else 0.0

    @property
    def is_queueing(self) -> bool:
        """Whether the vehicle waits for others that are on the move."""
        return self._report is not None and self._report.is_queueing and self.is_guided

    @property
    def held_up_by(self) -> str:
        """The vehicle with a fault that closes this one's way; empty if there is none."""
        return self._report.held_up_by if self._report and self.is_guided else ""

    def has_dock(self, station: str, action: str) -> bool:
        """Whether the vehicle is on a dock for this transfer, or has been let onto one."""
        return self._network is not None and self.node in self._network.docks_of(station, action)

    def knows(self, node: str) -> bool:
        """Whether the plant's network has a node."""
        return self._router is not None and node in self._router.nodes

    def apply_report(self, report: TrafficReport, now: float) -> bool:
        """Take in a report, and say whether the vehicle has come on since the last one."""
        has_moved = self._report is None or self._report.node != report.node
        self._report, self._reported_at = report, now
        return has_moved

    def arrival_time(self, station: str, action: str, now: float) -> float | None:
        """When the vehicle can be at a dock of the station by the quickest route, if known."""
        if (node := self.node) is None or self._network is None or self._router is None:
            return None
        seconds = self._router.drive_time(node, self._network.docks_of(station, action))
        return max(self.on_node_at, now) + seconds if seconds < inf else None

    def shift_times(self, seconds: float) -> None:
        """Shift the times along with a step of the clock."""
        self._reported_at += seconds
        self.watchdog.forget_stamp()
