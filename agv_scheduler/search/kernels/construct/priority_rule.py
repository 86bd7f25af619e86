"""The priority rule that scores picks and drops. The step with the lowest score goes first."""

from typing import Any

import numpy as np

from agv_scheduler.search.kernels.arrays import AT_SOURCE, NEVER, NO_INDEX, DecoderState, Tables
from agv_scheduler.search.kernels.assignments import target_of
from agv_scheduler.search.kernels.jit import inlined
from agv_scheduler.search.kernels.records import Records, record
from agv_scheduler.search.kernels.timing import drive_time
from agv_scheduler.search.kernels.transitions import room_at

# A step's score is its start plus these terms.
RULE_WEIGHTS = record(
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
STATION_DEMAND = record(
    importance=np.float64,  # grows with its machine's work, to 1 for the busiest machine
    inbound_work=np.float64,  # of the parts on their way to it
    inbound_parts=np.int64,
)


@inlined
def pick_score(
    tables: Tables,
    state: DecoderState,
    assignments: Records,
    weights: Any,
    demands: Records,
    job: int,
    start: float,
) -> float:
    """Score the job's next pick, if it starts at `start`."""
    part = state.parts[job]
    target = target_of(assignments, tables.steps[part.next_step])
    demand = demands[target]
    origin_state, target_state = state.stations[part.holder], state.stations[target]
    score = start + weights.for_pick
    score += weights.per_stage_left * (tables.jobs[job].sink_stage - part.stage)
    if not target_state.is_depot:
        arrival = start + drive_time(tables, part.holder, target)
        backlog = _backlog(state, target, arrival) + demand.inbound_work
        score += weights.per_backlog_second * backlog - _starvation_bonus(weights, demand, backlog)
        is_limited = target_state.input.capacity >= 0
        is_promised = is_limited and 0 <= target_state.input.free <= demand.inbound_parts
        if room_at(state, target, False) == NEVER or (is_promised and demand.inbound_parts > 0):
            score += weights.for_full_target
            # The pick's start does not show the wait behind parts that are still on their way.
            if state.totals[0].is_running_shop:
                score += max(backlog - state.vehicles[0].longest_hold, 0.0)
    if part.phase != AT_SOURCE and origin_state.output.free == 0:
        relief = weights.for_relief * demands[part.holder].importance
        score -= relief if origin_state.blocker == NO_INDEX else 2 * relief
    return float(score)


@inlined
def drop_score(
    state: DecoderState, weights: Any, demands: Records, station: int, start: float
) -> float:
    """Score a drop at `start`."""
    return start - _starvation_bonus(weights, demands[station], _backlog(state, station, start))


@inlined
def _backlog(state: DecoderState, station: int, time: float) -> float:
    """The work that the machine still has at `time`."""
    return float(max(state.stations[station].free_at - time, 0.0))


@inlined
def _starvation_bonus(weights: Any, demand: Any, backlog: float) -> float:
    """Favour feeding a busy machine that is about to run out of work."""
    shortfall = max(weights.wanted_backlog - backlog, 0.0)
    return float(weights.per_starving_second * demand.importance * shortfall)
