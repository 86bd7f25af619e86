"""The work that the fleet cannot avoid, counted in seconds of its largest vehicle.

A part takes a share of that vehicle, and all of it if no other part fits in beside it.
"""

import numpy as np

from agv_scheduler.search.bounds.network import Flags, Network, Times
from agv_scheduler.search.bounds.sequencing import Load


class FleetWork:
    def __init__(self, network: Network) -> None:
        self._network = network
        # Room beyond the last multiple of the sizes' common divisor is never used.
        room = network.capacity - network.capacity % np.gcd.reduce(network.size)
        self._share = np.where(network.rides_alone, 1.0, network.size / room.max())
        takes_a_whole = network.fits[network.rides_alone].any(axis=0)
        self._weight = np.where(takes_a_whole, 1.0, room / room.max()) * network.fits.any(axis=0)

        per_leg = network.drive * self._share[network.leg_job] + network.handling(self._weight)
        work = network.least_ahead(per_leg)[network.first]
        # What a job still takes after its last drop.
        tail = np.full(len(work), np.inf)
        last_run = network.least_ahead(
            np.where(network.drops, np.inf, network.duration[network.target])
        )
        dropped = network.target[network.drops]
        after_drop = network.duration[dropped] + last_run[dropped]
        np.minimum.at(tail, network.leg_job[network.drops], after_drop)
        jobs = np.flatnonzero(work > 0)
        self.load = Load(
            float(self._weight.sum()), jobs, network.ready[jobs], work[jobs], tail[jobs]
        )
        self._surely_moves = work > 0
        self._least_tail = float(tail.min())

    def makespan(self) -> float:
        """When the vehicles, each from the time that it is free, can be through with it all."""
        if not len(self.load.job):
            return 0.0
        work = self.load.work.sum() + self._empty_driving()
        useful = np.flatnonzero(self._weight)
        by_time = useful[np.argsort(self._network.vehicle_free_at[useful])]
        weight, free_at = self._weight[by_time], self._network.vehicle_free_at[by_time]
        ends = (work + np.cumsum(weight * free_at)) / np.cumsum(weight)
        return float(ends.min()) + self._least_tail

    def _empty_driving(self) -> float:
        """Room that is freed in one place and needed in another has to be driven there."""
        network = self._network
        count, start = len(network.place_of), network.place[network.first]
        # A part on board counts as picked where its vehicle is.
        needed = np.bincount(start, self._share * self._surely_moves, count)
        parked = np.bincount(network.vehicle_place, self._weight, count)
        ends = np.flatnonzero(network.is_last[network.stage])
        end_job = network.job[network.stage[ends]]
        freed = parked + np.bincount(network.place[ends], self._share[end_job], count)
        nearest_room = _nearest_other(network.shortest, freed > 0)
        fetching = float(np.maximum(needed - freed, 0) @ nearest_room)

        # Likewise all room that is freed goes on to a pick, but for the fleet's last loads.
        way_back = network.shortest[:, np.unique(start)].min(axis=1)
        distance = network.least_per_stage(way_back[network.place])[network.last_stage]
        distance = np.concatenate([distance, way_back[network.vehicle_place]])
        amount = np.concatenate([self._share * self._surely_moves, self._weight])
        farthest_first = np.argsort(-distance)
        driven = np.maximum(np.cumsum(amount[farthest_first]) - self._weight.sum(), 0)
        returning = float(np.diff(driven, prepend=0) @ distance[farthest_first])
        return max(fetching, returning)


def _nearest_other(drives: Times, has_supply: Flags) -> Times:
    """For each place, the shortest drive to it from another that has a supply; else 0."""
    offers = has_supply[:, None] & ~np.eye(len(drives), dtype=bool)
    nearest = np.where(offers, drives, np.inf).min(axis=0)
    return np.where(np.isfinite(nearest), nearest, 0.0)
