"""Build the kernels' table of docks, and each vehicle's first drive on a network."""

import numpy as np

from agv_scheduler.model import Plant, Station
from agv_scheduler.model.dock_visits import DockTimes, dock_times
from agv_scheduler.model.network import TRANSFERS
from agv_scheduler.model.routing import router_for
from agv_scheduler.search.kernels.arrays import DOCKS, Floats
from agv_scheduler.search.kernels.records import Records, new_records


def build_docks(plant: Plant) -> Records:
    """A row for each station. Its docks are numbered from 0, and come first among the places."""
    counts = np.array([_dock_counts(plant, station) for station in plant.stations])
    only_drops, both, only_picks = counts.T
    ends = np.cumsum(counts.sum(axis=1))
    network = plant.network
    times = [dock_times(network)[it.id] if network else DockTimes() for it in plant.stations]
    return new_records(
        DOCKS,
        len(plant.stations),
        first=ends - only_picks - both - only_drops,
        first_for_picks=ends - only_picks - both,
        end_for_drops=ends - only_picks,
        end=ends,
        **dict(zip(DockTimes._fields, np.array(times).T, strict=True)),
    )


def drives_from_node(plant: Plant, node: str, travel: Floats) -> Floats:
    """The drive from a node to each station; infinite where no route leads there."""
    assert plant.network
    network, router = plant.network, router_for(plant.network)
    for index, station in enumerate(plant.stations):
        if node in network.docks_of(station.id):
            row: Floats = travel[index]  # it may hold measured times
            return row
    return np.array(
        [
            max(router.drive_time(node, network.docks_of(it.id, action)) for action in TRANSFERS)
            for it in plant.stations
        ]
    )


def _dock_counts(plant: Plant, station: Station) -> tuple[int, int, int]:
    """How many docks serve only drops, both, and only picks; none where they need no booking."""
    if plant.network:
        drops, picks = (set(plant.network.docks_of(station.id, it)) for it in ("drop", "pick"))
        return len(drops - picks), len(drops & picks), len(picks - drops)
    is_scarce = station.depot and station.docks is not None and station.docks < len(plant.vehicles)
    return 0, (station.docks or 0) if is_scarce else 0, 0
