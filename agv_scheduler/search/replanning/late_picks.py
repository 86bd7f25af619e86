"""Pick a part later that would wait long on its vehicle.

The decoder paces a pick by the parts that are in its next station already. It cannot see one that
will be dropped there first.
"""

import numpy as np

from agv_scheduler.search.kernels.arrays import NO_STATION, PICK, Genome
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.steps import is_transfer

# Goals wait for this pass, so it looks only at the next few such picks.
_MOST_TRIES = 6


def delay_picks(evaluator: Evaluator, solution: Solution) -> Solution:
    """Move each such pick to just before its drop, if that lowers the cost."""
    if not solution.has_holding:
        return solution
    for stage in _stages_with_long_rides(evaluator, solution.genome)[:_MOST_TRIES]:
        order, assignments = solution.genome.clone()
        own = evaluator.tables.stages[stage]
        is_moved = (order >= own["pick_step"]) & (order < own["drop_step"])
        keys = np.arange(len(order), dtype=np.float64)
        keys[is_moved] = keys[order == own["drop_step"]] - 0.5
        trial = evaluator.evaluate(Genome(order[np.argsort(keys, kind="stable")], assignments))
        if trial is not None and trial.cost < solution.cost:
            solution = trial
    return solution


def _stages_with_long_rides(evaluator: Evaluator, genome: Genome) -> list[int]:
    """The legs without a stop whose part is yet to be picked, and then stays on board too long."""
    evaluator.decode(genome)
    steps = evaluator.tables.steps[genome.order]
    is_pick = is_transfer(steps, genome.assignments) & (steps["kind"] == PICK)
    stages = steps["stage"][is_pick]
    times, legs = evaluator.decoded.times[stages], genome.assignments[stages]
    longest = evaluator.initial.vehicles["longest_hold"][legs["vehicle"]]
    is_long = (times["drop"] - times["pick"] > longest) & ~waits_for_return(times["drop"])
    is_long &= (legs["depot"] == NO_STATION) & ~evaluator.tables.stages["waits_on_board"][stages]
    return [int(stage) for stage in stages[is_long]]
