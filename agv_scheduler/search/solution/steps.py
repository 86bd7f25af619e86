"""Read whole arrays of steps, given the stations that a genome has chosen."""

from typing import Any

import numpy as np

from agv_scheduler.search.kernels.arrays import NO_STATION, PICK, RUN, Flags, Floats, Indices
from agv_scheduler.search.kernels.records import Records


def is_transfer(steps: Records, assignments: Records) -> Flags:
    """Which steps are picks or drops that really happen: those of a part that changes station."""
    stations, stages = assignments["station"], steps["stage"]
    flags: Flags = (steps["kind"] != RUN) & (stations[stages] != stations[stages - 1])
    flags &= ~steps["at_storage"] | (assignments["depot"][stages] != NO_STATION)
    return flags


def stations_of(steps: Records, assignments: Records) -> Indices:
    """Where each step happens. A pick is at the station of the stage before its own."""
    stages = np.where(steps["kind"] == PICK, steps["stage"] - 1, steps["stage"])
    depots = assignments["depot"][steps["stage"]]
    stations: Indices = np.where(steps["at_storage"], depots, assignments["station"][stages])
    return stations


def vehicles_of(steps: Records, assignments: Records) -> Indices:
    """The vehicle of each pick and drop."""
    chosen, takes_over = assignments[steps["stage"]], _is_after_storage(steps, assignments)
    vehicles: Indices = np.where(takes_over, chosen["retriever"], chosen["vehicle"])
    return vehicles


def assign_vehicles(assignments: Records, steps: Records, vehicles: Any) -> None:
    """Give each of these picks and drops to its vehicle."""
    takes_over = _is_after_storage(steps, assignments)
    assignments["retriever"][steps["stage"][takes_over]] = vehicles[takes_over]
    assignments["vehicle"][steps["stage"][~takes_over]] = vehicles[~takes_over]


def _is_after_storage(steps: Records, assignments: Records) -> Flags:
    """Which picks and drops are in the second half of a leg that has a storage stop."""
    is_second_half = (steps["kind"] == PICK) == steps["at_storage"]
    flags: Flags = is_second_half & (assignments["depot"][steps["stage"]] != NO_STATION)
    return flags


def starts_of(steps: Records, times: Records) -> Floats:
    """The start of each pick and drop, out of the stages' STAGE_TIMES."""
    own, is_pick = times[steps["stage"]], steps["kind"] == PICK
    direct = np.where(is_pick, own["pick"], own["drop"])
    at_stop = np.where(is_pick, own["retrieve"], own["store"])
    starts: Floats = np.where(steps["at_storage"], at_stop, direct)
    return starts


def order_by_rank(steps: Indices, jobs: Indices, ranks: Any) -> Indices:
    """Sort steps by their ranks, but none before an earlier step of its job.

    `steps` must be in rising order, with `jobs` and the whole-number `ranks` in step with it.
    """
    offsets = jobs.astype(np.int64) * (ranks.max(initial=0) + 1)
    rising_per_job = np.maximum.accumulate(ranks + offsets) - offsets
    return steps[np.argsort(rising_per_job, kind="stable")]
