"""A schedule's decisions without its times: what a replan, or a restart, carries over."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, Genome, Indices

# The columns of `Outline.stages`. The ranks of the pick, the drop and the run follow.
STATION, VEHICLE, FIRST_RANK = range(3)
STAGE_COLUMNS = FIRST_RANK + 3


@dataclass(frozen=True)
class Outline:
    """Journals store these fields: a change to them is a change of the journal's format."""

    jobs: list[str]
    stations: list[str]
    vehicles: list[str]
    # For each job: its first open operation, and its stages, with its origin and its sink.
    first_operations: list[int]
    stage_counts: list[int]
    # A row for each stage. Ranks count from 1, and are 0 where there is no such step.
    stages: NDArray[np.int32]
    # Steps of a higher rank are on hold.
    last_rank_ahead: int


def outline_of(encoding: Encoding, assignments: Any, ahead: Indices, held: Indices) -> Outline:
    tables, problem = encoding.tables, encoding.problem
    steps = tables.steps[np.concatenate([ahead, held])]
    stages = np.zeros((len(tables.stages), STAGE_COLUMNS), np.int32)
    stages[:, STATION], stages[:, VEHICLE] = assignments["station"], assignments["vehicle"]
    stages[steps["stage"], FIRST_RANK + steps["kind"]] = np.arange(len(steps)) + 1
    return Outline(
        jobs=[route.job.id for route in encoding.routes],
        stations=[station.id for station in problem.stations],
        vehicles=[vehicle.id for vehicle in problem.vehicles],
        first_operations=encoding.first_operations.tolist(),
        stage_counts=(tables.jobs["sink_stage"] - tables.jobs["first_stage"] + 1).tolist(),
        stages=stages,
        last_rank_ahead=len(ahead),
    )


def carry_over(outline: Outline, encoding: Encoding) -> Genome:
    """The outline's order, stations and vehicles, as far as they still apply.

    Steps that are already done drop out. Jobs that it lacks go one after another, behind all
    steps but those on hold.
    """
    tables, owners = encoding.tables, encoding.tables.stages["job"]
    old_job_of = {name: job for job, name in enumerate(outline.jobs)}
    old_jobs = np.array([old_job_of.get(route.job.id, -1) for route in encoding.routes], np.int64)
    stages, old_stages = _shared_stages(outline, encoding, old_jobs)
    old = outline.stages[old_stages]

    assignments = encoding.assignments.copy()
    wanted = assignments["station"].copy()
    wanted[stages] = _renumbered(old[:, STATION], outline.stations, encoding.problem.stations)
    option_stages = np.repeat(np.arange(len(wanted)), tables.stages["option_count"])
    is_wanted = tables.options["station"] == wanted[option_stages]
    for field in ("station", "duration"):
        assignments[field][option_stages[is_wanted]] = tables.options[field][is_wanted]
    vehicles = _renumbered(old[:, VEHICLE], outline.vehicles, encoding.problem.vehicles)
    is_free = assignments["vehicle"][stages] == ANY_VEHICLE
    assignments["vehicle"][stages[is_free]] = vehicles[is_free]

    turns = np.argsort(np.argsort([r.job.release for r in encoding.routes], kind="stable"))
    new_ranks = np.where(old_jobs < 0, outline.last_rank_ahead + 1 + turns, 0)
    ranks = np.repeat(new_ranks[owners, None], 3, axis=1)
    old_ranks = old[:, FIRST_RANK:]
    ranks[stages] = old_ranks + len(turns) * (old_ranks > outline.last_rank_ahead)
    steps = tables.steps[encoding.open_steps]
    step_ranks = rising_per_job(ranks[steps["stage"], steps["kind"]], steps["job"])
    return Genome(encoding.open_steps[np.argsort(step_ranks, kind="stable")], assignments)


def rising_per_job(ranks: NDArray[np.int64], jobs: Indices) -> NDArray[np.int64]:
    """Each rank raised to the highest one before it in its job; the jobs must be in order."""
    offsets = jobs.astype(np.int64) * (ranks.max(initial=0) + 1)
    risen: NDArray[np.int64] = np.maximum.accumulate(ranks + offsets) - offsets
    return risen


def _shared_stages(outline: Outline, encoding: Encoding, old_jobs: Any) -> tuple[Any, Any]:
    """The stages that lead to the same operation of the same job, in the encoding and outline."""
    owners, counts = encoding.tables.stages["job"], np.array(outline.stage_counts, np.int64)
    stages = np.flatnonzero(old_jobs[owners] >= 0)
    jobs = owners[stages]
    before = old_jobs[jobs]
    offsets = stages - encoding.tables.jobs["first_stage"][jobs]
    old_offsets = offsets + encoding.first_operations[jobs]
    old_offsets -= np.array(outline.first_operations, np.int64)[before]
    is_shared = (offsets > 0) & (old_offsets > 0) & (old_offsets < counts[before])
    old_stages = (np.cumsum(counts) - counts)[before] + old_offsets
    return stages[is_shared], old_stages[is_shared]


def _renumbered(numbers: Any, names: list[str], present: Any) -> Any:
    """Numbers into `names` as numbers into `present`; what has none is left open."""
    number_of = {item.id: number for number, item in enumerate(present)}
    table = np.array([*(number_of.get(name, ANY_VEHICLE) for name in names), ANY_VEHICLE])
    return table[np.minimum(numbers, len(names))]
