"""Local search on a wolf: one annealing run, in slices so that it can be stopped."""

import time
from dataclasses import dataclass

import numpy as np

from agv_scheduler.search.budget import Budget
from agv_scheduler.search.kernels import moves
from agv_scheduler.search.kernels.annealing import SWEEP, Den, anneal
from agv_scheduler.search.kernels.edits import SCOPE, Draft
from agv_scheduler.search.kernels.layout import (
    FOOTPRINT,
    INDEX,
    NEVER,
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
# Only to size the work under a time limit; the clock has the last word.
STEPS_PER_SECOND = 3e7

# Temperatures are in the bench's time unit. A plan's thermal noise grows with its length, so the
# last temperature is this, divided by the number of transfers.
FINAL_HEAT_TIMES_TRANSFERS = 3.5
HOTTEST_START = 0.3
# Shorter plans have narrower plateaus, and a strong tilt would lead away from their optimum.
TRANSFERS_FOR_FULL_TILT = 150
LATENESS_WEIGHT = 3.0
OVERRUN_WEIGHT = 1000.0

# In transfers: the usual length of a shift per vehicle, and the band that a move is judged by.
REACH, BAND = 2.0, 12
BAND_MARGIN = 0.2
MOST_WAITING = 8
MOVE_SHARES = {
    moves.SHIFT_STEP: 5.0,
    moves.SHIFT_LEG: 2.0,
    moves.CHANGE_VEHICLE: 1.0,
    moves.SWAP_LEGS: 2.5,
    moves.SHIFT_TRIP: 0.7,
    moves.CHANGE_STATION: 14.0,
    moves.SWAP_FLEET: 0.7,
    moves.SWAP_JOBS: 1.2,
    moves.SHIFT_JOB: 0.7,
    moves.REORDER_MACHINE: 1.0,
}


@dataclass(frozen=True)
class Effort:
    """So many decoded steps or so many seconds, whichever end first."""

    steps: float
    seconds: float

    @property
    def affordable_steps(self) -> float:
        return min(self.steps, self.seconds * STEPS_PER_SECOND)

    def share(self, fraction: float) -> "Effort":
        return Effort(self.steps * fraction, self.seconds * fraction)


def thorough_steps(bench: Workbench) -> int:
    """About what a run needs to forget where it started and still end well."""
    return 300 * len(bench.encoding.open_steps) ** 2 + 10_000


def hunt(
    bench: Workbench,
    wolf: Wolf,
    effort: Effort,
    budget: Budget,
    rng: np.random.Generator,
    gently: bool = False,
) -> Wolf:
    """The best wolf of one run. Heat and tilt are random: no one choice suits all shops."""
    started, transfers = time.perf_counter(), max(int(bench.is_transfer(wolf.genome).sum()), 1)
    tilt = 1.5 * rng.random() * min(1.0, transfers / TRANSFERS_FOR_FULL_TILT)
    den = _new_den(bench, wolf.genome, transfers, tilt)
    hottest = HOTTEST_START * min(effort.affordable_steps / thorough_steps(bench), 1) ** 0.2
    last = min(FINAL_HEAT_TIMES_TRANSFERS / transfers, hottest / 2)
    coolest = min(max(1.3 * last, 0.04), hottest)
    first = coolest if gently else coolest * (hottest / coolest) ** (rng.random() ** 0.7)
    slice_steps = int(min(LONGEST_SLICE, effort.steps / FEWEST_SLICES)) + 1
    for decoded in range(0, int(effort.steps), slice_steps):
        elapsed = time.perf_counter() - started
        if elapsed >= effort.seconds or budget.is_spent:
            break
        done = max(decoded / effort.steps, elapsed / effort.seconds)
        temperature = bench.time_unit * first * (last / first) ** done
        anneal(bench.tables, den, temperature, slice_steps, int(rng.integers(2**31)))
    bench.decodes += int(den.sweep["decodes"][0])
    return bench.wolf(den.best) or wolf


def _new_den(bench: Workbench, genome: Genome, transfers: int, tilt: float) -> Den:
    start, length = bench.start, len(genome.order)
    steps_per_transfer = length / transfers
    scope, sweep = np.zeros(1, SCOPE), np.zeros(1, SWEEP)
    scope["reach"] = REACH * (1 + len(start.vehicles)) * steps_per_transfer
    sweep["best_value"] = NEVER
    sweep["band"] = BAND * steps_per_transfer
    sweep["margin"] = BAND_MARGIN * bench.time_unit / steps_per_transfer
    return Den(
        start=start,
        at_cursor=clone_floor(start),
        trial=clone_floor(start),
        current=genome.clone(),
        best=genome.clone(),
        draft=Draft(*genome.clone(), np.empty(4 * length + 256, INDEX), scope),
        trail=np.empty(length, FOOTPRINT),
        trial_trail=np.empty(length, FOOTPRINT),
        waiting=np.empty(MOST_WAITING, INDEX),
        sort_keys=np.empty(length),
        latest_keys=np.empty(len(start.vehicles) + len(start.stations) + len(start.parts)),
        weights=_weights(bench, tilt / transfers),
        move_shares=_move_shares(bench, length),
        sweep=sweep,
    )


def _weights(bench: Workbench, tilt: float) -> Records:
    """Scaled so that the same temperatures suit each objective."""
    weights = np.zeros(1, WEIGHTS)
    weights["overrun"], weights["tilt"] = OVERRUN_WEIGHT, tilt
    if bench.encoding.objective == "makespan":
        weights["makespan"] = 1.0
    else:
        weights["lateness"] = LATENESS_WEIGHT / (bench.tables.jobs["weight"].sum() or 1.0)
    return weights


def _move_shares(bench: Workbench, length: int) -> Floats:
    shares = np.array([MOVE_SHARES[move] for move in range(len(MOVE_SHARES))])
    shares[moves.CHANGE_STATION] *= (bench.tables.stages["option_count"] > 1).any()
    shares[[moves.CHANGE_VEHICLE, moves.SWAP_FLEET]] *= len(bench.start.vehicles) > 1
    # With room everywhere, legs mostly move whole.
    shares[moves.SHIFT_STEP] *= 1.0 if bench.has_finite_buffers else 0.5
    # This move decodes all the rest of the plan.
    shares[moves.SWAP_FLEET] *= min(1.0, 60 / length)
    added_up: Floats = shares.cumsum() / shares.sum()
    return added_up
