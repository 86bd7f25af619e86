"""Deadlock avoidance for rules whose vehicles hold several parts.

A move is one pick or one drop, and the state has each vehicle's load after the stations' queues.
So a part may wait on board, and two full stations may swap parts.
"""

from collections.abc import Iterator
from typing import NamedTuple

from agv_scheduler.model import Plant
from benchmarks.peers.avoidance import SafetySearch, State, Visit


class Transfer(NamedTuple):
    """A pick of `part`, or with a `target` its drop. A part on board goes by its last visit."""

    vehicle: str
    part: Visit
    target: Visit | None = None

    @property
    def station(self) -> str:
        return (self.target or self.part).station


class FleetAvoidance(SafetySearch):
    """Changes the queues and the loads only in ways that it has shown to be safe.

    A part counts as moved from the start of its pick or drop.
    """

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.loads: dict[str, list[Visit]] = {vehicle.id: [] for vehicle in plant.vehicles}
        self._capacities = [vehicle.capacity for vehicle in plant.vehicles]

    def is_safe(self, transfer: Transfer) -> bool:
        return self._way_out_of(self._state(*self._after(transfer))) is not None

    def try_transfer(self, transfer: Transfer) -> bool:
        """Make the transfer if it is safe. The vehicle or the station must have room for it."""
        return self._try(*self._after(transfer))

    def try_order(self, station: str, queue: list[Visit]) -> bool:
        """Put a station's parts in this order if that is safe."""
        return self._try(self.queues | {station: queue}, self.loads)

    def _try(self, queues: dict[str, list[Visit]], loads: dict[str, list[Visit]]) -> bool:
        if not self._enter(self._state(queues, loads)):
            return False
        self.queues, self.loads = queues, loads
        return True

    def _after(self, transfer: Transfer) -> tuple[dict[str, list[Visit]], dict[str, list[Visit]]]:
        vehicle, part, target = transfer
        queue, load = self.queues[transfer.station], self.loads[vehicle]
        if target:
            queue, load = [*queue, target], [it for it in load if it is not part]
        else:
            queue, load = [it for it in queue if it is not part], [*load, part]
        return self.queues | {transfer.station: queue}, self.loads | {vehicle: load}

    def _state(self, queues: dict[str, list[Visit]], loads: dict[str, list[Visit]]) -> State:
        places = (*(queues[name] for name in self._number), *loads.values())
        return self._settled([tuple(parts) for parts in places])

    def _settled(self, places: list[tuple[Visit, ...]]) -> State:
        """The state without the parts that can leave with no need of a limited place."""
        loads = [
            tuple(part for part in load if not self._needs_no_place(part))
            for load in places[len(self._limits) :]
        ]
        room = max(self._rooms(tuple(loads)))
        queues = zip(places, self._limits, strict=False)
        return (*(self._without_leavers(queue, limits, room) for queue, limits in queues), *loads)

    def _rooms(self, loads: State) -> list[int]:
        return [
            capacity - sum(part.job.size for part in load)
            for capacity, load in zip(self._capacities, loads, strict=True)
        ]

    def _successors(self, state: State) -> Iterator[State]:
        yield from self._drops(state)
        yield from self._picks(state)

    def _free_places(self, state: State) -> list[int]:
        return [it.places - len(queue) for it, queue in zip(self._limits, state, strict=False)]

    def _drops(self, state: State) -> Iterator[State]:
        free = self._free_places(state)
        for vehicle in range(len(free), len(state)):
            for part in state[vehicle]:
                for onward in part.onward:
                    if free[target := self._number[onward.station]]:
                        yield self._moved(state, vehicle, part, target, onward)

    def _picks(self, state: State) -> Iterator[State]:
        """Picks that lead from full stations to empty ones come first, as they seldom jam."""
        free = self._free_places(state)
        rooms = self._rooms(state[len(free) :])
        picks = []
        for origin, limits in enumerate(self._limits):
            for part in state[origin][: limits.reachable]:
                if part.onward and part.job.size <= max(rooms):
                    ahead = max(free[self._number[onward.station]] for onward in part.onward)
                    picks.append(((not ahead, free[origin] - ahead), origin, part))
        for _, origin, part in sorted(picks, key=lambda pick: pick[0]):
            for vehicle, room in enumerate(rooms, len(free)):
                if part.job.size <= room:
                    yield self._moved(state, origin, part, vehicle, part)

    def _moved(self, state: State, origin: int, part: Visit, target: int, as_: Visit) -> State:
        places = list(state)
        places[origin] = tuple(other for other in state[origin] if other is not part)
        places[target] += (as_,)
        return self._settled(places)

    def _is_clear(self, state: State) -> bool:
        if not any(state) or self._can_swap(state):
            return True
        # Halfway through a swap, the state is one drop away from that.
        return any(map(self._can_swap, self._drops(state)))

    def _can_swap(self, state: State) -> bool:
        """Whether the fleet has room for the largest part, and after some drop for two.

        Then every part can go on: where its next station is full, it swaps with the first one
        there, which leaves the fleet as it was.
        """
        largest = max((part.job.size for parts in state for part in parts), default=1)
        loads = state[len(self._limits) :]
        rooms = self._rooms(loads)
        slots = sum(room // largest for room in rooms)
        if slots != 1:
            return slots > 1
        return any(
            (room + part.job.size) // largest > room // largest
            for room, load in zip(rooms, loads, strict=True)
            for part in load
        )
