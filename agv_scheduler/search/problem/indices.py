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


def transport_time(plant: Plant, travel: Floats | None = None) -> float:
    """The seconds of a mean drive with a pick and a drop. `travel` begins with the matrix."""
    count, travel = len(plant.stations), travel_matrix(plant) if travel is None else travel
    handling = sum(it.load_time + it.unload_time for it in plant.vehicles) / len(plant.vehicles)
    return float(travel[:count].sum() / max(count * (count - 1), 1) + handling)
