"""Durations that differ from the nominal ones: by noise, and by standing still."""

import random
from collections.abc import Sequence

from agv_scheduler.simulation.faults.scenario import Mishap
from agv_scheduler.simulation.shop.clock import Activity, Durations


def noisy(noise: float, seed: int) -> Durations:
    """Scales each time by a factor from 1 - noise to 1 + noise."""
    if not 0 <= noise <= 1:
        raise ValueError(f"noise must be from 0 to 1; got {noise!r}")
    rng = random.Random(seed)
    return lambda activity: activity.nominal * rng.uniform(1 - noise, 1 + noise)


def interrupted(durations: Durations, mishaps: Sequence[Mishap]) -> Durations:
    """An activity makes no progress while its machine or vehicle is broken down or stalled."""
    stops: dict[tuple[bool, str], list[Mishap]] = {}
    for mishap in sorted(mishaps, key=lambda mishap: mishap.at):
        if mishap.kind in ("machine_breakdown", "vehicle_breakdown", "vehicle_stall"):
            stops.setdefault((mishap.station is not None, mishap.subject), []).append(mishap)

    def duration(activity: Activity) -> float:
        seconds, stopped_until = durations(activity), activity.start
        for stop in stops.get((activity.kind == "operation", activity.actor), ()):
            if stop.at <= activity.start + seconds and stop.until > stopped_until:
                seconds += stop.until - max(stop.at, stopped_until)
                stopped_until = stop.until
        return seconds

    return duration
