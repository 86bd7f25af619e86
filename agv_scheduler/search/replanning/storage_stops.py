"""Put a part down in storage, where it would otherwise close a station or ride a vehicle for long.

A search adds such a stop only for the jobs that it knows. This also keeps the way free for those
that are yet to arrive, if it costs the known ones next to nothing.
"""

import numpy as np

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, DROP, NO_STATION, PICK, Genome
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.replanning.gap_filling import if_affordable
from agv_scheduler.search.replanning.long_waits import (
    closes_its_station,
    has_slow_machine,
    longest_blocking,
)
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.steps import is_transfer, starts_of

# Goals wait for this pass, so it gives up after so many stops that were no use.
_MOST_FAILURES = 6


def add_storage_stops(evaluator: Evaluator, solution: Solution) -> Solution:
    """Give a stop to each leg whose part waits long in the way, the earliest first."""
    data, failures = evaluator.data, 0
    if not (data.storage_depots and has_slow_machine(data)):
        return solution
    for stage in _stages_with_long_waits(evaluator, solution.genome):
        stopped = _with_stop(evaluator, solution, stage)
        solution, failures = stopped or solution, failures + (stopped is None)
        if failures == _MOST_FAILURES:
            break
    return solution


def remove_short_stops(evaluator: Evaluator, solution: Solution) -> Solution:
    """Take out the stops whose part is soon picked again, where the plan is then better."""
    data = evaluator.data
    if not data.storage_depots:
        return solution
    evaluator.decode(solution.genome)
    times, (order, assignments) = evaluator.decoded.times, solution.genome
    is_open = np.isin(data.tables.stages["store_step"], order) & (
        assignments["depot"] != NO_STATION
    )
    is_short = times["retrieve"] - times["store"] < longest_blocking(evaluator)
    for stage in np.flatnonzero(is_open & is_short).tolist():
        genome = solution.genome.clone()
        genome.assignments["depot"][stage] = NO_STATION
        if (trial := evaluator.evaluate(genome)) and trial.cost < solution.cost:
            solution = trial
    return solution


def _stages_with_long_waits(evaluator: Evaluator, genome: Genome) -> list[int]:
    data, assignments = evaluator.data, genome.assignments
    evaluator.decode(genome)
    steps = data.tables.steps[genome.order]
    steps = steps[is_transfer(steps, assignments)]
    times, stages = evaluator.decoded.times, steps["stage"]
    starts = starts_of(steps, times)
    rides_long = (steps["kind"] == DROP) & ~waits_for_return(starts)
    rides_long &= starts - times["pick"][stages] > longest_blocking(evaluator)
    # A part that has yet to leave a depot can simply stay there.
    is_picked = ~np.isin(data.tables.stages["pick_step"][stages], genome.order)
    origins = assignments["station"][stages - 1]
    rides_long &= is_picked | ~np.isin(origins, np.flatnonzero(data.initial.stations["is_depot"]))
    may_stop = np.isin(data.tables.stages["store_step"][stages], genome.order)
    may_stop &= assignments["depot"][stages] == NO_STATION
    waiting = stages[may_stop & (rides_long | closes_its_station(evaluator, genome, steps))]
    ready_at = times["end"][waiting - 1]
    return list(dict.fromkeys(waiting[np.argsort(ready_at, kind="stable")].tolist()))


def _with_stop(evaluator: Evaluator, solution: Solution, stage: int) -> Solution | None:
    """The solution with the leg's part stored as soon as it is ready; None if that is no good."""
    data, (order, assignments) = evaluator.data, solution.genome.clone()
    evaluator.decode(solution.genome)
    times, keys = evaluator.decoded.times.copy(), evaluator.step_starts(solution.genome)
    steps, chosen = data.tables.steps[order], assignments[stage]
    is_own, is_pick = steps["stage"] == stage, steps["kind"] == PICK
    ready_at, dropped_at = max(times["end"][stage - 1], 0.0), times["drop"][stage]
    if (is_first_pick := is_own & is_pick & ~steps["at_storage"]).any():
        keys[is_first_pick] = ready_at = min(keys[is_first_pick][0], ready_at + data.transport_time)
        chosen["vehicle"] = ANY_VEHICLE
    keys[is_own & steps["at_storage"]] = ready_at + data.transport_time
    keys[is_own & steps["at_storage"] & is_pick] = dropped_at
    order, chosen["retriever"] = order[np.argsort(keys, kind="stable")], ANY_VEHICLE
    latest_store = dropped_at - 2 * data.transport_time
    for depot in sorted(data.storage_depots, key=lambda it: data.drive_time(it, chosen["station"])):
        chosen["depot"] = depot
        trial = evaluator.evaluate(Genome(order.copy(), assignments.copy()))
        if trial is None or evaluator.decoded.times["store"][stage] > latest_store:
            continue
        if affordable := if_affordable(evaluator, trial, solution):
            return affordable
    return None
