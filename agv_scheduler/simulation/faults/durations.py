"""Makes durations differ from the nominal ones: by noise, and by breakdowns and stalls."""

import random
from collections.abc import Sequence

from agv_scheduler.simulation.faults.scenario import Fault
from agv_scheduler.simulation.shop.clock import Activity, Durations


def noisy(noise: float, seed: int) -> Durations:
    """Return durations that are each scaled by a random factor from 1 - noise to 1 + noise."""
    if not 0 <= noise <= 1:
        raise ValueError(f"noise must be from 0 to 1; got {noise!r}")
    rng = random.Random(seed)
    return lambda activity: activity.nominal * rng.uniform(1 - noise, 1 + noise)


def with_downtime(durations: Durations, faults: Sequence[Fault]) -> Durations:
    """Return durations that pause while the machine or vehicle is broken down or stalled."""
    by_station: dict[str, list[Fault]] = {}
    by_vehicle: dict[str, list[Fault]] = {}
    for fault in sorted(faults, key=lambda fault: fault.at):
        if fault.kind == "machine_breakdown":
            by_station.setdefault(fault.subject, []).append(fault)
        elif fault.kind in ("vehicle_breakdown", "vehicle_stall"):
            by_vehicle.setdefault(fault.subject, []).append(fault)

    def duration(activity: Activity) -> float:
        seconds, down_until = durations(activity), activity.start
        by_actor = by_station if activity.kind == "operation" else by_vehicle
        for fault in by_actor.get(activity.actor, ()):
            if fault.at <= activity.start + seconds and fault.until > down_until:
                seconds += fault.until - max(fault.at, down_until)
                down_until = fault.until
        return seconds

    return duration
