"""When a drive and an operation end.

These are the compiled twins of `arrival_time` and `run_end` in `agv_scheduler.model`. Every time
in a plan comes from here.
"""

from typing import Any

from agv_scheduler.search.kernels.arrays import PICK, DecoderState, Tables
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import Records


@inlined
def drive_time(tables: Tables, origin: int, target: int) -> float:
    """The seconds of driving from a station, or from a vehicle's `location`, to a station."""
    return float(tables.travel[origin, target])


@inlined
def arrival_time(tables: Tables, state: DecoderState, vehicle: int, station: int) -> float:
    """When the vehicle reaches the station, if it sets out as soon as it is free."""
    vehicle_state = state.vehicles[vehicle]
    return float(vehicle_state.free_at + tables.travel[vehicle_state.location, station])


@inlined
def record_transfer(state: DecoderState, step: Any, start: float) -> None:
    """Record the start of a pick or a drop."""
    times = state.times[step.stage]
    if not step.at_storage:
        if step.kind == PICK:
            times.pick = start
        else:
            times.drop = start
    elif step.kind == PICK:
        times.retrieve = start
    else:
        times.store = start


@inlined
def time_operation(state: DecoderState, assignments: Records, stage: int, ready_at: float) -> float:
    """Record the start and end of an operation whose part and machine are ready. Return its end."""
    times = state.times[stage]
    end = ready_at + assignments[stage].duration
    times.start, times.end, times.cleared = ready_at, end, end
    return float(end)
