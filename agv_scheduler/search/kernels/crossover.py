"""Partially mapped crossover."""

from agv_scheduler.search.kernels.arrays import Indices
from agv_scheduler.search.kernels.jit import kernel


@kernel
def partially_map(child: Indices, donor: Indices, begin: int, end: int, positions: Indices) -> None:
    """Give `child` the donor's genes in `begin:end`; each displaced gene takes the other's place.

    `positions` is working space with a slot for each gene.
    """
    for position in range(len(child)):
        positions[child[position]] = position
    for position in range(begin, end):
        incoming, displaced = donor[position], child[position]
        vacated = positions[incoming]
        child[position], child[vacated] = incoming, displaced
        positions[incoming], positions[displaced] = position, vacated
