"""The multi-load hybrid grey-wolf genetic algorithm.

The first generations breed recipes for the dispatching rule that builds wolves. The later ones
breed the wolves themselves, and improve the young by local search.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from agv_scheduler.search import breeding, operators
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.founders import TRAITS, USUAL_RECIPE, found
from agv_scheduler.search.hunting import hunt
from agv_scheduler.search.kernels.layout import Floats
from agv_scheduler.search.workbench import Wolf, Workbench

Result = TypeVar("Result")

P = dict(size=8, founding=0.2, run=300, first=16, growth=1.3, runs=6, litter=3, fresh=0.15, leader=0.4, lo=0.06, hi=0.4, founders=10)
LOG: list = []
LEADERS = 3
# Under a generation limit, the work must not depend on the machine.
COUNTED_HUNTERS = 2
COUNTED_FOUNDING_ROUNDS = 4
LONGEST_COUNTED_HUNT = 20_000_000


@dataclass(frozen=True)
class Parts:
    """The parts of the hybrid that are on; ablations switch them off."""

    grey_wolf_step: bool = True
    genetic_operators: bool = True
    local_search: bool = True
    recipe_breeding: bool = True


class Pack:
    def __init__(
        self,
        bench: Workbench,
        wolves: Sequence[Wolf],
        budget: Budget,
        rng: np.random.Generator,
        threads: int,
        on_better: Callable[[int, Wolf], None],
        parts: Parts,
    ) -> None:
        self.wolves = list(wolves)
        self.generation = 0
        self._budget, self._rng, self._on_better, self._parts = budget, rng, on_better, parts
        self._is_counted = budget.generation_limit is not None
        hunters = COUNTED_HUNTERS if self._is_counted else threads
        self._benches = [bench, *(Workbench(bench.encoding) for _ in range(hunters - 1))]
        self._threads = min(threads, hunters)
        self._recipes: list[tuple[Wolf, Floats]] = []

    @property
    def decodes(self) -> int:
        return sum(bench.decodes for bench in self._benches)

    def evolve(self, is_unbeatable: Callable[[Wolf], bool]) -> Wolf:
        with ThreadPoolExecutor(self._threads, "agv_search") as self._pool:
            try:
                if self._budget.generation_limit != 0:
                    self._found_pack()
                while not self._budget.is_spent and self.generation != self._budget.generation_limit:
                    self.generation += 1
                    self._admit(self._each_hunter(self._raise_and_hunt))
                    if is_unbeatable(self.wolves[0]):
                        break
            finally:
                self._budget.abandon()  # after an interrupt, the threads must not run on
        return self.wolves[0]

    def _each_hunter(self, work: Callable[[Workbench, np.random.Generator], Result]) -> list[Result]:
        streams = [np.random.default_rng(self._rng.integers(2**63)) for _ in self._benches]
        return list(self._pool.map(work, self._benches, streams))

    def _admit(self, newcomers: Sequence[Wolf]) -> None:
        alpha = self.wolves[0]
        by_rank = {wolf.rank: wolf for wolf in [*newcomers, *self.wolves]}
        self.wolves = [by_rank[rank] for rank in sorted(by_rank)][: P["size"]]
        if self.wolves[0] is not alpha:
            self._on_better(self.generation, self.wolves[0])

    def _found_pack(self) -> None:
        budget, length = self._budget, len(self.wolves[0].genome.order)
        ends_at = budget.seconds + P["founding"] * budget.seconds_left
        rounds = COUNTED_FOUNDING_ROUNDS if self._is_counted else max(P["founders"] * length // 2, 8)
        if not self._parts.recipe_breeding:
            rounds = COUNTED_FOUNDING_ROUNDS
        longest_round = budget.building_seconds
        for _ in range(rounds):
            began = budget.seconds
            # Building a wolf cannot be interrupted.
            if budget.is_spent or budget.seconds_left < 1.5 * longest_round:
                break
            if not self._is_counted and began > ends_at:
                break
            born = [pair for pair in self._each_hunter(self._breed_recipe) if pair is not None]
            self._recipes = sorted([*self._recipes, *born], key=lambda pair: pair[0].rank)[:24]
            self._admit([wolf for wolf, _ in born])
            longest_round = budget.seconds - began

    def _breed_recipe(self, bench: Workbench, rng: np.random.Generator) -> tuple[Wolf, Floats] | None:
        if len(self._recipes) < 16:
            recipe = USUAL_RECIPE + rng.uniform(-0.4, 0.6, len(TRAITS))
        else:
            recipe = np.mean([recipe for _, recipe in self._recipes[:6]], axis=0)
            recipe = np.clip(recipe + rng.normal(0, 0.15, len(TRAITS)), 0, 1)
        wolf = found(bench, recipe, rng)
        return (wolf, recipe) if wolf else None

    def _raise_and_hunt(self, bench: Workbench, rng: np.random.Generator) -> Wolf:
        budget, length = self._budget, len(self.wolves[0].genome.order)
        usual = P["run"] * length**2
        steps = usual * min(P["growth"] ** min(self.generation, 99) / P["first"], 2)
        seconds = math.inf
        if self._is_counted:
            steps = min(steps, LONGEST_COUNTED_HUNT)
        else:
            seconds = max(min(budget.time_limit / P["runs"], budget.seconds_left), 1e-9)
        thoroughness = min(min(steps, seconds * 4e7) / usual, 1)
        heat = P["lo"] * (P["hi"] / P["lo"]) ** rng.random() * thoroughness ** P.get("exp", 0.2)
        draw = rng.random()
        if draw < P["leader"] or (len(self.wolves) <= LEADERS) or thoroughness < P.get("min_th", 0.02):
            source, young = "leader", breeding.select(self.wolves[:LEADERS], 1, rng)[0]
        elif draw < P["leader"] + P["fresh"]:
            source, young = "fresh", (self._breed_recipe(bench, rng) or self.wolves[-1:])[0]
        else:
            source = "gwo" if rng.random() < 0.5 else "pmx"
            litter = []
            for _ in range(P["litter"]):
                if source == "gwo":
                    a = 2 * (1 - budget.share_used(self.generation))
                    genome = breeding.follow_leaders(bench, self.wolves[rng.integers(LEADERS, len(self.wolves))], self.wolves[:LEADERS], a, rng)
                else:
                    genome = breeding.mate(bench, *breeding.select(self.wolves, 2, rng), rng)
                litter.append(bench.repair(genome) or self.wolves[0])
            young = min(litter, key=lambda wolf: wolf.rank)
        grown = hunt(bench, young, heat, int(steps) + 1000, seconds, budget, rng)
        LOG.append((source, heat, young.value / self.wolves[0].value, grown.value / self.wolves[0].value, self.generation))
        return grown
