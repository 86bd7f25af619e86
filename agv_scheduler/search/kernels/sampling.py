"""Random draws. They use Numba's own generator, which each kernel seeds on its thread."""

import numpy as np

from agv_scheduler.search.kernels.jit import inlined


@inlined
def random_below(count: int) -> int:
    """Draw a whole number from 0 to `count - 1`."""
    return int(np.random.random() * count)


@inlined
def chance(probability: float) -> bool:
    """Draw True with this probability."""
    return bool(np.random.random() < probability)


@inlined
def coin_flip() -> bool:
    """Draw between two equal choices, such as earlier or later."""
    return bool(np.random.random() < 0.5)


@inlined
def tolerated_increase(temperature: float) -> float:
    """Draw the increase in cost that simulated annealing accepts, by the Metropolis rule."""
    return float(-temperature * np.log(1.0 - np.random.random()))
