"""The dispatching rule of the constructive start: which step looks best now."""

from typing import Any

import numpy as np

from agv_scheduler.search.compilation import inlined
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    NEVER,
    NOBODY,
    Floor,
    Records,
    Tables,
    record,
)
from agv_scheduler.search.kernels.rules import room_ready_at

# A step's score is its start plus these terms; the lowest score goes first.
STYLE = record(
    per_drive_second=np.float64,
    per_backlog_second=np.float64,  # of work ahead of the part at its next machine
    per_starving_second=np.float64,  # by which that machine's backlog is short of the next term
    wanted_backlog=np.float64,
    per_spread_second=np.float64,  # between its next station and that of the last part picked
    for_pick=np.float64,
    for_full_target=np.float64,
    for_relief=np.float64,  # of a full output
    per_part_inside=np.float64,  # for a job's first pick, beyond the next term
    wanted_inside=np.float64,
    per_job_passed=np.float64,  # in the queue of waiting jobs
    per_stage_left=np.float64,
)
STATION_OUTLOOK = record(
    importance=np.float64,  # its machine's work, as a share of the busiest machine's
    inbound_work=np.float64,
    inbound_parts=np.int64,
)


@inlined
def _backlog(floor: Floor, place: int, time: float) -> float:
    return float(max(floor.stations[place].machine_free_at - time, 0.0))


@inlined
def _starving(style: Any, outlook: Any, backlog: float) -> float:
    shortfall = max(style.wanted_backlog - backlog, 0.0)
    return float(style.per_starving_second * outlook.importance * shortfall)


@inlined
def drop_score(floor: Floor, style: Any, outlooks: Records, place: int, start: float) -> float:
    return start - _starving(style, outlooks[place], _backlog(floor, place, start))


@inlined
def pick_score(
    tables: Tables, floor: Floor, style: Any, outlooks: Records, job: int, target: int, start: float
) -> float:
    part, outlook = floor.parts[job], outlooks[target]
    origin, station = floor.stations[part.holder], floor.stations[target]
    score = start + style.for_pick
    score += style.per_stage_left * (tables.jobs[job].sink_stage - part.stage)
    if not station.is_depot:
        there_at = start + tables.travel[part.holder, target]
        backlog = _backlog(floor, target, there_at) + outlook.inbound_work
        score += style.per_backlog_second * backlog - _starving(style, outlook, backlog)
        promised = 0 <= station.input.free <= outlook.inbound_parts and station.input.capacity >= 0
        if room_ready_at(floor, target) == NEVER or (promised and outlook.inbound_parts):
            score += style.for_full_target
    if part.phase != AT_SOURCE and origin.output.free == 0:
        relief = style.for_relief * outlooks[part.holder].importance
        score -= relief if origin.blocker == NOBODY else 2 * relief
    return float(score)
