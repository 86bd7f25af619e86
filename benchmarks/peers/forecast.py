"""When a multi-load rule expects parts, places and machines to be ready."""

from math import exp, inf
from typing import NamedTuple

from benchmarks.peers.avoidance import Visit
from benchmarks.peers.online import DEPOT_LOOKAHEAD
from benchmarks.peers.shop_view import Driver, ShopView


class Outlook(NamedTuple):
    """What a station is expected to do with the parts that it has."""

    # The parts that nothing is in front of, and when each can be picked.
    pickable: dict[Visit, float]
    # When each part in the queue is finished.
    ends: list[float]
    # When one more part finds an input place, and when the machine.
    place_at: float
    machine_at: float
    # When a finished part finds the output full, unless one is picked before.
    blocked_at: float = inf


class Forecast:
    """The estimates at one moment. They take each station's queue as it is, and plan nothing."""

    def __init__(self, view: ShopView, now: float) -> None:
        self.view, self.now = view, now
        self.outlooks = {name: self._outlook(name) for name in view.stations}
        # Where each part on board would best go, and the same by station.
        self._targets: dict[Visit, Visit] = {}
        self._inbound: dict[str, list[Visit]] = {name: [] for name in view.stations}
        for name, driver in view.drivers.items():
            for part in view.parts.loads[name]:
                target = self.best_target(part, driver.station, max(now, driver.free_at))
                self._targets[part] = target
                self._inbound[target.station].append(target)

    def _outlook(self, name: str) -> Outlook:
        view, now = self.view, self.now
        station, queue = view.stations[name], view.parts.queues[name]
        if station.depot:
            is_closed = view.jobs_inside == view.plant.max_wip
            first = queue[: 0 if is_closed else 1 if station.is_fifo else DEPOT_LOOKAHEAD]
            return Outlook(dict.fromkeys(first, now), [], now, now)
        turns = [now]
        for visit in queue:
            turns.append(max(view.run_ends.get(visit, turns[-1] + visit.duration), turns[-1]))
        ends, inputs, outputs = turns[1:], station.input_capacity, station.output_capacity
        first = queue[: 1 if station.is_fifo or outputs == 0 else outputs]
        return Outlook(
            pickable={it: end for it, end in zip(first, ends, strict=False) if it.onward},
            ends=ends,
            place_at=now if inputs is None else turns[max(0, len(ends) - inputs)],
            machine_at=turns[-1],
            blocked_at=inf if outputs is None or outputs >= len(ends) else ends[outputs],
        )

    def arrival(self, driver: Driver, station: str) -> float:
        """When the vehicle can be there, after its present goal."""
        return max(self.now, driver.free_at) + self.view.plant.drive_time(driver.station, station)

    def stops(self, driver: Driver, but: Visit | None = None) -> list[str]:
        """The station that each part on board is bound for."""
        load = self.view.parts.loads[driver.vehicle.id]
        return [self._targets[part].station for part in load if part is not but]

    def machine_at(self, target: Visit) -> float:
        """When the machine is free for a part, after those that are there or on their way."""
        others = (it for it in self._inbound[target.station] if it is not target)
        return self.outlooks[target.station].machine_at + sum(it.duration for it in others)

    def best_target(self, part: Visit, origin: str, leaves: float) -> Visit:
        """Of the part's next stations, the one through which its job would end first."""
        if len(part.onward) == 1:
            return part.onward[0]
        return min(part.onward, key=lambda target: self._job_end(target, origin, leaves))

    def loss(self, driver: Driver, part: Visit, target: Visit) -> float:
        """How much later the job of a part on board would end through this station than at best."""
        best, leaves = self._targets[part], max(self.now, driver.free_at)
        if target is best:
            return 0.0
        end, best_end = (self._job_end(it, driver.station, leaves) for it in (target, best))
        return max(0.0, end - best_end)

    def _job_end(self, target: Visit, origin: str, leaves: float) -> float:
        arrives = leaves + self.view.plant.drive_time(origin, target.station)
        start = max(arrives, self.machine_at(target))
        return start + target.duration + self.view.work_after(target)

    def place_at(self, name: str, spare_room: int, clearing: float) -> float:
        """When one more part finds an input place, after those that are on their way.

        A full station must be cleared first, at `clearing` trips a part, unless the vehicle has
        the spare room to swap.
        """
        station, outlook = self.view.stations[name], self.outlooks[name]
        inputs, outputs = station.input_capacity, station.output_capacity
        if inputs is None:
            return self.now
        turns = [self.now, *outlook.ends]
        for visit in self._inbound[name]:
            turns.append(turns[-1] + visit.duration)
        time = turns[max(0, len(turns) - 1 - inputs)]
        excess = 0 if outputs is None else len(turns) - (inputs + 1 + outputs)
        can_swap = excess == 1 and any(it.job.size <= spare_room for it in outlook.pickable)
        if excess <= 0 or can_swap:
            return time
        return max(time, self.now + self.view.trip) + excess * clearing * self.view.trip

    def urgency(self, part: Visit) -> float:
        """The job's priority, fading with its slack, as in the rule of apparent tardiness cost."""
        if part.job.due is None:
            return 0.0
        work = self.view.work_after(part)
        slack = max(0.0, part.job.due - self.now - work)
        return part.job.priority * exp(-slack / (work + self.view.trip))
