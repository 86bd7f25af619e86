"""Local search on a wolf: one annealing run, in slices so that it can be stopped."""

from collections.abc import Callable

import numpy as np

from agv_scheduler.search.founders import mean_drive
from agv_scheduler.search.kernels import moves
from agv_scheduler.search.kernels.annealing import MOVE_TALLY, PROGRESS, WEIGHTS, Den, anneal
from agv_scheduler.search.kernels.edits import SCOPE, Draft
from agv_scheduler.search.kernels.layout import INDEX, NEVER, clone_floor
from agv_scheduler.search.workbench import Wolf, Workbench

SLICE_STEPS = 100_000
TUNE = dict(hot=0.3, cold=0.02, tilt=1.0, reach=3.0, second=0.2, free=0.2, waiting=12, per=4, shares=None)


def hunt(
    bench: Workbench,
    wolf: Wolf,
    heat: float,
    progress: Callable[[int], float],
    rng: np.random.Generator,
) -> Wolf:
    """Anneal until `progress`, which is given the steps decoded so far, reaches 1."""
    den = _new_den(bench, wolf)
    unit = mean_drive(bench)
    hot, cold = TUNE["hot"] * heat * unit, TUNE["cold"] * unit
    steps = 0
    while (done := progress(steps)) < 1:
        temperature = hot * (cold / hot) ** done
        anneal(bench.tables, den, temperature, SLICE_STEPS, int(rng.integers(2**31)))
        steps += SLICE_STEPS
    bench.decodes += int(den.progress["decodes"][0])
    bench.tallies = den.tallies
    return bench.wolf(den.best) or wolf


def _new_den(bench: Workbench, wolf: Wolf) -> Den:
    length, draft = len(wolf.genome.order), wolf.genome.clone()
    scope, weights = np.zeros(1, SCOPE), np.zeros(1, WEIGHTS)
    scope["reach"] = TUNE["reach"] * (1 + len(bench.start.vehicles))
    weights["makespan"], weights["task_end_sum"] = 1.0, TUNE["tilt"] / length
    progress = np.zeros(1, PROGRESS)
    progress["best_value"], progress["moves_per_position"] = NEVER, TUNE["per"]
    progress["second_move_chance"], progress["free_vehicles_chance"] = TUNE["second"], TUNE["free"]
    shares = np.array(TUNE["shares"] or [1.0] * moves.MOVE_COUNT)
    shares[moves.CHANGE_STATION] *= 4 * (bench.tables.stages["option_count"] > 1).any()
    shares[[moves.CHANGE_VEHICLE, moves.SWAP_FLEET]] *= len(bench.start.vehicles) > 1
    tallies = np.zeros(moves.MOVE_COUNT, MOVE_TALLY)
    tallies["share_so_far"] = shares.cumsum() / shares.sum()
    return Den(
        start=bench.start,
        at_cursor=clone_floor(bench.start),
        trial=clone_floor(bench.start),
        current=wolf.genome.clone(),
        best=wolf.genome.clone(),
        draft=Draft(*draft, np.empty(2 * length + 64, INDEX), scope),
        taken=np.empty(length, INDEX),
        waiting=np.empty(TUNE["waiting"], INDEX),
        starts=np.empty(length),
        weights=weights,
        progress=progress,
        tallies=tallies,
    )
