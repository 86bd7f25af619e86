"""Keep a part out of a station that it would close while it waits for a slow machine.

The decoder takes each step as soon as it can. That is best for the jobs that it knows, but a
finished part that waits at the front of an output also stops all jobs that are yet to arrive. So
such a part sets out later, where that costs the known jobs next to nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, PICK, Floats, Genome
from agv_scheduler.search.replanning.gap_filling import if_affordable, move_into_gap
from agv_scheduler.search.replanning.long_waits import (
    closes_its_station,
    has_slow_machine,
    longest_blocking,
)
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.steps import is_transfer, starts_of

# Of its wait, the share that a part keeps in hand, in case the slow machine is early.
_MARGIN = 0.1


class _LongWait(NamedTuple):
    """A job's first open pick, and the last one for which its part waits long in the way."""

    first_step: int
    waiting_step: int
    start: float


def postpone_blocking(evaluator: Evaluator, solution: Solution) -> tuple[Evaluator, Solution]:
    """Return the solution with such parts postponed, and the evaluator that holds their times."""
    if not has_slow_machine(evaluator.data):
        return evaluator, solution
    # The last part first, since in a line each makes room for the one before it.
    waits = sorted(_long_waits(evaluator, solution), key=lambda wait: -wait.start)
    if not waits:
        return evaluator, solution
    evaluator, postponed = evaluator.with_own_stages(), []
    for wait in waits:
        if later := _postpone(evaluator, solution, wait):
            solution = later
            postponed.append(wait)
    # A part may have waited only for one that has since been postponed too.
    for wait in postponed[:-1]:
        solution = _run_at_once(evaluator, solution, wait) or solution
    return evaluator, solution


def _run_at_once(evaluator: Evaluator, solution: Solution, wait: _LongWait) -> Solution | None:
    """Take a postponement back if the job can now run to its end in a gap; else None."""
    job, stage = evaluator.tables.steps[["job", "stage"]][wait.first_step].item()
    not_before = evaluator.tables.stages["not_before"]
    postponed_to, not_before[stage] = not_before[stage], 0.0
    if sooner := move_into_gap(evaluator, solution, job):
        return sooner
    not_before[stage] = postponed_to
    return None


def _long_waits(evaluator: Evaluator, solution: Solution) -> list[_LongWait]:
    evaluator.decode(solution.genome)
    indices = np.sort(solution.genome.order)
    steps = evaluator.tables.steps[indices]
    is_pick = is_transfer(steps, solution.genome.assignments) & (steps["kind"] == PICK)
    is_pick &= ~steps["at_storage"]
    indices, picks = indices[is_pick], steps[is_pick]
    starts = starts_of(picks, evaluator.decoded.times)
    firsts = np.searchsorted(picks["job"], picks["job"])
    rows = np.flatnonzero(closes_its_station(evaluator, solution.genome, picks))
    last_of_job = {firsts[row]: row for row in rows if row != firsts[row]}
    return [
        _LongWait(indices[first], indices[row], starts[row]) for first, row in last_of_job.items()
    ]


def _postpone(evaluator: Evaluator, solution: Solution, wait: _LongWait) -> Solution | None:
    """Move the job's steps up to the pick that it waits for; None if that costs too much."""
    tables, genome = evaluator.tables, solution.genome.clone()
    evaluator.decode(genome)
    keys = evaluator.step_starts(genome)
    is_moved = (genome.order >= wait.first_step) & (genome.order < wait.waiting_step)
    positions = np.flatnonzero(is_moved)
    steps = tables.steps[genome.order[positions]]
    offsets, length = _unhindered_offsets(evaluator, genome, positions)
    slack = keys[genome.order == wait.waiting_step][0] - keys[positions[0]] - length
    delay = slack - max(longest_blocking(evaluator) / 2, _MARGIN * slack)
    if delay <= 0:
        return None
    first_stage, sets_out_at = steps["stage"][0], keys[positions[0]] + delay
    keys[positions] = np.maximum(keys[positions], sets_out_at + offsets)
    picks = steps[(steps["kind"] == PICK) & ~steps["at_storage"]]
    genome.assignments["vehicle"][picks["stage"]] = ANY_VEHICLE
    before = tables.stages["not_before"][first_stage]
    tables.stages["not_before"][first_stage] = sets_out_at
    genome.order[:] = genome.order[np.argsort(keys, kind="stable")]
    later = evaluator.evaluate(genome)
    if later and (later := if_affordable(evaluator, later, solution)):
        return later
    tables.stages["not_before"][first_stage] = before
    return None


def _unhindered_offsets(
    evaluator: Evaluator, genome: Genome, positions: Any
) -> tuple[Floats, float]:
    """When each of a job's steps would start after the first, and their length, without waits."""
    data, assignments = evaluator.data, genome.assignments
    steps = data.tables.steps[genome.order[positions]]
    offsets, time = np.zeros(len(steps)), 0.0
    waiting_stage = data.tables.steps["stage"][genome.order[positions[-1]] + 1]
    for stage in range(steps["stage"][0], waiting_stage):
        origin, target = assignments["station"][stage - 1 : stage + 1].tolist()
        is_own = steps["stage"] == stage
        offsets[is_own] = time
        if origin != target:
            # A vehicle has to come, and then to carry the part.
            time += 2 * data.transport_time
        offsets[is_own & (steps["kind"] != PICK) & ~steps["at_storage"]] = time
        time += assignments["duration"][stage]
    return np.maximum.accumulate(offsets), time
