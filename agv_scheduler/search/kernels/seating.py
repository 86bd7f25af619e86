"""Put the parts of a shop state on a floor, by the same rules that steps follow."""

import numpy as np

from agv_scheduler.search.compilation import kernel
from agv_scheduler.search.kernels.layout import INDEX, NOBODY, Floor, Records, Tables, record
from agv_scheduler.search.kernels.rules import (
    drop,
    enter_input,
    next_to_run,
    pick,
    process,
    run,
    try_to_clear,
)

# Seats are taken in this order.
OUTPUT_SEAT, MACHINE_SEAT, INPUT_SEAT, ORDERED_PICK, ORDERED_DROP = range(5)
SEAT = record(kind=np.int32, start=np.float64, job=INDEX, place=INDEX, vehicle=INDEX)


@kernel
def take_seats(tables: Tables, floor: Floor, assignments: Records, seats: Records) -> None:
    for seat in seats:
        station = floor.stations[seat.place]
        if seat.kind == OUTPUT_SEAT:
            try_to_clear(floor, station, seat.job)
        elif seat.kind == MACHINE_SEAT:
            process(tables, floor, assignments, seat.job, seat.start)
            station.machine_free_at = max(station.machine_free_at, 0.0)
        elif seat.kind == INPUT_SEAT:
            enter_input(floor, seat.job, seat.place, 0.0)
        elif seat.kind == ORDERED_PICK:
            pick(tables, floor, seat.job, seat.vehicle, seat.start)
        else:
            drop(tables, floor, seat.job, seat.place, seat.start)
        starting = next_to_run(floor, seat.place)
        while starting != NOBODY:
            run(tables, floor, assignments, starting)
            starting = next_to_run(floor, seat.place)
