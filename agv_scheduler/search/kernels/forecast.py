"""Guess how a half-built plan will end, and name its floor apart from its times."""

from typing import Any

import numpy as np

from agv_scheduler.search.compilation import inlined, section
from agv_scheduler.search.kernels.layout import (
    AT_SOURCE,
    BLOCKING,
    DONE,
    IN_INPUT,
    INDEX,
    NEVER,
    NOBODY,
    ON_BOARD,
    Floor,
    Records,
    Tables,
    record,
)

# For each stage: the least times that a job needs, without any waiting.
STAGE_FORECAST = record(
    leg=np.float64,  # from the start of its pick to the end of its drop
    after=np.float64,  # from the end of its operation to the end of the job
    fleet_work=np.float64,  # of this leg and all later ones
    kind=np.int64,  # equal for the same stage of jobs that are alike
)
MACHINE_FORECAST = record(work=np.float64, head=np.float64, tail=np.float64)
# The weights of a forecast's terms, beside the latest of all ends.
FORECAST_WEIGHTS = record(
    fleet=np.float64,
    machines=np.float64,
    jobs=np.float64,
    lateness=np.float64,
    for_no_way_out=np.float64,
    # How long a vehicle may stand unused and still set out in time for its next transfer.
    idle_grace=np.float64,
    # Floors count as different where the fleet's times are spread differently by this measure.
    per_lead_second=np.float64,
)


@inlined
def _scramble(value: int) -> int:
    value = (value ^ (value >> 29)) * 0x2545F4914F6CDD1D
    return (value ^ (value >> 32)) * 0x1B03738712FAD5C9


@section
def forecast(
    tables: Tables,
    floor: Floor,
    assignments: Records,
    stages: Records,
    machines: Records,
    weights: Any,
    now: float,
) -> tuple[float, int]:
    """A score, lower for a better plan; and a key that floors share if only their times differ."""
    for machine in machines:
        machine.work, machine.head, machine.tail = 0.0, NEVER, NEVER
    latest, job_ends, fleet_work, key = floor.totals[0].makespan, 0.0, 0.0, 0
    lateness = floor.totals[0].lateness + floor.totals[0].overrun
    for job in range(len(floor.parts)):
        part = floor.parts[job]
        if part.phase == DONE:
            continue
        next_leg, detail = stages[part.stage], part.ticket + 0
        time = max(part.ready_at, now)
        if part.phase == ON_BOARD:
            carrier = floor.vehicles[part.holder]
            time = carrier.free_at + tables.travel[carrier.place, assignments[part.stage].station]
            time, detail = max(time, now) + carrier.unload_time, carrier.place + 0
        elif part.phase == IN_INPUT:
            detail = stages[floor.parts[part.behind].stage].kind if part.behind != NOBODY else 0
        else:
            time += next_leg.leg
            if part.phase != AT_SOURCE and part.phase != BLOCKING:
                detail -= floor.stations[part.holder].tickets_served
        later_work = stages[INDEX(part.stage + 1)].fleet_work
        share_left = 0.5 if part.phase == ON_BOARD else 0.0 if part.phase == IN_INPUT else 1.0
        fleet_work += later_work + share_left * (next_leg.fleet_work - later_work)
        key += _scramble((next_leg.kind * 8 + part.phase) * 1000003 + detail)
        for stage in range(part.stage, INDEX(tables.jobs[job].sink_stage)):
            machine, duration = machines[assignments[stage].station], assignments[stage].duration
            machine.work += duration
            machine.head, machine.tail = (
                min(machine.head, time),
                min(machine.tail, stages[stage].after),
            )
            time += duration + stages[INDEX(stage + 1)].leg
        latest = max(latest, time)
        job_ends += time - now
        terms = tables.jobs[job]
        lateness += terms.weight * max(time - terms.due, 0.0) + max(time - terms.deadline, 0.0)

    machine_ends = 0.0
    for place in range(len(machines)):
        machine, end = machines[place], max(floor.stations[place].machine_free_at, now)
        if machine.head < NEVER:
            end = max(end, machine.head) + machine.work
            latest = max(latest, end + machine.tail)
        machine_ends += end * end
    first_free = NEVER
    for carrier in floor.vehicles:
        fleet_work += max(carrier.free_at, now - weights.idle_grace)
        first_free = min(first_free, carrier.free_at)
        key += _scramble(-1 - carrier.place)
    key += _scramble(int((now - first_free) * weights.per_lead_second) + (1 << 40))
    fleet_end = fleet_work / len(floor.vehicles)
    score = max(latest, fleet_end) + weights.fleet * fleet_end + weights.lateness * lateness
    score += weights.machines * np.sqrt(machine_ends / len(machines))
    return score + weights.jobs * (now + job_ends / len(floor.parts)), key
