"""Plain shops: few machines and roomy buffers, where simple rules are at their best."""

import random
from typing import NamedTuple

from agv_scheduler import Problem

_BUFFER_PLACES = 10
_JOBS = 30
_HANDLING_SECONDS = 5
# The stations stand in a row along one aisle, the store first.
_SECONDS_BETWEEN_NEIGHBOURS = 15


class _Design(NamedTuple):
    machines: int
    vehicles: int
    capacity: int
    # How many machines can do each operation.
    choices: int
    # The least and the most seconds of an operation.
    durations: tuple[int, int]


_DESIGNS = {
    # The machines limit the throughput of the first two, and the vehicles that of the third.
    "plain-single": _Design(machines=3, vehicles=3, capacity=1, choices=1, durations=(40, 160)),
    "plain-multi": _Design(machines=4, vehicles=2, capacity=3, choices=1, durations=(60, 200)),
    "plain-choice": _Design(machines=4, vehicles=1, capacity=2, choices=2, durations=(40, 160)),
}
PLAIN_SHOPS = tuple(_DESIGNS)


def plain_shop(name: str) -> Problem:
    """Make the shop of that name, always with the same jobs of two or three operations."""
    design, rng = _DESIGNS[name], random.Random(name)
    machines = [f"M{number + 1}" for number in range(design.machines)]
    row = list(enumerate(["store", *machines]))
    buffers = {"input_capacity": _BUFFER_PLACES, "output_capacity": _BUFFER_PLACES}
    handling = {"load_time": _HANDLING_SECONDS, "unload_time": _HANDLING_SECONDS}

    def operations() -> list[dict[str, int]]:
        return [
            dict.fromkeys(
                ((machines * 2)[first : first + design.choices]), rng.randint(*design.durations)
            )
            for first in rng.sample(range(design.machines), rng.randint(2, 3))
        ]

    return Problem(
        name=name,
        stations=[{"id": "store", "depot": True}, *({"id": it, **buffers} for it in machines)],
        travel_time={
            origin: {to: abs(a - b) * _SECONDS_BETWEEN_NEIGHBOURS for b, to in row if a != b}
            for a, origin in row
        },
        vehicles=[
            {"id": f"agv{number + 1}", "capacity": design.capacity, **handling}
            for number in range(design.vehicles)
        ],
        jobs=[{"id": f"J{number + 1}", "operations": operations()} for number in range(_JOBS)],
    )
