"""Spread the work evenly: over the machines, and over time."""

from agv_scheduler.search.compilation import kernel
from agv_scheduler.search.kernels.layout import NEVER, NOWHERE, Floats, Indices, Records, Tables

# Jobs at the front of the queue that compete for its next place.
LOOK_AHEAD = 48


@kernel
def choose_stations(
    tables: Tables,
    assignments: Records,
    queue: Indices,
    work: Floats,
    per_work_second: float,
    per_drive_second: float,
) -> None:
    """Give each operation the station with the least duration, drive and `work` so far."""
    for job in queue:
        for stage in range(tables.jobs[job].first_stage + 1, tables.jobs[job].sink_stage):
            steps, chosen, least = tables.stages[stage], assignments[stage], NEVER
            before = assignments[stage - 1].station
            for index in range(steps.first_option, steps.first_option + steps.option_count):
                option = tables.options[index]
                cost = option.duration + per_work_second * work[option.station]
                if before != NOWHERE:
                    cost += per_drive_second * tables.travel[before, option.station]
                if cost < least:
                    least, chosen.station, chosen.duration = cost, option.station, option.duration
            work[chosen.station] += chosen.duration


@kernel
def level_queue(
    tables: Tables, assignments: Records, queue: Indices, shares: Floats, surplus: Floats
) -> None:
    """Reorder the queue so that each machine gets its share of the work at an even rate.

    `surplus` starts at zero, and is the work that each machine has got beyond its share.
    """
    for turn in range(len(queue)):
        best, least = turn, NEVER
        for slot in range(turn, min(turn + LOOK_AHEAD, len(queue))):
            job, imbalance = tables.jobs[queue[slot]], 0.0
            for stage in range(job.first_stage + 1, job.sink_stage):
                place, duration = assignments[stage].station, assignments[stage].duration
                imbalance += duration * shares[place] * (2 * (surplus[place] - shares[place]) + duration)
            if imbalance < least:
                best, least = slot, imbalance
        chosen = queue[best]
        for slot in range(best, turn, -1):
            queue[slot] = queue[slot - 1]
        queue[turn] = chosen
        for stage in range(tables.jobs[chosen].first_stage + 1, tables.jobs[chosen].sink_stage):
            surplus[assignments[stage].station] += assignments[stage].duration
        for place in range(len(shares)):
            surplus[place] -= shares[place]
