"""The paper's four algorithms, with its encoding and parameters, for comparison.

A chromosome is a permutation of the transports, read as the stations that they leave. It has no
genes for the choice among stations, so those stay as in the first feasible plan.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.choices import Algorithm
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.heuristics.genetic import invert, pmx, random_span, roulette
from agv_scheduler.search.heuristics.grey_wolf import grey_wolf_step, stride_at
from agv_scheduler.search.kernels.arrays import INDEX, PICK, Floats, Indices
from agv_scheduler.search.kernels.paper_decoder import decode_stations
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.steps import is_transfer, stations_of

# The paper's values. They define these algorithms, so they are no part of SearchParams.
POPULATION = 50
LEADERS = 3
CROSSOVER_CHANCE = 0.6
INVERSION_CHANCE = 0.01


@dataclass(frozen=True)
class _Individual:
    genes: Indices
    # None for a chromosome that deadlocks.
    solution: Solution | None

    @property
    def fitness(self) -> float:
        return 1 / max(self.solution.value, 1e-9) if self.solution else 0.0

    @property
    def position(self) -> Floats:
        """Random keys: each gene's place in the chromosome, from 0 to 1."""
        return np.argsort(self.genes) / len(self.genes)


class PaperSearch:
    """One run of `ga`, `hgwoga`, `mga` or `mhgwoga`, with the stations of `template`."""

    def __init__(
        self,
        evaluator: Evaluator,
        template: Solution,
        algorithm: Algorithm,
        budget: Budget,
        rng: np.random.Generator,
        on_better: Callable[[int, Solution], None],
    ) -> None:
        self.generation = 0
        self._has_deadlocked = False
        self._best: Solution | None = None
        self._evaluator, self._template = evaluator, template.genome
        self._budget, self._rng, self._on_better = budget, rng, on_better
        self._is_multi_load = algorithm in ("mga", "mhgwoga")
        self._has_grey_wolf_step = algorithm in ("hgwoga", "mhgwoga")
        steps = evaluator.tables.steps[evaluator.data.open_steps]
        picks = steps[(steps["kind"] == PICK) & is_transfer(steps, self._template.assignments)]
        self._station_of_gene = stations_of(picks, self._template.assignments)

    @property
    def found_only_deadlocks(self) -> bool:
        return self._best is None and self._has_deadlocked

    def evolve(self) -> Solution | None:
        """Run until the budget is spent, and return the best solution found, if any."""
        gene_count = len(self._station_of_gene)
        population = [self._decode(self._rng.permutation(gene_count)) for _ in range(POPULATION)]
        while gene_count > 0 and self._budget.allows_generation(self.generation):
            population = self._next_generation(population)
        return self._best

    def _next_generation(self, population: list[_Individual]) -> list[_Individual]:
        rng, stride = self._rng, stride_at(self._budget.share_used(self.generation))
        self.generation += 1
        ranked = sorted(population, key=lambda individual: -individual.fitness)
        leaders, others = ranked[:LEADERS], ranked[LEADERS:]
        if self._has_grey_wolf_step:
            targets = [leader.position for leader in leaders]
            positions = (grey_wolf_step(other.position, targets, stride, rng) for other in others)
            others = [self._decode(np.argsort(position, kind="stable")) for position in positions]
        pool = leaders + others
        fitness = np.array([individual.fitness for individual in pool])
        parents = [pool[index] for index in roulette(fitness, len(others), rng)]
        children = [parent.genes for parent in parents]
        for first in range(0, len(children) - 1, 2):
            if rng.random() < CROSSOVER_CHANCE:
                mother, father = children[first : first + 2]
                span = random_span(len(mother), rng)
                children[first] = pmx(mother, father, span)
                children[first + 1] = pmx(father, mother, span)
        for index in np.flatnonzero(rng.random(len(children)) < INVERSION_CHANCE):
            children[index] = children[index].copy()
            invert(children[index], random_span(len(children[index]), rng))
        return leaders + [
            parent if child is parent.genes else self._decode(child)
            for parent, child in zip(parents, children, strict=True)
        ]

    def _decode(self, genes: NDArray[np.integer]) -> _Individual:
        evaluator, genome = self._evaluator, self._template.clone()
        if self._budget.is_spent:
            return _Individual(genes.astype(INDEX), None)
        is_feasible = decode_stations(
            evaluator.tables,
            evaluator.initial,
            evaluator.decoded,
            genome,
            self._station_of_gene[genes],
            evaluator.data.release_order,
            np.empty(len(evaluator.initial.stations), INDEX),
            self._is_multi_load,
        )
        solution = evaluator.evaluate(genome) if is_feasible else None
        if solution is None:
            self._has_deadlocked = True
        elif self._best is None or solution.cost.improves_on(self._best.cost):
            self._best = solution
            self._on_better(self.generation, solution)
        return _Individual(genes.astype(INDEX), solution)
