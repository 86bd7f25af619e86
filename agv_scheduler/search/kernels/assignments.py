"""What a genome's assignments mean for one step: if it happens, where, and on which vehicle."""

from typing import Any

from agv_scheduler.search.kernels.arrays import INDEX, NO_STATION, PICK, RUN, DecoderState
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import Records


@inlined
def is_skipped(state: DecoderState, assignments: Records, step: Any) -> bool:
    """Whether the chosen stations leave a step with nothing to do.

    A part that stays at its station needs no pick or drop, and a machine that takes its parts as
    they come needs no run.
    """
    assignment = assignments[step.stage]
    stays = bool(assignment.station == assignments[INDEX(step.stage - 1)].station)
    if step.kind != RUN:
        return stays or bool(step.at_storage and assignment.depot == NO_STATION)
    station_state = state.stations[assignment.station]
    return not station_state.runs_by_order or (stays and not station_state.requeues)


@inlined
def is_after_storage(assignments: Records, step: Any) -> bool:
    """Whether a pick or drop is in the second half of a leg that has a storage stop."""
    if step.kind == PICK:
        return bool(step.at_storage)
    return not step.at_storage and bool(assignments[step.stage].depot != NO_STATION)


@inlined
def vehicle_of(assignments: Records, step: Any) -> int:
    """The vehicle that is to make a pick or drop; may be ANY_VEHICLE."""
    assignment = assignments[step.stage]
    return int(assignment.retriever if is_after_storage(assignments, step) else assignment.vehicle)


@inlined
def assign_vehicle(assignments: Records, pick_step: Any, vehicle: int) -> None:
    """Give a pick, and so the drop after it, to a vehicle."""
    if pick_step.at_storage:
        assignments[pick_step.stage].retriever = vehicle
    else:
        assignments[pick_step.stage].vehicle = vehicle


@inlined
def is_bound_for_storage(assignments: Records, step: Any) -> bool:
    """Whether a drop, or the drop that follows a pick, puts the part into storage."""
    has_stop = assignments[step.stage].depot != NO_STATION
    return bool(has_stop) and not is_after_storage(assignments, step)


@inlined
def target_of(assignments: Records, step: Any) -> int:
    """The station of a drop, or of the drop that follows a pick."""
    assignment = assignments[step.stage]
    return int(assignment.depot if is_bound_for_storage(assignments, step) else assignment.station)
