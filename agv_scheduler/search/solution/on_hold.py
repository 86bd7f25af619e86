"""Find the steps of a schedule that wait for something that is out of order to return."""

import numpy as np

from agv_scheduler.search.kernels.arrays import PICK, RUN, Flags, Floats, Genome, Tables
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.steps import is_transfer, stations_of, vehicles_of


def find_steps_on_hold(tables: Tables, genome: Genome, starts: Floats) -> Flags:
    """Flag the steps that wait for the return, and picks that would only clog a vehicle until then.

    A pick whose drop is on hold still goes ahead if other steps that go ahead come after it on
    its vehicle or at its station, since it may be what makes way for them.
    """
    is_on_hold: Flags = waits_for_return(starts)
    if not is_on_hold.any():
        return is_on_hold
    steps, assignments = tables.steps[genome.order], genome.assignments
    goes_ahead = ~is_on_hold & (is_transfer(steps, assignments) | (steps["kind"] == RUN))
    jobs, kinds = steps["job"].tolist(), steps["kind"].tolist()
    stations = stations_of(steps, assignments).tolist()
    vehicles = vehicles_of(steps, assignments).tolist()
    jobs_that_move_on = set[int]()
    needed_stations, needed_vehicles = set[int](), set[int]()
    for position in np.flatnonzero(goes_ahead)[::-1].tolist():
        job, kind, station = jobs[position], kinds[position], stations[position]
        makes_way = station in needed_stations or vehicles[position] in needed_vehicles
        if kind == PICK and job not in jobs_that_move_on and not makes_way:
            # With the skipped steps behind it.
            is_on_hold[position:] |= steps["job"][position:] == job
            continue
        jobs_that_move_on.add(job)
        needed_stations.add(station)
        if kind != RUN:
            needed_vehicles.add(vehicles[position])
    return is_on_hold
