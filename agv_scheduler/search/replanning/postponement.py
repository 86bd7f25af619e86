"""Keep a part out of a station that it would close while it waits for a slow machine.

The decoder takes each step as soon as it can. That is best for the jobs that it knows, but a
finished part that waits at the front of an output also stops all jobs that are yet to arrive. So
does a part that takes the last place under `max_wip`. Such a part sets out later, where that costs
the known jobs next to nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, AT_SOURCE, PICK, Floats, Genome
from agv_scheduler.search.kernels.records import Records
from agv_scheduler.search.problem.outages import waits_for_return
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
    """A job's first open pick, and the stage for which its part need not leave before `until`."""

    first_step: int
    stage: int
    until: float


def postpone_blocking(evaluator: Evaluator, solution: Solution) -> tuple[Evaluator, Solution]:
    """Return the solution with such parts postponed, and the evaluator that holds their times."""
    postponed: list[_LongWait] = []
    if waits := _waits_under_max_wip(evaluator, solution):
        evaluator = evaluator.with_own_stages()
        # All at once, or the next job would take the place.
        if later := _postpone(evaluator, solution, waits):
            solution, postponed = later, waits
    if waits := _waits_in_the_way(evaluator, solution):
        evaluator = evaluator.with_own_stages()
    # The last part first, since in a line each makes room for the one before it.
    for wait in sorted(waits, key=lambda wait: -wait.until):
        if later := _postpone(evaluator, solution, [wait]):
            solution, postponed = later, [*postponed, wait]
    # A part may have waited only for one that has been postponed too.
    for wait in postponed if len(postponed) > 1 else ():
        solution = _run_at_once(evaluator, solution, wait) or solution
    return evaluator, solution


def _waits_in_the_way(evaluator: Evaluator, solution: Solution) -> list[_LongWait]:
    """For each job: the last wait in which its part closes a station that it has yet to go to."""
    if not has_slow_machine(evaluator.data):
        return []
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
        _LongWait(indices[first], picks["stage"][row], starts[row])
        for first, row in last_of_job.items()
    ]


def _waits_under_max_wip(evaluator: Evaluator, solution: Solution) -> list[_LongWait]:
    """The last long wait of each job that is to enter, if one of them takes the last place."""
    data, limit = evaluator.data, evaluator.data.problem.max_wip
    if limit is None or len(data.routes) < limit:
        return []
    schedule, jobs = evaluator.schedule(solution), data.tables.jobs
    times, is_waiting = schedule.times, data.initial.parts["phase"] == AT_SOURCE
    entries = np.where(is_waiting, times["pick"][jobs["first_stage"] + 1], -np.inf)
    ends, waits = schedule.job_ends(), dict[int, _LongWait]()
    for job in np.flatnonzero(is_waiting & ~waits_for_return(ends)).tolist():
        stages = np.arange(jobs["first_stage"][job] + 1, jobs["sink_stage"][job])
        idle = times["start"][stages] - np.append(entries[job], times["end"][stages[:-1]])
        if len(long := stages[idle[: len(stages)] > longest_blocking(evaluator)]):
            waits[job] = _LongWait(jobs["first_step"][job], long[-1] + 1, times["end"][long[-1]])

    def leaves_room(job: int) -> bool:
        return bool(np.count_nonzero((entries <= entries[job]) & (ends > entries[job])) < limit)

    return [] if all(map(leaves_room, waits)) else list(waits.values())


def _postpone(
    evaluator: Evaluator, solution: Solution, waits: Sequence[_LongWait]
) -> Solution | None:
    """Move each job's steps up to the end of its wait; None if that costs too much."""
    tables, genome = evaluator.tables, solution.genome.clone()
    evaluator.decode(genome)
    keys, all_steps = evaluator.step_starts(genome), tables.steps[genome.order]
    not_before = tables.stages["not_before"]
    before = not_before.copy()
    for wait in waits:
        is_moved = (genome.order >= wait.first_step) & (all_steps["stage"] < wait.stage)
        positions, steps = np.flatnonzero(is_moved), all_steps[is_moved]
        offsets, length = _unhindered_offsets(evaluator, genome, steps, wait.stage)
        slack = wait.until - keys[positions[0]] - length
        if (delay := slack - max(longest_blocking(evaluator) / 2, _MARGIN * slack)) > 0:
            not_before[steps["stage"][0]] = sets_out_at = keys[positions[0]] + delay
            keys[positions] = np.maximum(keys[positions], sets_out_at + offsets)
            picks = steps[(steps["kind"] == PICK) & ~steps["at_storage"]]
            genome.assignments["vehicle"][picks["stage"]] = ANY_VEHICLE
    if (not_before == before).all():
        return None
    genome.order[:] = genome.order[np.argsort(keys, kind="stable")]
    later = evaluator.evaluate(genome)
    if later and (later := if_affordable(evaluator, later, solution)):
        return later
    not_before[:] = before
    return None


def _run_at_once(evaluator: Evaluator, solution: Solution, wait: _LongWait) -> Solution | None:
    """Take a postponement back if the job can now run to its end in a gap; else None."""
    job, stage = evaluator.tables.steps[["job", "stage"]][wait.first_step].item()
    not_before = evaluator.tables.stages["not_before"]
    postponed_to, not_before[stage] = not_before[stage], 0.0
    if sooner := move_into_gap(evaluator, solution, job):
        return sooner
    not_before[stage] = postponed_to
    return None


def _unhindered_offsets(
    evaluator: Evaluator, genome: Genome, steps: Records, end_stage: int
) -> tuple[Floats, float]:
    """When each of a job's steps would start after the first, and their length, without waits."""
    data, assignments = evaluator.data, genome.assignments
    offsets, time = np.zeros(len(steps)), 0.0
    for stage in range(steps["stage"][0], end_stage):
        origin, target = assignments["station"][stage - 1 : stage + 1].tolist()
        is_own = steps["stage"] == stage
        offsets[is_own] = time
        if origin != target:
            # A vehicle has to come, and then to carry the part.
            time += 2 * data.transport_time
        offsets[is_own & (steps["kind"] != PICK) & ~steps["at_storage"]] = time
        time += assignments["duration"][stage]
    return np.maximum.accumulate(offsets), time
