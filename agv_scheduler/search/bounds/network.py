"""Every way that each open job can take, and its times if it had the shop to itself.

A job is a row of stages: where it is now, each operation, and its sink. A stage has a visit for
each of its stations. A leg joins a visit to one of the next stage.
"""

from functools import lru_cache
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from agv_scheduler.model import Problem
from agv_scheduler.search.bounds.outset import Outset

Times = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Network:
    def __init__(self, problem: Problem, outset: Outset) -> None:
        self.problem, self.outset = problem, outset
        self.place_of = {station.id: place for place, station in enumerate(problem.stations)}
        self.direct = np.array(
            [[problem.drive_time(a, b) for b in self.place_of] for a in self.place_of], float
        )
        self.shortest = _shortest_drives(self.direct.tobytes(), len(self.direct))
        self.vehicle_place = np.array([self.place_of[place] for place, _ in outset.vehicles])
        self.vehicle_free_at = np.array([time for _, time in outset.vehicles], float)
        self._lay_out_jobs()
        self._lay_out_visits()
        self._lay_out_legs()
        self._find_times()

    def least_per_stage(self, per_visit: Times) -> Times:
        return np.minimum.reduceat(per_visit, self.first_visit)

    def least_ahead(self, per_leg: Times) -> Times:
        """For each visit, the least sum of `per_leg` from there to the job's end."""
        ahead = np.where(self.is_last[self.stage], 0.0, np.inf)
        for legs in reversed(self._levels):
            np.minimum.at(ahead, self.origin[legs], per_leg[legs] + ahead[self.target[legs]])
        return ahead

    def _lay_out_jobs(self) -> None:
        journeys, fleet = self.outset.journeys, self.problem.vehicles
        self.size = np.array([journey.job.size for journey in journeys])
        self.ready = np.array([journey.ready for journey in journeys], float)
        self.is_carried = np.array([journey.carrier is not None for journey in journeys])
        self.capacity = np.array([vehicle.capacity for vehicle in fleet])
        self.vehicle_load = np.array([vehicle.load_time for vehicle in fleet], float)
        self.vehicle_unload = np.array([vehicle.unload_time for vehicle in fleet], float)
        self.fits = self.size[:, None] <= self.capacity
        self.rides_alone = self.size + self.size.min() > self.capacity.max()
        self.load_time = self.least_of_fleet(self.vehicle_load)
        self.unload_time = self.least_of_fleet(self.vehicle_unload)

    def least_of_fleet(self, per_vehicle: Times) -> Times:
        """For each job, the least value among the vehicles that can carry it."""
        least: Times = np.where(self.fits, per_vehicle, np.inf).min(axis=1)
        return least

    def _lay_out_visits(self) -> None:
        stages: list[dict[str, float]] = []
        firsts = []
        for journey in self.outset.journeys:
            firsts.append(len(stages))
            stages.append({journey.place: 0.0})
            stages += journey.operations
            if journey.job.sink is not None:
                stages.append({journey.job.sink: 0.0})
        self.first_stage = np.array(firsts)
        stage_counts = np.diff(self.first_stage, append=len(stages))
        self.last_stage = self.first_stage + stage_counts - 1
        self.job = np.repeat(np.arange(len(firsts)), stage_counts)
        self.is_last = np.zeros(len(stages), bool)
        self.is_last[self.last_stage] = True
        self.choice_count = np.fromiter(map(len, stages), np.intp)
        self.first_visit = np.cumsum(self.choice_count) - self.choice_count
        self.stage = np.repeat(np.arange(len(stages)), self.choice_count)
        self.place = np.fromiter(map(self.place_of.get, chain.from_iterable(stages)), np.intp)
        self.duration = np.fromiter(chain.from_iterable(map(dict.values, stages)), float)
        self.first = self.first_visit[self.first_stage]

    def _lay_out_legs(self) -> None:
        depth = np.arange(len(self.job)) - self.first_stage[self.job]
        origins = np.flatnonzero(~self.is_last[self.stage])
        origins = origins[np.argsort(depth[self.stage[origins]], kind="stable")]
        following = self.stage[origins] + 1
        fan = self.choice_count[following]
        self.origin = np.repeat(origins, fan)
        offsets = self.first_visit[following] - (np.cumsum(fan) - fan)
        self.target = np.repeat(offsets, fan) + np.arange(len(self.origin))
        leg_depth = depth[self.stage[self.origin]]
        edges = np.searchsorted(leg_depth, np.arange(depth.max() + 1))
        self._levels = [slice(*edge) for edge in pairwise(edges.tolist())]

        self.leg_job = job = self.job[self.stage[self.origin]]
        here, there = self.place[self.origin], self.place[self.target]
        on_board = self.is_carried[job] & (leg_depth == 0)
        self.picks: Flags = (here != there) & ~on_board
        self.drops: Flags = (here != there) | on_board
        # Only stops for other parts let a vehicle take a detour, which may be the shorter way.
        goes_straight = self.rides_alone[job] & ~on_board
        self.drive = np.where(goes_straight, self.direct[here, there], self.shortest[here, there])

    def handling(self, weights: Times) -> Times:
        """The least time that each leg's pick and drop take, weighted by vehicle."""
        both = self.least_of_fleet(weights * (self.vehicle_load + self.vehicle_unload))
        drop = self.least_of_fleet(weights * self.vehicle_unload)
        return np.where(self.picks, both[self.leg_job], self.drops * drop[self.leg_job])

    def _find_times(self) -> None:
        leg_time = self.drive + self.handling(np.ones(len(self.capacity)))
        # From the end of a visit to the end of the job.
        self.tail = self.least_ahead(leg_time + self.duration[self.target])

        arrivals = self.vehicle_free_at[:, None] + self.shortest[self.vehicle_place]
        self.vehicle_by: Times = arrivals.min(axis=0)
        earliest_pick = np.where(self.picks, self.vehicle_by[self.place[self.origin]], 0.0)
        there = self.place[self.target]
        # An operation of no length holds no machine.
        earliest_start = (self.duration[self.target] > 0) * np.maximum(
            self._per_place(self.outset.machine_free_at)[there],
            self.drops * self._per_place(self.outset.queue_done_at)[there],
        )
        # When the part can be at the station, and when its visit can start.
        self.arrival = np.full(len(self.place), np.inf)
        self.arrival[self.first] = self.ready
        self.head = self.arrival.copy()
        for legs in self._levels:
            origin, target = self.origin[legs], self.target[legs]
            leaves = np.maximum(self.head[origin] + self.duration[origin], earliest_pick[legs])
            arrives = leaves + leg_time[legs]
            np.minimum.at(self.arrival, target, arrives)
            np.minimum.at(self.head, target, np.maximum(arrives, earliest_start[legs]))
        self.job_end = self.least_per_stage(self.head + self.duration)[self.last_stage]

    def _per_place(self, times: dict[str, float]) -> Times:
        return np.array([times.get(name, 0.0) for name in self.place_of], float)


@lru_cache(maxsize=2)
def _shortest_drives(direct: bytes, count: int) -> Times:
    """Cached, as it is cubic in the stations and the same at each replan."""
    drives = np.frombuffer(direct).reshape(count, count).copy()
    for stop in range(count):
        np.minimum(drives, drives[:, stop, None] + drives[stop], out=drives)
    return drives
