"""All that a restarted bridge must know, since what was released cannot be taken back."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from agv_scheduler.model.network import Network
from agv_scheduler.traffic.trip import Trip
from agv_scheduler.vda5050.vehicle.snapshot import VehicleSnapshot


@dataclass(frozen=True)
class BridgeSnapshot:
    """The vehicles that the bridge has accounted for, and their trips."""

    # Orders and trips mean nothing on another network.
    network_fingerprint: str
    vehicles: Sequence[VehicleSnapshot] = ()
    trips: Sequence[Trip] = ()


def fingerprint(network: Network) -> str:
    """Hash the network's node names, lane ends and berths, but not its speeds.

    State files hold the result, so the same network must give the same one in every release.
    """
    shape: tuple[object, ...] = (
        sorted(node.id for node in network.nodes),
        sorted((lane.start, lane.end, lane.one_way, lane.only or "") for lane in network.lanes),
        sorted((station, dock) for dock, station in network.stations_by_dock.items()),
        sorted(network.berths),
    )
    if network.clearance:  # then the geometry decides who has to wait for whom
        points = sorted(
            (node.id, node.x, node.y, node.map or network.map) for node in network.nodes
        )
        curves = sorted(
            (lane.start, lane.end, lane.length) for lane in network.lanes if lane.length
        )
        shape += (network.clearance, points, curves)
    return hashlib.sha256(ascii(shape).encode()).hexdigest()
