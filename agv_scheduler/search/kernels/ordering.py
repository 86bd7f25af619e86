"""Tidy a genome's order, so that steps near in the order are near in the shop."""

from agv_scheduler.search.compilation import section
from agv_scheduler.search.kernels.decoder import start_of
from agv_scheduler.search.kernels.layout import NEVER, PICK, RUN, Floats, Floor, Genome, Tables
from agv_scheduler.search.kernels.rules import is_needless


@section
def tidy_order(tables: Tables, floor: Floor, genome: Genome, keys: Floats, latest: Floats) -> None:
    """Sort an order that has been decoded onto `floor` by time, which changes no time.

    Where a station puts no order on its transfers, a drop and its run go as early as their job,
    vehicle and machine allow, so that a leg stays in one piece and moves as one. `latest` has a
    slot for each vehicle, station and job.
    """
    order, assignments = genome.order, genome.assignments
    first_station, first_job = len(floor.vehicles), len(floor.vehicles) + len(floor.stations)
    for slot in range(len(latest)):
        latest[slot] = -NEVER
    for position in range(len(order)):
        index = order[position]
        step, key = tables.steps[index], start_of(tables, floor, assignments, index)
        assignment = assignments[step.stage]
        job = resource = first_job + step.job
        if not is_needless(floor, assignments, step.stage, step.kind):
            resource = (
                first_station + assignment.station if step.kind == RUN else assignment.vehicle
            )
        if resource == job or (
            step.kind != PICK and not floor.stations[assignment.station].orders_transfers
        ):
            key = max(latest[job], latest[resource])
        latest[job] = latest[resource] = key
        slot = position
        while slot > 0 and keys[slot - 1] > key:
            order[slot], keys[slot] = order[slot - 1], keys[slot - 1]
            slot -= 1
        order[slot], keys[slot] = index, key
