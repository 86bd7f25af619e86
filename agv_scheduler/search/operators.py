"""The operators of the hybrid grey-wolf GA, on permutations of genes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.kernels.crossover import partially_map
from agv_scheduler.search.kernels.layout import INDEX, Floats, Indices


def encircle(
    position: Floats, leaders: Sequence[Floats], a: float, rng: np.random.Generator
) -> Floats:
    """The grey-wolf step: the mean of `X_l - A * |C * X_l - X|` over the leaders."""
    targets = np.array(leaders)
    stride = 2 * a * rng.random(targets.shape) - a
    emphasis = 2 * rng.random(targets.shape)
    moved: Floats = (targets - stride * np.abs(emphasis * targets - position)).mean(axis=0)
    return moved


def roulette(fitness: Floats, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Draw indices in proportion to their fitness; evenly if none has any."""
    total = fitness.sum()
    return rng.choice(len(fitness), count, p=fitness / total if total > 0 else None)


def random_span(length: int, rng: np.random.Generator, longest: int | None = None) -> slice:
    begin, end = sorted(rng.integers(0, length + 1, 2).tolist())
    return slice(begin, min(end, begin + longest) if longest else end)


def pmx(mother: Indices, father: Indices, span: slice) -> Indices:
    """The mother's order with the father's genes in `span`."""
    child = mother.copy()
    positions = np.empty(int(child.max(initial=0)) + 1, INDEX)
    partially_map(child, father, span.start, span.stop, positions)
    return child


def invert(order: Indices, span: slice) -> None:
    order[span] = order[span][::-1].copy()
