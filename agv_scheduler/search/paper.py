"""The paper's four algorithms, with its encoding and parameters, for comparison.

A chromosome is a permutation of the transports, read as the stations that they leave. It has no
genes for the choice among stations, so those stay as in the first feasible plan.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.choices import Algorithm
from agv_scheduler.search import operators
from agv_scheduler.search.budget import Budget
from agv_scheduler.search.kernels.layout import INDEX, PICK, Floats, Indices
from agv_scheduler.search.kernels.paper_decoding import decode_stations
from agv_scheduler.search.workbench import Wolf, Workbench

POPULATION = 50
LEADERS = 3
CROSSOVER_CHANCE = 0.6
INVERSION_CHANCE = 0.01


@dataclass(frozen=True)
class _Individual:
    genes: Indices
    # None for a chromosome that deadlocks.
    wolf: Wolf | None

    @property
    def fitness(self) -> float:
        return 1 / max(self.wolf.value, 1e-9) if self.wolf else 0.0

    @property
    def position(self) -> Floats:
        """Random keys: each gene's place in the chromosome, from 0 to 1."""
        return np.argsort(self.genes) / len(self.genes)


class PaperSearch:
    def __init__(
        self,
        bench: Workbench,
        template: Wolf,
        algorithm: Algorithm,
        budget: Budget,
        rng: np.random.Generator,
        on_better: Callable[[int, Wolf], None],
    ) -> None:
        self.generation = 0
        self._deadlocks = 0
        self._best: Wolf | None = None
        self._bench, self._template, self._budget, self._rng = bench, template.genome, budget, rng
        self._on_better = on_better
        self._multi_load = algorithm in ("mga", "mhgwoga")
        self._grey_wolf_step = algorithm in ("hgwoga", "mhgwoga")
        steps, places = bench.tables.steps[bench.encoding.open_steps], self._template.assignments
        stages = steps["stage"][steps["kind"] == PICK]
        origins, targets = places["station"][stages - 1], places["station"][stages]
        self._station_of_gene = origins[origins != targets]
        releases = [route.job.release for route in bench.encoding.routes]
        self._queue = np.argsort(releases, kind="stable").astype(INDEX)

    @property
    def found_only_deadlocks(self) -> bool:
        return self._best is None and self._deadlocks > 0

    def evolve(self) -> Wolf | None:
        """The best wolf found, if any."""
        count = len(self._station_of_gene)
        population = [self._decode(self._rng.permutation(count)) for _ in range(POPULATION)]
        while (
            count and not self._budget.is_spent and self.generation != self._budget.generation_limit
        ):
            population = self._next_generation(population)
        return self._best

    def _next_generation(self, population: list[_Individual]) -> list[_Individual]:
        rng, a = self._rng, 2 * (1 - self._budget.share_used(self.generation))
        self.generation += 1
        ranked = sorted(population, key=lambda individual: -individual.fitness)
        leaders, others = ranked[:LEADERS], ranked[LEADERS:]
        if self._grey_wolf_step:
            targets = [leader.position for leader in leaders]
            positions = (operators.encircle(other.position, targets, a, rng) for other in others)
            others = [self._decode(np.argsort(position, kind="stable")) for position in positions]
        pool = leaders + others
        fitness = np.array([individual.fitness for individual in pool])
        chosen = [pool[index] for index in operators.roulette(fitness, len(others), rng)]
        genes = [individual.genes for individual in chosen]
        for first in range(0, len(genes) - 1, 2):
            if rng.random() < CROSSOVER_CHANCE:
                mother, father = genes[first : first + 2]
                span = operators.random_span(len(mother), rng)
                genes[first] = operators.pmx(mother, father, span)
                genes[first + 1] = operators.pmx(father, mother, span)
        for index in np.flatnonzero(rng.random(len(genes)) < INVERSION_CHANCE):
            genes[index] = genes[index].copy()
            operators.invert(genes[index], operators.random_span(len(genes[index]), rng))
        return leaders + [
            parent if child is parent.genes else self._decode(child)
            for parent, child in zip(chosen, genes, strict=True)
        ]

    def _decode(self, genes: NDArray[np.integer]) -> _Individual:
        bench, genome = self._bench, self._template.clone()
        if self._budget.is_spent:
            return _Individual(genes.astype(INDEX), None)
        chromosome = self._station_of_gene[genes]
        leavers = np.empty(len(bench.start.stations), INDEX)
        is_feasible = decode_stations(
            bench.tables,
            bench.start,
            bench.floor,
            genome,
            chromosome,
            self._queue,
            leavers,
            self._multi_load,
        )
        wolf = bench.wolf(genome) if is_feasible else None
        self._deadlocks += wolf is None
        if wolf is not None and (self._best is None or wolf.rank[:2] < self._best.rank[:2]):
            self._best = wolf
            self._on_better(self.generation, wolf)
        return _Individual(genes.astype(INDEX), wolf)
