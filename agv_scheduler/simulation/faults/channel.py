"""The network between a simulated shop and its scheduler, with a scenario's faults."""

import heapq
import random
from dataclasses import replace
from itertools import count

from agv_scheduler.dispatch.protocol.commands import Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import Report, StationCounts, StationReport
from agv_scheduler.simulation.faults.scenario import Scenario

Message = Goal | StationOrder | Report
_CLOCK_STEP = 1e-6
_CUTS = ("vehicle_breakdown", "vehicle_silence", "station_silence", "network_outage")


class Link:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._faults = scenario.messages
        self._count_only = frozenset(scenario.count_only)
        self._cuts = [mishap for mishap in scenario.faults if mishap.kind in _CUTS]
        self._rng = random.Random(seed)
        self._in_flight: list[tuple[float, int, Message]] = []
        self._numbers = count()
        self._last_stamp = 0.0

    def send(self, message: Message, now: float) -> None:
        faults, rng = self._faults, self._rng
        if self._is_cut(message, now) or rng.random() < faults.lost:
            return
        if isinstance(message, StationReport) and message.station in self._count_only:
            message = _counts_of(message)
        if not isinstance(message, Goal | StationOrder):
            # As on a real clock, no two states have the same stamp, so a late one can be told.
            self._last_stamp = max(message.stamp, self._last_stamp + _CLOCK_STEP)
            message = replace(message, stamp=self._last_stamp)
        for _ in range(1 + (rng.random() < faults.doubled)):
            delay = rng.uniform(0, faults.delay) if rng.random() < faults.late else 0.0
            heapq.heappush(self._in_flight, (now + delay, next(self._numbers), message))

    @property
    def next_arrival(self) -> float | None:
        return self._in_flight[0][0] if self._in_flight else None

    def receive(self) -> Message:
        return heapq.heappop(self._in_flight)[2]

    def _is_cut(self, message: Message, now: float) -> bool:
        vehicle = getattr(message, "vehicle", None)
        station = None if vehicle else getattr(message, "station", None)
        return any(
            cut.at <= now < cut.until
            and (cut.kind == "network_outage" or (cut.vehicle, cut.station) == (vehicle, station))
            for cut in self._cuts
        )


def _counts_of(report: StationReport) -> StationCounts:
    return StationCounts(
        station=report.station,
        input=len(report.input),
        machine=int(report.machine is not None),
        machine_status=report.machine_status,
        output=len(report.output),
        stamp=report.stamp,
    )
