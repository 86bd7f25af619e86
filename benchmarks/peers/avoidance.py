"""Deadlock avoidance for rules that move one part at a time.

Time is left out. A station is a queue of the parts that are in it or on their way to it, and a
state is safe if some order of single moves empties all queues. That is searched for, so a move is
refused only if it is unsafe, or if the search gives up: the question is NP-hard. A part is picked
only when its next station has a place for it, so vehicles never serve as buffers.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from agv_scheduler.model import Job, Plant, Station

_MOST_DEAD_ENDS = 100
_MOST_REMEMBERED_STATES = 20_000


@dataclass(eq=False, frozen=True)
class Visit:
    """A part's stay at a station, for `duration` seconds of work, and where it may go next."""

    job: Job
    station: str
    operations: range
    duration: float
    onward: tuple["Visit", ...]


def first_visit(plant: Plant, job: Job) -> Visit:
    """The job at its source. A part stays for its next operation unless moving on is quicker."""
    following: tuple[Visit, ...] = (Visit(job, job.sink, range(0), 0.0, ()),) if job.sink else ()
    choices_after: dict[str, float] = {}
    for index in reversed(range(len(job.operations))):
        visits = []
        for station, duration in job.operations[index].items():
            elsewhere = tuple(visit for visit in following if visit.station != station)
            if station in choices_after and all(
                choices_after[station] <= plant.drive_time(station, other) + seconds
                for other, seconds in choices_after.items()
            ):
                rest = next(visit for visit in following if visit.station == station)
                operations = range(index, rest.operations.stop)
                visits.append(
                    Visit(job, station, operations, duration + rest.duration, rest.onward)
                )
            else:
                visits.append(Visit(job, station, range(index, index + 1), duration, elsewhere))
        following, choices_after = tuple(visits), job.operations[index]
    return Visit(job, job.source, range(0), 0.0, following)


class Limits(NamedTuple):
    places: int
    # How many of the first parts in the queue can be picked, and how many get on the machine.
    reachable: int
    worked_on: int


def _limits(station: Station) -> Limits | None:
    inputs, outputs = station.input_capacity, station.output_capacity
    if inputs is None or outputs is None:
        return None
    return Limits(inputs + 1 + outputs, 1 if station.is_fifo else max(outputs, 1), outputs + 1)


# A queue for each station with limits. Elsewhere a part can wait until all others are gone.
State = tuple[tuple[Visit, ...], ...]


class SafetySearch(ABC):
    """The stations' queues, and the search for a way to empty them. A subclass gives the moves."""

    def __init__(self, plant: Plant) -> None:
        limited = {it.id: limits for it in plant.stations if (limits := _limits(it))}
        self._number = {name: number for number, name in enumerate(limited)}
        self._limits = list(limited.values())
        self.queues: dict[str, list[Visit]] = {station.id: [] for station in plant.stations}
        # The states along the last way out. With it, some move is always known to be safe.
        self._way_out: list[State] = []
        self._refused: set[State] = set()

    def has_place(self, station: str) -> bool:
        number = self._number.get(station)
        return number is None or len(self.queues[station]) < self._limits[number].places

    @abstractmethod
    def _successors(self, state: State) -> Iterator[State]:
        """The states that one move leads to, the most promising first."""

    def _is_clear(self, state: State) -> bool:
        """Whether the state is safe at a glance."""
        return not any(state)

    def _is_jammed(self, state: State) -> bool:
        """Whether the state is unsafe at a glance."""
        return False

    def _way_out_of(self, state: State) -> list[State] | None:
        if state in self._refused:
            return None
        way_out = self._find_way_out(state)
        if way_out is None:
            if len(self._refused) > _MOST_REMEMBERED_STATES:
                self._refused.clear()
            self._refused.add(state)
        return way_out

    def _enter(self, state: State) -> bool:
        """Keep the state's way out, if it has one."""
        way_out = self._way_out_of(state)
        if way_out is None:
            return False
        self._refused.difference_update(way_out)
        self._way_out = way_out
        return True

    def _find_way_out(self, start: State) -> list[State] | None:
        known = {state: position for position, state in enumerate(self._way_out)}
        path: list[State] = []
        branches = [iter([start])]
        seen, dead_ends = set(), 0
        while branches and dead_ends <= _MOST_DEAD_ENDS:
            state = next(branches[-1], None)
            if state is None:
                branches.pop()
                del path[-1:]
                dead_ends += 1
            elif state in known:
                return path + self._way_out[known[state] :]
            elif self._is_clear(state):
                return path
            elif state not in seen:
                seen.add(state)
                path.append(state)
                branches.append(iter(()) if self._is_jammed(state) else self._successors(state))
        return None

    def _without_leavers(
        self, queue: tuple[Visit, ...], limits: Limits, room: float = inf
    ) -> tuple[Visit, ...]:
        """The queue without the parts that can leave with no need of a limited place."""
        kept = list[Visit]()
        for visit in queue:
            if not visit.onward:
                leaves = len(kept) < limits.worked_on
            else:
                can_be_picked = len(kept) < limits.reachable and visit.job.size <= room
                leaves = can_be_picked and self._needs_no_place(visit)
            if not leaves:
                kept.append(visit)
        return tuple(kept)

    def _needs_no_place(self, visit: Visit) -> bool:
        return any(onward.station not in self._number for onward in visit.onward)


class Avoidance(SafetySearch):
    """Changes the queues only in ways that it has shown to be safe."""

    def try_move(self, origin: Visit, target: Visit) -> bool:
        rest = [visit for visit in self.queues[origin.station] if visit is not origin]
        joined = [*self.queues[target.station], target]
        return self.has_place(target.station) and self.try_queues(
            {origin.station: rest, target.station: joined}
        )

    def try_queues(self, changes: dict[str, list[Visit]]) -> bool:
        """Take the changed queues if they are safe."""
        queues = self.queues | changes
        if not self._enter(self._settled([tuple(queues[name]) for name in self._number])):
            return False
        self.queues = queues
        return True

    def _successors(self, state: State) -> Iterator[State]:
        """Moves from full stations to empty ones come first, as they seldom lead to a jam."""
        free = [
            limits.places - len(queue) for limits, queue in zip(self._limits, state, strict=True)
        ]
        moves = [
            (free[origin] - free[target], origin, position, target, onward)
            for origin, queue in enumerate(state)
            for position, visit in enumerate(queue[: self._limits[origin].reachable])
            for onward in visit.onward
            if free[target := self._number[onward.station]]
        ]
        for _, origin, position, target, onward in sorted(moves, key=lambda move: move[0]):
            queues = list(state)
            queues[origin] = state[origin][:position] + state[origin][position + 1 :]
            queues[target] += (onward,)
            yield self._settled(queues, (origin, target))

    def _settled(
        self, queues: list[tuple[Visit, ...]], changed: tuple[int, ...] | None = None
    ) -> State:
        for number in changed or range(len(queues)):
            queues[number] = self._without_leavers(queues[number], self._limits[number])
        return tuple(queues)

    def _is_jammed(self, state: State) -> bool:
        """Whether some full stations wait only for each other, whatever the others do."""
        waits_for = {
            number: {
                self._number[onward.station]
                for visit in queue[: self._limits[number].reachable]
                for onward in visit.onward
            }
            for number, queue in enumerate(state)
            if len(queue) == self._limits[number].places
        }
        while freed := [it for it, targets in waits_for.items() if not waits_for.keys() >= targets]:
            for number in freed:
                del waits_for[number]
        return bool(waits_for)
