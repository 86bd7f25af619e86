"""The genetic operators: roulette selection, partially mapped crossover (PMX) and inversion."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.kernels.arrays import INDEX, Floats, Genome, Indices, Tables
from agv_scheduler.search.kernels.crossover import partially_map
from agv_scheduler.search.params import GeneticParams
from agv_scheduler.search.solution.evaluator import Solution


def select(population: Sequence[Solution], count: int, rng: np.random.Generator) -> list[Solution]:
    """Draw solutions by roulette. Costs differ by a few percent, so fitness comes from the rank."""
    ranked = sorted(population, key=lambda solution: solution.cost)
    fitness = 1.0 / np.arange(1, len(ranked) + 1)
    return [ranked[index] for index in roulette(fitness, count, rng)]


def make_child(
    tables: Tables, mother: Genome, father: Genome, params: GeneticParams, rng: np.random.Generator
) -> Genome:
    """Cross two genomes and mutate the child. Steps from the father bring their assignments."""
    child = mother.clone()
    if rng.random() < params.crossover_chance:
        span = random_span(len(child.order), rng)
        child = Genome(pmx(child.order, father.order, span), child.assignments)
        stages = tables.steps["stage"][child.order[span]]
        child.assignments[stages] = father.assignments[stages]
    if rng.random() < params.inversion_chance:
        invert(child.order, random_span(len(child.order), rng, params.longest_inversion))
    return child


def roulette(fitness: Floats, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Draw indices in proportion to their fitness; evenly if none has any."""
    total = fitness.sum()
    return rng.choice(len(fitness), count, p=fitness / total if total > 0 else None)


def random_span(length: int, rng: np.random.Generator, longest: int | None = None) -> slice:
    """Draw two cut points."""
    begin, end = sorted(rng.integers(0, length + 1, 2).tolist())
    return slice(begin, min(end, begin + longest) if longest else end)


def pmx(mother: Indices, father: Indices, span: slice) -> Indices:
    """Return the mother's order with the father's genes in `span`."""
    child = mother.copy()
    positions = np.empty(int(child.max(initial=0)) + 1, INDEX)
    partially_map(child, father, span.start, span.stop, positions)
    return child


def invert(order: Indices, span: slice) -> None:
    """Reverse the genes in `span`, in place."""
    order[span] = order[span][::-1].copy()
