"""The numbers by which arrays know stations and vehicles, and the travel times between them."""

from collections.abc import Iterable

import numpy as np

from agv_scheduler.model import Plant, Station, Vehicle
from agv_scheduler.search.kernels.arrays import Floats


def index_by_id(items: Iterable[Station | Vehicle]) -> dict[str, int]:
    """Number the plant's stations, or its vehicles, in the order in which it lists them."""
    return {item.id: index for index, item in enumerate(items)}


def travel_matrix(plant: Plant) -> Floats:
    """The travel time from each station, by row, to each station."""
    names = [station.id for station in plant.stations]
    return np.array([[plant.drive_time(a, b) for b in names] for a in names], np.float64)
