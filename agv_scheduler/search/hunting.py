"""Local search on a wolf: one annealing run, in slices so that it can be stopped."""

import time

import numpy as np

from agv_scheduler.search.budget import Budget
from agv_scheduler.search.kernels import moves
from agv_scheduler.search.kernels.annealing import SWEEP, Den, anneal
from agv_scheduler.search.kernels.edits import SCOPE, Draft
from agv_scheduler.search.kernels.layout import (
    FOOTPRINT,
    INDEX,
    NEVER,
    RUN,
    WEIGHTS,
    Floats,
    Genome,
    Records,
    clone_floor,
)
from agv_scheduler.search.workbench import Wolf, Workbench

# A slice takes a few milliseconds at most, and a run has enough of them to cool smoothly.
LONGEST_SLICE = 100_000
FEWEST_SLICES = 12
TUNE = dict(cold=0.02, tilt=1.0, reach=3.0, margin=0.2, band=12, lateness=2.0, shares={}, free_all=0.0, second=0.2, free=0.2, hot=0.3)
MOST_WAITING = 8
OVERRUN_WEIGHT = 1000.0
MOVE_SHARES = {
    moves.SHIFT_STEP: 2.5,
    moves.SHIFT_LEG: 2.0,
    moves.CHANGE_VEHICLE: 1.0,
    moves.SWAP_LEGS: 1.5,
    moves.SHIFT_TRIP: 1.0,
    moves.CHANGE_STATION: 6.0,
    moves.SWAP_FLEET: 1.0,
    moves.SWAP_JOBS: 1.0,
    moves.SHIFT_JOB: 1.0,
    moves.REORDER_MACHINE: 1.0,
}


def hunt(
    bench: Workbench,
    wolf: Wolf,
    heat: float,
    steps: int,
    seconds: float,
    budget: Budget,
    rng: np.random.Generator,
) -> Wolf:
    """Cool from `heat` time units, within so many decoded steps or seconds, whichever end first."""
    den, started = _new_den(bench, wolf.genome), time.perf_counter()
    slice_steps = min(LONGEST_SLICE, steps // FEWEST_SLICES + 1)
    for decoded in range(0, steps, slice_steps):
        done = max(decoded / steps, (time.perf_counter() - started) / seconds)
        if done >= 1 or budget.is_spent:
            break
        temperature = bench.time_unit * heat * (min(TUNE["cold"], heat / 3) / heat) ** done
        anneal(bench.tables, den, temperature, slice_steps, int(rng.integers(2**31)))
    bench.decodes += int(den.sweep["decodes"][0])
    return bench.wolf(den.best) or wolf


def _new_den(bench: Workbench, genome: Genome) -> Den:
    length, steps = len(genome.order), bench.tables.steps[genome.order]
    places = genome.assignments["station"]
    is_transfer = (steps["kind"] != RUN) & (places[steps["stage"]] != places[steps["stage"] - 1])
    transfers = max(int(is_transfer.sum()), 1)
    steps_per_transfer = length / transfers
    scope, sweep = np.zeros(1, SCOPE), np.zeros(1, SWEEP)
    scope["reach"] = TUNE["reach"] * (1 + len(bench.start.vehicles)) * steps_per_transfer
    sweep["best_value"] = NEVER
    sweep["free_all"] = TUNE["free_all"]
    sweep["second_move_chance"], sweep["free_vehicles_chance"] = TUNE["second"], TUNE["free"]
    sweep["band"] = TUNE["band"] * steps_per_transfer
    sweep["margin"] = TUNE["margin"] * bench.time_unit / steps_per_transfer
    return Den(
        start=bench.start,
        at_cursor=clone_floor(bench.start),
        trial=clone_floor(bench.start),
        current=genome.clone(),
        best=genome.clone(),
        draft=Draft(*genome.clone(), np.empty(2 * length + 64, INDEX), scope),
        trail=np.empty(length, FOOTPRINT),
        trial_trail=np.empty(length, FOOTPRINT),
        waiting=np.empty(MOST_WAITING, INDEX),
        starts=np.empty(length),
        weights=_weights(bench, transfers),
        move_shares=_move_shares(bench, length),
        sweep=sweep,
    )


def _weights(bench: Workbench, transfers: int) -> Records:
    """Scaled so that a delay of the whole plan costs about the same under each objective."""
    weights = np.zeros(1, WEIGHTS)
    weights["overrun"], weights["tilt"] = OVERRUN_WEIGHT, TUNE["tilt"] / transfers
    if bench.encoding.objective == "makespan":
        weights["makespan"] = 1.0
    else:
        weights["lateness"] = TUNE["lateness"] / (bench.tables.jobs["weight"].sum() or 1.0)
        weights["tilt"] *= TUNE.get("late_tilt", 0.3)
    return weights


def _move_shares(bench: Workbench, length: int) -> Floats:
    shares = np.array([{**MOVE_SHARES, **TUNE["shares"]}[move] for move in range(len(MOVE_SHARES))])
    shares[moves.CHANGE_STATION] *= (bench.tables.stages["option_count"] > 1).any()
    shares[[moves.CHANGE_VEHICLE, moves.SWAP_FLEET]] *= len(bench.start.vehicles) > 1
    # This move decodes all the rest of the plan.
    shares[moves.SWAP_FLEET] *= min(1.0, 60 / length)
    return shares.cumsum() / shares.sum()
