"""Which steps of a schedule wait for something that is out of order to return."""

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.impairment import HORIZON
from agv_scheduler.search.kernels.layout import DROP, PICK, RUN, Floats, Genome, Tables


def steps_on_hold(tables: Tables, genome: Genome, starts: Floats) -> NDArray[np.bool_]:
    """Those beyond the horizon, and picks that would only clog a vehicle until then.

    A pick whose drop is on hold still goes ahead if other steps that go ahead come after it on
    its vehicle or at its station, since it may be what makes way for them.
    """
    is_held: NDArray[np.bool_] = starts >= HORIZON
    if not is_held.any():
        return is_held
    steps = tables.steps[genome.order]
    held_drops = set(steps["stage"][is_held & (steps["kind"] == DROP)].tolist())
    places = genome.assignments["station"].tolist()
    vehicles = genome.assignments["vehicle"].tolist()
    busy_stations, busy_vehicles = set[int](), set[int]()
    for position in np.flatnonzero(~is_held)[::-1].tolist():
        _, stage, kind, _ = steps[position].item()
        if kind != RUN and places[stage] == places[stage - 1]:
            continue
        station = places[stage - (kind == PICK)]
        makes_way = station in busy_stations or vehicles[stage] in busy_vehicles
        if kind == PICK and stage in held_drops and not makes_way:
            is_held[position] = True
            continue
        busy_stations.add(station)
        if kind != RUN:
            busy_vehicles.add(vehicles[stage])
    return is_held
