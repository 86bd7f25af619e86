"""Read whole arrays of steps, given the stations that a genome has chosen."""

from typing import Any

import numpy as np

from agv_scheduler.search.kernels.arrays import PICK, RUN, Flags, Indices
from agv_scheduler.search.kernels.records import Records


def is_transfer(steps: Records, assignments: Records) -> Flags:
    """Which steps are picks or drops that really happen: those of a part that changes station."""
    stations, stages = assignments["station"], steps["stage"]
    flags: Flags = (steps["kind"] != RUN) & (stations[stages] != stations[stages - 1])
    return flags


def stations_of(steps: Records, assignments: Records) -> Indices:
    """Where each step happens. A pick is at the station of the stage before its own."""
    stages = np.where(steps["kind"] == PICK, steps["stage"] - 1, steps["stage"])
    stations: Indices = assignments["station"][stages]
    return stations


def order_by_rank(steps: Indices, jobs: Indices, ranks: Any) -> Indices:
    """Sort steps by their ranks, but none before an earlier step of its job.

    `steps` must be in rising order, with `jobs` and the whole-number `ranks` in step with it.
    """
    offsets = jobs.astype(np.int64) * (ranks.max(initial=0) + 1)
    rising_per_job = np.maximum.accumulate(ranks + offsets) - offsets
    return steps[np.argsort(rising_per_job, kind="stable")]
