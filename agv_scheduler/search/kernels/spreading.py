"""Spread the work evenly: over the machines, and over time."""

from typing import Any

import numpy as np

from agv_scheduler.search.compilation import inlined, kernel
from agv_scheduler.search.kernels.edits import chance, option_at, random_below
from agv_scheduler.search.kernels.layout import (
    NEVER,
    NOBODY,
    NOWHERE,
    Floats,
    Indices,
    Records,
    Tables,
)

# Jobs at the front of the queue that compete for its next place.
LOOK_AHEAD = 48


@inlined
def _strain(seconds: float) -> float:
    """A high power, so that a sum of strains is ruled by the busiest resources."""
    return ((seconds * seconds) ** 2) ** 2


@inlined
def _leg_time(tables: Tables, origin: int, target: int, overhead: float) -> float:
    if origin == target or max(origin, target) == NOWHERE:
        return 0.0
    return float(tables.travel[origin, target] + overhead)


@inlined
def _reassign(
    tables: Tables, assignments: Records, work: Floats, stage: int, option: Any, overhead: float
) -> float:
    """Move an operation, and return the change in the fleet's work."""
    chosen = assignments[stage]
    before, after = assignments[stage - 1].station, assignments[stage + 1].station
    change = _leg_time(tables, before, option.station, overhead)
    change += _leg_time(tables, option.station, after, overhead)
    change -= _leg_time(tables, before, chosen.station, overhead)
    change -= _leg_time(tables, chosen.station, after, overhead)
    work[chosen.station] -= chosen.duration
    work[option.station] += option.duration
    chosen.station, chosen.duration = option.station, option.duration
    return change


@kernel
def choose_stations(
    tables: Tables,
    assignments: Records,
    flexible: Indices,
    work: Floats,
    undo: Records,
    overhead: float,
    fleet_weight: float,
    tries: int,
    seed: int,
) -> None:
    """Anneal the stations of the `flexible` stages, to even out the machines' and the fleet's work.

    Each leg costs the fleet its drive and `overhead`. `work` is each machine's, and is kept up to
    date. One try moves up to `len(undo)` operations in a row to one station.
    """
    np.random.seed(seed)
    fleet_work = 0.0
    for job in tables.jobs:
        for stage in range(job.first_stage, job.sink_stage):
            origin, target = assignments[stage].station, assignments[stage + 1].station
            fleet_work += _leg_time(tables, origin, target, overhead)
    cost = NEVER
    for attempt in range(tries):
        first = flexible[random_below(len(flexible))] + 0
        steps = tables.stages[first]
        place = tables.options[steps.first_option + random_below(steps.option_count)].station
        moved, trial_fleet_work = 0, fleet_work
        while moved < len(undo) and (moved == 0 or chance(0.6)):
            option = option_at(tables, first + moved, place)
            if option == NOBODY:
                break
            chosen = assignments[first + moved]
            undo[moved].station, undo[moved].duration = chosen.station, chosen.duration
            trial_fleet_work += _reassign(
                tables, assignments, work, first + moved, tables.options[option], overhead
            )
            moved += 1
        strain, total = _strain(fleet_weight * trial_fleet_work), fleet_weight * trial_fleet_work
        for seconds in work:
            strain += _strain(seconds)
            total += seconds / len(work)
        trial_cost = np.sqrt(np.sqrt(np.sqrt(strain))) + 0.2 * total
        temperature = 0.15 * overhead * (1 - attempt / tries) ** 2
        if trial_cost <= cost - temperature * np.log(1.0 - np.random.random()):
            cost, fleet_work = trial_cost, trial_fleet_work
        else:
            for index in range(moved):
                _reassign(tables, assignments, work, first + index, undo[index], overhead)


@kernel
def level_queue(
    tables: Tables, assignments: Records, queue: Indices, shares: Floats, surplus: Floats
) -> None:
    """Reorder the queue so that each machine gets its share of the work at an even rate.

    `surplus` starts at zero, and is the work that each machine has got beyond its share.
    """
    for turn in range(len(queue)):
        best, least = turn, NEVER
        for slot in range(turn, min(turn + LOOK_AHEAD, len(queue))):
            job, imbalance = tables.jobs[queue[slot]], 0.0
            for stage in range(job.first_stage + 1, job.sink_stage):
                place, duration = assignments[stage].station, assignments[stage].duration
                imbalance += (
                    duration * shares[place] * (2 * (surplus[place] - shares[place]) + duration)
                )
            if imbalance < least:
                best, least = slot, imbalance
        chosen = queue[best]
        for slot in range(best, turn, -1):
            queue[slot] = queue[slot - 1]
        queue[turn] = chosen
        for stage in range(tables.jobs[chosen].first_stage + 1, tables.jobs[chosen].sink_stage):
            surplus[assignments[stage].station] += assignments[stage].duration
        for place in range(len(shares)):
            surplus[place] -= shares[place]
