"""From a schedule for an earlier state to a genome for the present one."""

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.search.encoding import Encoding
from agv_scheduler.search.kernels.layout import ANY_VEHICLE, Genome, Indices
from agv_scheduler.search.schedule import Schedule


def carry_over(schedule: Schedule, encoding: Encoding) -> Genome:
    """The schedule's order, stations and vehicles, as far as they still apply.

    Steps that are already done drop out. Jobs that it lacks go last, one after another.
    """
    old, tables = schedule.encoding.tables, encoding.tables
    old_job_of = {route.job.id: job for job, route in enumerate(schedule.encoding.routes)}
    old_jobs = np.array([old_job_of.get(route.job.id, -1) for route in encoding.routes], np.int64)
    # A route only ever loses stages at its start, so the two line up at the sink.
    owners = tables.stages["job"]
    stages = np.flatnonzero(old_jobs[owners] >= 0)
    before = old.jobs[old_jobs[owners[stages]]]
    old_stages = stages - tables.jobs["sink_stage"][owners[stages]] + before["sink_stage"]
    is_shared = old_stages > before["first_stage"]
    stages, old_stages = stages[is_shared], old_stages[is_shared]

    assignments, chosen = encoding.assignments.copy(), schedule.genome.assignments[old_stages]
    wanted = assignments["station"].copy()
    wanted[stages] = chosen["station"]
    option_stages = np.repeat(np.arange(len(wanted)), tables.stages["option_count"])
    is_wanted = tables.options["station"] == wanted[option_stages]
    for field in ("station", "duration"):
        assignments[field][option_stages[is_wanted]] = tables.options[field][is_wanted]
    is_free = assignments["vehicle"][stages] == ANY_VEHICLE
    assignments["vehicle"][stages[is_free]] = chosen["vehicle"][is_free]

    old_steps, step_count = old.steps[schedule.all_steps], len(schedule.all_steps)
    old_ranks = np.zeros((len(old.stages), 3), np.int64)
    old_ranks[old_steps["stage"], old_steps["kind"]] = np.arange(step_count) + 1
    turns = np.argsort(np.argsort([r.job.release for r in encoding.routes], kind="stable"))
    ranks = np.repeat(np.where(old_jobs < 0, step_count + 1 + turns, 0)[owners, None], 3, axis=1)
    ranks[stages] = old_ranks[old_stages]
    steps = tables.steps[encoding.open_steps]
    step_ranks = rising_per_job(ranks[steps["stage"], steps["kind"]], steps["job"])
    return Genome(encoding.open_steps[np.argsort(step_ranks, kind="stable")], assignments)


def rising_per_job(ranks: NDArray[np.int64], jobs: Indices) -> NDArray[np.int64]:
    """Each rank raised to the highest one before it in its job; the jobs must be in order."""
    offsets = jobs.astype(np.int64) * (ranks.max(initial=0) + 1)
    risen: NDArray[np.int64] = np.maximum.accumulate(ranks + offsets) - offsets
    return risen
