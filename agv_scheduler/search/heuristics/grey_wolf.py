"""The grey-wolf step: move a position towards the leaders alpha, beta and delta."""

from collections.abc import Sequence

import numpy as np

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, Floats, Genome, Tables
from agv_scheduler.search.kernels.records import Records
from agv_scheduler.search.problem.data import ProblemData


def stride_at(share_used: float) -> float:
    """The paper's `a`, which falls from 2 to 0 as the search goes on."""
    return 2 * (1 - share_used)


def grey_wolf_step(
    position: Floats, leaders: Sequence[Floats], stride: float, rng: np.random.Generator
) -> Floats:
    """Return the mean of `X_l - A * |C * X_l - X|` over the leaders, with A within the stride."""
    targets = np.array(leaders)
    coefficient_a = 2 * stride * rng.random(targets.shape) - stride
    coefficient_c = 2 * rng.random(targets.shape)
    distances = np.abs(coefficient_c * targets - position)
    moved: Floats = (targets - coefficient_a * distances).mean(axis=0)
    return moved


def centred_grey_wolf_step(
    position: Floats, leaders: Sequence[Floats], stride: float, rng: np.random.Generator
) -> Floats:
    """Take the step with the wolf as the origin, so that small and large values scatter alike."""
    offsets = [leader - position for leader in leaders]
    return position + grey_wolf_step(np.zeros_like(position), offsets, stride, rng)


def move_towards_leaders(
    data: ProblemData,
    wolf: Genome,
    leaders: Sequence[Genome],
    stride: float,
    rng: np.random.Generator,
) -> Genome:
    """Take the grey-wolf step on a genome, whose position is each step's rank in its order."""
    targets = [_step_ranks(data.tables, leader) for leader in leaders]
    position = centred_grey_wolf_step(_step_ranks(data.tables, wolf), targets, stride, rng)
    order = data.open_steps[np.argsort(position[data.open_steps], kind="stable")]
    return Genome(order, _mix_assignments(data.tables, leaders, rng))


def _step_ranks(tables: Tables, genome: Genome) -> Floats:
    ranks = np.zeros(len(tables.steps))
    ranks[genome.order] = np.arange(len(genome.order))
    return ranks


def _mix_assignments(
    tables: Tables, genomes: Sequence[Genome], rng: np.random.Generator
) -> Records:
    """Take each job's stations from one of the genomes, and the vehicles that all agree on."""
    choices = np.stack([genome.assignments for genome in genomes])
    donors = rng.integers(len(genomes), size=len(tables.jobs))[tables.stages["job"]]
    mixed: Records = choices[donors, np.arange(len(donors))].astype(genomes[0].assignments.dtype)
    mixed["vehicle"][(choices["vehicle"] != choices["vehicle"][0]).any(axis=0)] = ANY_VEHICLE
    return mixed
