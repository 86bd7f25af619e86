"""Have a vehicle hold a part that waits for a slow machine, if that lets other jobs get past it.

This is the last resort after postponement and storage, since it takes room from the fleet. So it is
done for jobs that are known, and never for those that may yet arrive.
"""

from collections.abc import Iterator

import numpy as np

from agv_scheduler.search.kernels.arrays import ANY_VEHICLE, NO_STATION, PICK, Genome
from agv_scheduler.search.replanning.gap_filling import fill_gaps
from agv_scheduler.search.replanning.long_waits import (
    closes_its_station,
    has_slow_machine,
    is_affordable,
    jobs_for_slow_machines,
    longest_blocking,
)
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.steps import assign_vehicles, is_transfer

# Goals wait for this pass, so it gives up after so many tries.
_MOST_TRIES = 4
# Of the time for which a part may stand in the way, the share that holds while a job waits for it.
_PATIENCE = 0.5

# The stages whose parts are picked early.
_Stages = tuple[int, ...]


def add_early_picks(evaluator: Evaluator, solution: Solution) -> tuple[Evaluator, Solution]:
    """Return the solution with such picks, and the evaluator that lets their parts wait."""
    tried: set[_Stages] = set()
    while has_slow_machine(evaluator.data) and len(tried) < _MOST_TRIES:
        untried = (it for it in _parts_in_the_way(evaluator, solution.genome) if it not in tried)
        if (stages := next(untried, None)) is None:
            break
        tried.add(stages)
        unpaced = evaluator.with_own_stages()
        unpaced.tables.stages["waits_on_board"][list(stages)] = True
        if trial := unpaced.evaluate(_with_early_picks(evaluator, solution.genome, stages)):
            trial = fill_gaps(unpaced, trial)
            saved = solution.cost.flow_time - trial.cost.flow_time
            is_worth_it = saved > _PATIENCE * longest_blocking(evaluator)
            if is_worth_it and is_affordable(evaluator, trial, solution):
                evaluator, solution = unpaced, trial
    return evaluator, solution


def _parts_in_the_way(evaluator: Evaluator, genome: Genome) -> Iterator[_Stages]:
    """For each job that needs no slow machine: the parts ahead of it that close its stations.

    First come those that lie there together, and then one more at a time, while the fleet has room.
    """
    tables, stations = evaluator.tables, genome.assignments["station"]
    evaluator.decode(genome)
    times, steps = evaluator.decoded.times, tables.steps[genome.order]
    is_pick = is_transfer(steps, genome.assignments) & (steps["kind"] == PICK)
    picks = steps[is_pick & ~steps["at_storage"]]
    is_slow = jobs_for_slow_machines(evaluator.data, genome.assignments)
    origins = stations[picks["stage"] - 1]
    closed = origins[closes_its_station(evaluator, genome, picks, _PATIENCE)]
    # A part behind the one that closes a station would close it next.
    closing = picks["stage"][np.isin(origins, closed) & is_slow[picks["job"]]]
    closing = closing[genome.assignments["depot"][closing] == NO_STATION]
    if len(closing) == 0:
        return
    # When each stage's part is picked at its station, or else starts there.
    leaves_at = times["start"].copy()
    leaves_at[picks["stage"] - 1] = times["pick"][picks["stage"]]
    # A row for each stage, and a column for each part that closes a station.
    is_ahead = stations[:, None] == stations[closing - 1]
    is_ahead &= leaves_at[:, None] >= times["pick"][closing]
    is_ahead &= ~is_slow[tables.stages["job"], None]
    behind = np.flatnonzero(is_ahead.any(axis=1))
    jobs = tables.stages["job"][behind[np.argsort(leaves_at[behind], kind="stable")]]
    for job in dict.fromkeys(jobs.tolist()):
        stages = closing[is_ahead[tables.stages["job"] == job].any(axis=0)]
        stages = stages[np.argsort(times["pick"][stages], kind="stable")]
        together = np.count_nonzero(times["end"][stages - 1] < times["pick"][stages].min())
        sizes = tables.jobs["size"][tables.stages["job"][stages]].cumsum()
        fitting = np.count_nonzero(sizes < evaluator.initial.vehicles["capacity"].sum())
        for count in range(max(int(together), 1), int(fitting) + 1):
            yield tuple(stages[:count].tolist())


def _with_early_picks(evaluator: Evaluator, genome: Genome, stages: _Stages) -> Genome:
    """Pick these parts as soon as they are finished, and leave the vehicles meanwhile open."""
    evaluator.decode(genome)
    order, assignments = genome.clone()
    times, keys = evaluator.decoded.times, evaluator.step_starts(genome)
    steps = evaluator.tables.steps[order]
    is_pick = steps["kind"] == PICK
    legs = evaluator.tables.stages[list(stages)]
    # With the steps that lead up to each pick. The decoder takes them as soon as it can.
    leads_to_pick = (steps["job"][:, None] == legs["job"]) & (order[:, None] <= legs["pick_step"])
    is_early = leads_to_pick.any(axis=1)
    first_finished = max(times["end"][stages[0] - 1], 0.0)
    last_drop = times["drop"][list(stages)].max()
    keys[is_early] = np.minimum(keys[is_early], first_finished)
    meanwhile = steps[is_pick & (keys >= first_finished) & (keys <= last_drop)]
    meanwhile = meanwhile[is_transfer(meanwhile, assignments)]
    assign_vehicles(assignments, meanwhile, np.full(len(meanwhile), ANY_VEHICLE))
    return Genome(order[np.argsort(keys, kind="stable")], assignments)
