"""Sort a genome's order, so that steps near in the order are near in time."""

from agv_scheduler.search.kernels.arrays import (
    NEVER,
    PICK,
    RUN,
    DecoderState,
    Floats,
    Genome,
    Tables,
)
from agv_scheduler.search.kernels.assignments import is_skipped, vehicle_of
from agv_scheduler.search.kernels.decoder import step_start
from agv_scheduler.search.kernels.jit import section


@section
def sort_by_time(
    tables: Tables, state: DecoderState, genome: Genome, keys: Floats, latest: Floats
) -> None:
    """Sort an order that has been decoded into `state` by time, which changes no time.

    Where a station puts no order on its transfers, a drop and its run go as early as their job,
    vehicle and machine allow, so that a leg stays in one piece and moves as one. `keys` has a slot
    for each step, and `latest` one for each vehicle, station and job.
    """
    order, assignments = genome.order, genome.assignments
    first_station, first_job = len(state.vehicles), len(state.vehicles) + len(state.stations)
    for slot in range(len(latest)):
        latest[slot] = -NEVER
    for position in range(len(order)):
        index = order[position]
        step, key = tables.steps[index], step_start(tables, state, assignments, index)
        assignment = assignments[step.stage]
        job_slot = resource_slot = first_job + step.job
        goes_early = True
        if not is_skipped(state, assignments, step):
            if step.kind == RUN:
                resource_slot = first_station + assignment.station
            else:
                resource_slot = vehicle_of(assignments, step)
            station_state = state.stations[assignment.station]
            is_serial = station_state.serialises_transfers or station_state.books_docks
            goes_early = step.kind != PICK and not (is_serial or step.at_storage)
        if goes_early:
            key = max(latest[job_slot], latest[resource_slot])
        latest[job_slot] = latest[resource_slot] = key
        slot = position
        while slot > 0 and keys[slot - 1] > key:
            order[slot], keys[slot] = order[slot - 1], keys[slot - 1]
            slot -= 1
        order[slot], keys[slot] = index, key
