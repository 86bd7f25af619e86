"""The moves of the local search. Each edits a draft near the start of its scope."""

from agv_scheduler.search.compilation import subroutine
from agv_scheduler.search.kernels.edits import Draft
from agv_scheduler.search.kernels.fleet_moves import change_vehicle, swap_fleet
from agv_scheduler.search.kernels.job_moves import change_station, shift_job, swap_jobs
from agv_scheduler.search.kernels.layout import Floor, Tables
from agv_scheduler.search.kernels.order_moves import (
    reorder_machine,
    shift_leg,
    shift_step,
    shift_trip,
    swap_legs,
)

(
    SHIFT_STEP,
    SHIFT_LEG,
    CHANGE_VEHICLE,
    SWAP_LEGS,
    SHIFT_TRIP,
    CHANGE_STATION,
    SWAP_FLEET,
    SWAP_JOBS,
    SHIFT_JOB,
    REORDER_MACHINE,
) = range(10)


@subroutine
def make_move(tables: Tables, floor: Floor, draft: Draft, move: int) -> bool:
    """Edit the draft; `floor` is the shop at the start of its scope. False if the move is void."""
    if move == SHIFT_STEP:
        return shift_step(tables, floor, draft)
    if move == SHIFT_LEG:
        return shift_leg(tables, floor, draft)
    if move == CHANGE_VEHICLE:
        return change_vehicle(tables, floor, draft)
    if move == SWAP_LEGS:
        return swap_legs(tables, floor, draft)
    if move == SHIFT_TRIP:
        return shift_trip(tables, floor, draft)
    if move == CHANGE_STATION:
        return change_station(tables, floor, draft)
    if move == SWAP_FLEET:
        return swap_fleet(tables, floor, draft)
    if move == SWAP_JOBS:
        return swap_jobs(tables, floor, draft)
    if move == SHIFT_JOB:
        return shift_job(tables, floor, draft)
    return reorder_machine(tables, floor, draft)
