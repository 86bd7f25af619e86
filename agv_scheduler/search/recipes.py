"""Let the grey-wolf step tune the weights of a constructive rule, for this one shop."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agv_scheduler.search.kernels.layout import Floats
from agv_scheduler.search.operators import encircle

KEPT = 12
STRIDE = 1.0
# Keeps the recipes from settling on one point.
JITTER = 0.1


@dataclass(frozen=True)
class Recipe:
    """A value from 0 to 1 for each trait, which stands for the trait's range."""

    ranges: Mapping[str, tuple[float, float]]
    position: Floats

    def traits(self) -> dict[str, float]:
        return {
            name: low + value * (high - low)
            for (name, (low, high)), value in zip(self.ranges.items(), self.position, strict=True)
        }


class RecipeBook:
    """The best recipes so far. Threads may `propose` at once; only one may `note`."""

    def __init__(
        self, ranges: Mapping[str, tuple[float, float]], random_tries: int, learns: bool
    ) -> None:
        self._ranges, self._random_tries, self._learns = ranges, random_tries, learns
        self._best: list[tuple[tuple[float, ...], Recipe]] = []

    def note(self, recipe: Recipe, rank: tuple[float, ...]) -> None:
        self._random_tries -= 1
        self._best = sorted([*self._best, (rank, recipe)], key=lambda pair: pair[0])[:KEPT]

    def any_recipe(self, rng: np.random.Generator) -> Recipe:
        return Recipe(self._ranges, rng.random(len(self._ranges)))

    def propose(self, rng: np.random.Generator) -> Recipe:
        if self._random_tries > 0 or not self._learns:
            return self.any_recipe(rng)
        positions = [recipe.position for _, recipe in self._best]
        own = positions[rng.integers(len(positions))]
        leaders = [leader - own for leader in positions[:3]]
        moved = own + encircle(np.zeros_like(own), leaders, STRIDE, rng)
        return Recipe(self._ranges, np.clip(moved + rng.normal(0, JITTER, len(own)), 0, 1))
