"""Find the steps of a schedule that wait for something that is out of order to return."""

import numpy as np

from agv_scheduler.search.kernels.arrays import DROP, PICK, RUN, Flags, Floats, Genome, Tables
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.steps import is_transfer, stations_of


def find_steps_on_hold(tables: Tables, genome: Genome, starts: Floats) -> Flags:
    """Flag the steps that wait for the return, and picks that would only clog a vehicle until then.

    A pick whose drop is on hold still goes ahead if other steps that go ahead come after it on
    its vehicle or at its station, since it may be what makes way for them.
    """
    is_on_hold: Flags = waits_for_return(starts)
    if not is_on_hold.any():
        return is_on_hold
    steps, assignments = tables.steps[genome.order], genome.assignments
    drops_on_hold = set(steps["stage"][is_on_hold & (steps["kind"] == DROP)].tolist())
    goes_ahead = ~is_on_hold & (is_transfer(steps, assignments) | (steps["kind"] == RUN))
    stages, kinds = steps["stage"].tolist(), steps["kind"].tolist()
    stations, vehicles = stations_of(steps, assignments).tolist(), assignments["vehicle"].tolist()
    needed_stations, needed_vehicles = set[int](), set[int]()
    for position in np.flatnonzero(goes_ahead)[::-1].tolist():
        stage, kind, station = stages[position], kinds[position], stations[position]
        makes_way = station in needed_stations or vehicles[stage] in needed_vehicles
        if kind == PICK and stage in drops_on_hold and not makes_way:
            is_on_hold[position] = True
            continue
        needed_stations.add(station)
        if kind != RUN:
            needed_vehicles.add(vehicles[stage])
    return is_on_hold
