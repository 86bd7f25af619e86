"""The arrays that the kernels share.

A job's route is a row of *stages*: where the part is now, each operation, and the sink. A *step*
brings a part towards a stage: a pick, a drop, or, where the plan chooses the machine's order, a
run. Times count from the moment of the shop state.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]

# Indices are unsigned, which spares each array access the check for a negative one.
INDEX: Any = np.uint32
NOBODY = 2**31 - 1
NOWHERE = NOBODY
ANY_VEHICLE = NOBODY
UNLIMITED = -1
NEVER = np.inf

PICK, DROP, RUN = range(3)
# A part is PICKABLE in an output buffer, or on a machine that has none.
AT_SOURCE, ON_BOARD, IN_INPUT, BLOCKING, PICKABLE, DONE = range(6)


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


STEP = record(job=INDEX, stage=INDEX, kind=np.int32, may_be_needless=np.bool_)
STAGE = record(
    job=INDEX,
    first_option=np.int32,
    option_count=np.int32,
    pick_step=np.int32,  # NOBODY where the stage can never need the step
    drop_step=np.int32,
    run_step=np.int32,
)
OPTION = record(duration=np.float64, station=INDEX)
JOB = record(
    due=np.float64,
    weight=np.float64,
    deadline=np.float64,
    size=np.int32,
    follows=INDEX,  # the job before it at a fifo depot
    first_stage=np.int32,
    sink_stage=np.int32,
    first_step=np.int32,
    end_step=np.int32,
)

PART = record(
    ready_at=np.float64,
    next_step=INDEX,
    stage=INDEX,  # the stage that it is bound for, or waits at
    phase=np.int32,
    holder=INDEX,  # its station or vehicle
    behind=INDEX,  # the next part in a fifo input
    ticket=np.int32,  # its turn in a fifo output
)
# The free places of a buffer: a ring in `Floor.places` of the times when each became free.
BUFFER = record(
    capacity=np.int32, free=np.int32, oldest=INDEX, vacant=INDEX, ring_begin=INDEX, ring_last=INDEX
)
STATION = record(
    dock_free_at=np.float64,
    machine_free_at=np.float64,  # at a fifo depot: when it handed out its last part
    input=BUFFER,
    output=BUFFER,
    blocker=INDEX,
    first_in_line=INDEX,
    last_in_line=INDEX,
    tickets_issued=np.int32,
    tickets_served=np.int32,
    is_depot=np.bool_,
    is_fifo=np.bool_,
    runs_by_order=np.bool_,
    requeues=np.bool_,  # a part waits in the input between two operations here
    orders_transfers=np.bool_,
)
VEHICLE = record(
    free_at=np.float64,
    load_time=np.float64,
    unload_time=np.float64,
    place=INDEX,  # a row of `Tables.travel`
    room=np.int32,
    capacity=np.int32,
)
TOTALS = record(
    makespan=np.float64,
    lateness=np.float64,  # weighted, past each job's due time
    overrun=np.float64,  # past each job's deadline
    task_end_sum=np.float64,
    fingerprint=np.float64,  # of the times so far, to notice a move that changes nothing
    last_entry_at=np.float64,
    wip_limited=np.bool_,
    wip_ring=np.int32,
    wip_free=np.int32,
)

# The value of a plan is these weights times its totals; `tilt` is for `task_end_sum`.
WEIGHTS = record(makespan=np.float64, lateness=np.float64, overrun=np.float64, tilt=np.float64)

ASSIGNMENT = record(duration=np.float64, station=INDEX, vehicle=INDEX)
# A step that the decoder has taken, with the totals after it. They lie apart, since copying both
# in one load would stall on their two stores and slow the decoder by a quarter.
FOOTPRINT = record(task_end_sum=np.float64, step=INDEX, fingerprint=np.float64)
STAGE_TIMES = record(pick=np.float64, drop=np.float64, run=np.float64, cleared=np.float64)


class Tables(NamedTuple):
    """What no step changes."""

    steps: Records
    stages: Records
    options: Records
    jobs: Records
    # A row for each station, then one for each vehicle's first drive.
    travel: Floats


class Floor(NamedTuple):
    """The shop part-way through a decoding. All but `times` are views of `memory`."""

    memory: NDArray[np.int64]
    totals: Records
    vehicles: Records
    stations: Records
    places: Floats
    parts: Records
    times: Records


class Genome(NamedTuple):
    """The order of the steps, and each stage's station and vehicle."""

    order: Indices
    assignments: Records

    def clone(self) -> "Genome":
        return Genome(self.order.copy(), self.assignments.copy())


def new_floor(vehicles: int, stations: int, places: int, parts: int, stages: int) -> Floor:
    shapes = [
        (TOTALS, 1),
        (VEHICLE, vehicles),
        (STATION, stations),
        (np.dtype(np.float64), places),
        (PART, parts),
    ]
    memory = np.zeros(sum(dtype.itemsize * count for dtype, count in shapes) // 8, np.int64)
    views: list[Any] = []
    offset = 0
    for dtype, count in shapes:
        words = dtype.itemsize * count // 8
        views.append(memory[offset : offset + words].view(dtype))
        offset += words
    return Floor._make([memory, *views, np.zeros(stages, STAGE_TIMES)])


def clone_floor(floor: Floor) -> Floor:
    clone = new_floor(*(len(array) for array in floor[2:]))
    clone.memory[:] = floor.memory
    clone.times[:] = floor.times
    return clone
