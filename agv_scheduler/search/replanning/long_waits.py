"""Find the parts of a plan that wait long for a slow machine, and stand in the way meanwhile."""

import numpy as np

from agv_scheduler.search.kernels.arrays import PICK, Flags, Genome
from agv_scheduler.search.kernels.records import Records
from agv_scheduler.search.problem.data import ProblemData
from agv_scheduler.search.problem.outages import waits_for_return
from agv_scheduler.search.solution.evaluator import Evaluator, Solution
from agv_scheduler.search.solution.steps import starts_of, stations_of

# An open station is worth this delay to the jobs that are known, in transport times.
_AFFORDABLE_TRIPS = 3


def has_slow_machine(data: ProblemData) -> bool:
    """Whether a running shop has a long run ahead, or one that is long overdue."""
    long_run, stations = data.initial.totals["long_run"][0], data.initial.stations
    busy_for = stations["free_at"][~waits_for_return(stations["free_at"])]
    longest = max(data.tables.options["duration"].max(initial=0), busy_for.max(initial=0))
    return data.is_running_shop and bool(longest >= long_run)


def jobs_for_slow_machines(data: ProblemData, assignments: Records) -> Flags:
    """Which jobs have an operation left at a machine with such a run."""
    long_run, stations = data.initial.totals["long_run"][0], assignments["station"]
    is_busy = data.initial.stations["free_at"] >= long_run
    slow = np.union1d(np.flatnonzero(is_busy), stations[assignments["duration"] >= long_run])
    is_open = np.isin(stations, slow)
    is_open[data.tables.jobs["first_stage"]] = False
    jobs = np.arange(len(data.routes))
    return np.isin(jobs, data.tables.stages["job"][is_open])


def longest_blocking(evaluator: Evaluator) -> float:
    """The seconds for which a part may stand in the way."""
    return evaluator.params.pacing.longest_blocking * evaluator.data.transport_time


def closes_its_station(
    evaluator: Evaluator, genome: Genome, transfers: Records, patience: float = 1.0
) -> Flags:
    """Which transfers of the genome that was decoded last are picks of a part that blocks long.

    Such a part is finished, waits for room at its next station, and lets no other part out. Its
    wait is long from `patience` times the longest blocking on.
    """
    stations, times = evaluator.initial.stations, evaluator.decoded.times
    starts, origins = (
        starts_of(transfers, times),
        stations[stations_of(transfers, genome.assignments)],
    )
    closes: Flags = origins["is_fifo"] | np.isin(origins["output"]["capacity"], (0, 1))
    closes &= (transfers["kind"] == PICK) & ~origins["is_depot"]
    closes &= ~stations["is_depot"][genome.assignments["station"][transfers["stage"]]]
    waits = starts - np.maximum(times["end"][transfers["stage"] - 1], 0.0)
    closes &= (waits > patience * longest_blocking(evaluator)) & ~waits_for_return(starts)
    return closes


def is_affordable(evaluator: Evaluator, trial: Solution, solution: Solution) -> bool:
    """Whether the trial costs next to nothing more than the solution."""
    data = evaluator.data
    most_value = solution.cost.value + _AFFORDABLE_TRIPS * data.transport_time * data.value_scale
    return trial.cost.value <= most_value and trial.cost.overrun <= solution.cost.overrun
