"""The connection between a simulated shop and its scheduler, with a scenario's network faults."""

import heapq
import random
from dataclasses import replace
from itertools import count

from agv_scheduler.dispatch.protocol.commands import Goal, StationOrder, Withdrawal
from agv_scheduler.dispatch.protocol.events import Report, StationCounts, StationReport
from agv_scheduler.simulation.faults.scenario import Scenario

Message = Goal | Withdrawal | StationOrder | Report
_STAMP_RESOLUTION = 1e-6
# While such a fault lasts, no message reaches its subject or comes from it.
_DISCONNECTING_KINDS = ("vehicle_breakdown", "vehicle_silence", "station_silence", "network_outage")


class LossyChannel:
    """Carries commands and reports, and loses, doubles or delays them as the scenario says."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._message_faults = scenario.messages
        self._count_only = frozenset(scenario.count_only)
        self._disconnections = [it for it in scenario.faults if it.kind in _DISCONNECTING_KINDS]
        self._rng = random.Random(seed)
        # A heap of (arrival time, sequence number, message).
        self._in_flight: list[tuple[float, int, Message]] = []
        self._sequence_numbers = count()
        self._last_stamp = 0.0

    def send(self, message: Message, now: float) -> None:
        """Put a message on its way, unless it is lost. A count-only station's loses its ids."""
        faults, rng = self._message_faults, self._rng
        if self._is_disconnected(message, now) or rng.random() < faults.lost:
            return
        if isinstance(message, StationReport) and message.station in self._count_only:
            message = _counts_of(message)
        if isinstance(message, Report):
            # As on a real clock, no two states have the same stamp, so a late one is recognised.
            self._last_stamp = max(message.stamp, self._last_stamp + _STAMP_RESOLUTION)
            message = replace(message, stamp=self._last_stamp)
        copies = 2 if rng.random() < faults.doubled else 1
        for _ in range(copies):
            delay = rng.uniform(0, faults.delay) if rng.random() < faults.late else 0.0
            heapq.heappush(self._in_flight, (now + delay, next(self._sequence_numbers), message))

    @property
    def next_arrival(self) -> float | None:
        """The time at which the next message arrives; None if none is on its way."""
        return self._in_flight[0][0] if self._in_flight else None

    def take_next(self) -> Message:
        """Remove the message that arrives next, and return it."""
        return heapq.heappop(self._in_flight)[2]

    def _is_disconnected(self, message: Message, now: float) -> bool:
        vehicle = getattr(message, "vehicle", None)
        station = None if vehicle else getattr(message, "station", None)
        return any(
            it.at <= now < it.until
            and (it.kind == "network_outage" or (it.vehicle, it.station) == (vehicle, station))
            for it in self._disconnections
            # A broken-down vehicle reads its withdrawals before it moves again. Since it neither
            # moves nor reports until then, it may as well get them now.
            if not (it.kind == "vehicle_breakdown" and isinstance(message, Withdrawal))
        )


def _counts_of(report: StationReport) -> StationCounts:
    return StationCounts(
        station=report.station,
        input=len(report.input),
        machine=0 if report.machine is None else 1,
        machine_status=report.machine_status,
        output=len(report.output),
        stamp=report.stamp,
    )
