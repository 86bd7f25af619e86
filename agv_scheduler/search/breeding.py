"""Make the next wolves from the pack: the grey-wolf step, roulette, PMX and inversion."""

from collections.abc import Sequence

import numpy as np

from agv_scheduler.search import operators
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, Floats, Genome, Records
from agv_scheduler.search.workbench import Wolf, Workbench

CROSSOVER_CHANCE = 0.6
INVERSION_CHANCE = 0.2
# A longer inversion of a good order is all but never good.
LONGEST_INVERSION = 6


def follow_leaders(
    bench: Workbench, wolf: Wolf, leaders: Sequence[Wolf], a: float, rng: np.random.Generator
) -> Genome:
    """Move a wolf towards the leaders. Its position is each step's rank in its order."""
    own = _ranks(bench, wolf.genome)
    # Seen from the wolf, so that early and late steps scatter alike.
    offsets = [_ranks(bench, leader.genome) - own for leader in leaders]
    position = own + operators.encircle(np.zeros_like(own), offsets, a, rng)
    steps = bench.encoding.open_steps
    order = steps[np.argsort(position[steps], kind="stable")]
    return Genome(order, _mix_assignments(bench, [leader.genome for leader in leaders], rng))


def select(pack: Sequence[Wolf], count: int, rng: np.random.Generator) -> list[Wolf]:
    """Roulette selection. Costs differ by a few percent, so fitness comes from the ranking."""
    ranked = sorted(pack, key=lambda wolf: wolf.rank)
    fitness = 1.0 / np.arange(1, len(ranked) + 1)
    return [ranked[index] for index in operators.roulette(fitness, count, rng)]


def mate(bench: Workbench, mother: Wolf, father: Wolf, rng: np.random.Generator) -> Genome:
    child = mother.genome.clone()
    if rng.random() < CROSSOVER_CHANCE:
        span = operators.random_span(len(child.order), rng)
        child = Genome(operators.pmx(child.order, father.genome.order, span), child.assignments)
        stages = bench.tables.steps["stage"][child.order[span]]
        child.assignments[stages] = father.genome.assignments[stages]
    if rng.random() < INVERSION_CHANCE:
        operators.invert(
            child.order, operators.random_span(len(child.order), rng, LONGEST_INVERSION)
        )
    return child


def _ranks(bench: Workbench, genome: Genome) -> Floats:
    ranks = np.zeros(len(bench.tables.steps))
    ranks[genome.order] = np.arange(len(genome.order))
    return ranks


def _mix_assignments(
    bench: Workbench, genomes: Sequence[Genome], rng: np.random.Generator
) -> Records:
    """Each job's stations from one of the genomes; the vehicles that they all agree on."""
    choices = np.stack([genome.assignments for genome in genomes])
    donors = rng.integers(len(genomes), size=len(bench.tables.jobs))[bench.tables.stages["job"]]
    mixed: Records = choices[donors, np.arange(len(donors))].astype(genomes[0].assignments.dtype)
    mixed["vehicle"][(choices["vehicle"] != choices["vehicle"][0]).any(axis=0)] = ANY_VEHICLE
    return mixed
