"""How a work station runs its parts, and when a run ends.

The planner and the dispatcher both ask here. The kernels have a compiled twin of `run_end` in
`search/kernels/timing.py`. The checker and the simulated shop work times out for themselves, so
that they can catch a mistake in either.
"""

from collections.abc import Iterable, Mapping
from itertools import takewhile

from agv_scheduler.model.plant import Station

# Each operation maps the stations that can do it to its duration there.
Operations = Iterable[Mapping[str, float]]


def runs_by_order(station: Station) -> bool:
    """Whether the plan chooses the machine's next part, as it does at a rack."""
    return not (station.depot or station.is_fifo or station.input_capacity == 0)


def requeues(station: Station) -> bool:
    """Whether a part may wait in the input between two operations at this station.

    The rules allow it at every `any` station. The planner does it only where the input is
    unlimited, so that the part cannot take a place that a vehicle counts on.
    """
    return not station.is_fifo and station.input_capacity is None


def count_only_at(station: str, operations: Operations) -> int:
    """Count the operations, from the first on, that no other station can do."""
    return len(list(takewhile(lambda choices: choices.keys() == {station}, operations)))


def run_duration(station: Station, operations: Operations) -> float:
    """The seconds that a run of these operations takes. Its start, end and stall follow from it."""
    return sum(choices[station.id] for choices in operations)


def run_end(station: Station, operations: Operations, start: float) -> float:
    """When the operations end, if the station runs them in one go from `start`."""
    return start + run_duration(station, operations)


def run_start(station: Station, operations: Operations, end: float) -> float:
    """When a run of these operations began, given that it ends at `end`."""
    return end - run_duration(station, operations)
