"""One thread's turn in a generation: bring up a young wolf, and take it hunting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from agv_scheduler.search import breeding
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.founders import found
from agv_scheduler.search.hunting import Effort, hunt, thorough_steps
from agv_scheduler.search.recipes import Recipe, RecipeBook
from agv_scheduler.search.scouting import affordable_width, scout
from agv_scheduler.search.workbench import Wolf, Workbench

LEADERS = 3
# Bred for one turn; the best of them goes hunting.
LITTER_SIZE = 3
# Of a turn's effort, the share that polishes a scout's wolf.
POLISH_SHARE = 0.25


class Origin(Enum):
    """Where a turn's young wolf comes from."""

    LEADER = "one of the leaders, as it is"
    GREY_WOLF_STEP = "a wolf that moved towards the leaders"
    MATING = "roulette selection, PMX and inversion"
    DISPATCHING = "the dispatching rule"
    SCOUTING = "a beam search"


@dataclass(frozen=True)
class Turn:
    origin: Origin
    # None where a constructive rule ran into a deadlock.
    wolf: Wolf | None
    # A constructive rule's recipe, and the rank of what it built.
    recipe: Recipe | None = None
    recipe_rank: tuple[float, ...] = (math.inf,)


@dataclass(frozen=True)
class Hunter:
    bench: Workbench
    budget: Budget
    books: dict[Origin, RecipeBook]
    uses_local_search: bool

    def found(self, rng: np.random.Generator, at_random: bool = False) -> Turn:
        book = self.books[Origin.DISPATCHING]
        recipe = book.any_recipe(rng) if at_random else book.propose(rng)
        wolf = found(self.bench, recipe, rng)
        return Turn(Origin.DISPATCHING, wolf, recipe, wolf.rank if wolf else (math.inf,))

    def take_turn(
        self,
        origin: Origin,
        pack: Sequence[Wolf],
        effort: Effort,
        stride: float,
        rng: np.random.Generator,
    ) -> Turn:
        """`pack` is best first, and `stride` is the grey-wolf step's `a`."""
        if origin is Origin.DISPATCHING:
            # A long run gains more from a new start than from a good one.
            turn = self.found(rng, effort.affordable_steps >= thorough_steps(self.bench) / 4)
        elif origin is Origin.SCOUTING:
            turn = self._scout(pack, effort.share(1 - POLISH_SHARE), rng)
            effort = effort.share(POLISH_SHARE)
        elif origin is Origin.LEADER:
            turn = Turn(origin, breeding.select(pack[:LEADERS], 1, rng)[0])
        else:
            turn = Turn(origin, self._breed(origin, pack, stride, rng))
        if turn.wolf is None or not self.uses_local_search:
            return turn
        grown = hunt(self.bench, turn.wolf, effort, self.budget, rng, origin is Origin.SCOUTING)
        return Turn(origin, grown, turn.recipe, turn.recipe_rank)

    def _scout(self, pack: Sequence[Wolf], effort: Effort, rng: np.random.Generator) -> Turn:
        recipe, template = (
            self.books[Origin.SCOUTING].propose(rng),
            breeding.select(pack, 1, rng)[0],
        )
        width = max(affordable_width(self.bench, template.genome, effort.affordable_steps), 1)
        wolf = scout(self.bench, template.genome, recipe, width, self.budget)
        return Turn(Origin.SCOUTING, wolf, recipe, wolf.rank if wolf else (math.inf,))

    def _breed(
        self, origin: Origin, pack: Sequence[Wolf], stride: float, rng: np.random.Generator
    ) -> Wolf | None:
        litter: list[Wolf | None] = []
        while len(litter) < LITTER_SIZE and self.budget.allows_building:
            if origin is Origin.GREY_WOLF_STEP:
                follower = pack[int(rng.integers(min(LEADERS, len(pack) - 1), len(pack)))]
                genome = breeding.follow_leaders(self.bench, follower, pack[:LEADERS], stride, rng)
            else:
                mother, father = breeding.select(pack, 2, rng)
                genome = breeding.mate(self.bench, mother, father, rng)
            litter.append(self.bench.repair(genome))
        return min(filter(None, litter), key=lambda wolf: wolf.rank, default=None)
