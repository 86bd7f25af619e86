"""Tune the weights of a constructive rule for the shop at hand, by the grey-wolf step."""

from dataclasses import dataclass

import numpy as np

from agv_scheduler.search.cost import Cost
from agv_scheduler.search.heuristics.grey_wolf import centred_grey_wolf_step
from agv_scheduler.search.kernels.arrays import Floats
from agv_scheduler.search.params import Ranges, SearchParams


@dataclass(frozen=True)
class RuleWeights:
    """A rule's weights, each as a position from 0 to 1 in its range."""

    ranges: Ranges
    position: Floats

    @classmethod
    def uniform(cls, ranges: Ranges, position: float) -> "RuleWeights":
        """Put each weight at the same position in its range."""
        return cls(ranges, np.full(len(ranges), position))

    @classmethod
    def random(cls, ranges: Ranges, rng: np.random.Generator) -> "RuleWeights":
        return cls(ranges, rng.random(len(ranges)))

    def with_position(self, name: str, position: float) -> "RuleWeights":
        """The same with one weight at another position."""
        is_named = np.array([other == name for other in self.ranges])
        return RuleWeights(self.ranges, np.where(is_named, position, self.position))

    def by_name(self) -> dict[str, float]:
        """The value of each weight."""
        return {
            name: low + share * (high - low)
            for (name, (low, high)), share in zip(self.ranges.items(), self.position, strict=True)
        }


class WeightTuner:
    """Keeps the best weights so far. Threads may `propose` at once; only one may `record`."""

    def __init__(self, ranges: Ranges, random_tries: int, params: SearchParams) -> None:
        self.ranges = ranges
        self._random_tries_left, self._params = random_tries, params
        self._best: list[tuple[Cost, RuleWeights]] = []

    def record(self, weights: RuleWeights, cost: Cost) -> None:
        """Take note of the cost of the solution that these weights gave."""
        self._random_tries_left -= 1
        ranked = sorted([*self._best, (cost, weights)], key=lambda pair: pair[0])
        self._best = ranked[: self._params.weight_tuning.kept]

    def propose(self, rng: np.random.Generator) -> RuleWeights:
        """Draw weights to try: at random at first, and then near the best ones."""
        params, tuning = self._params, self._params.weight_tuning
        if self._random_tries_left > 0 or not params.components.grey_wolf_step:
            return RuleWeights.random(self.ranges, rng)
        positions = [weights.position for _, weights in self._best]
        wolf, leaders = (
            positions[rng.integers(len(positions))],
            positions[: params.population.leaders],
        )
        moved = centred_grey_wolf_step(wolf, leaders, tuning.stride, rng)
        jitter = rng.normal(0, tuning.jitter, len(moved))
        return RuleWeights(self.ranges, np.clip(moved + jitter, 0, 1))
