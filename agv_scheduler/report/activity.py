"""Works out what each vehicle, machine and buffer does over time, from a plan or a trace.

A trace need not keep the rules: a job may end early, and a person may move a part. So a part counts
on a vehicle or in a buffer only where both its arrival and its departure are on record.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Literal, NamedTuple

from agv_scheduler.model import Operation, Plan, Plant, Task, Vehicle
from agv_scheduler.model.vehicle_rules import arrival_time
from agv_scheduler.report.traffic import Track, TrafficRecord

ActivityKind = Literal[
    "empty", "loaded", "shared", "pick", "drop", "waiting", "traffic", "working", "blocked"
]
Side = Literal["input", "output", "storage"]

DRIVING: tuple[ActivityKind, ...] = ("empty", "loaded", "shared")

# Times that differ by less are one moment, as for the checker.
_DIGITS = 6


class Span(NamedTuple):
    """A stretch of time in which a vehicle or a machine does one thing: a bar of the Gantt chart.

    A drive or a wait has the `job` and the `station` of the transfer that it leads to. After a
    vehicle's last transfer, both are empty.
    """

    kind: ActivityKind
    start: float
    end: float
    job: str
    station: str
    on_board: tuple[str, ...] = ()


class Stay(NamedTuple):
    """A stretch of time in which one part takes a place in a buffer or in storage."""

    station: str
    side: Side
    start: float
    end: float


class BufferLevel(NamedTuple):
    """A stretch of time in which a buffer holds a constant number of parts."""

    start: float
    end: float
    parts: int


@dataclass(frozen=True)
class BufferOccupancy:
    """How full a buffer or a depot's storage is over time. `levels` leaves out when it is empty."""

    station: str
    side: Side
    capacity: int | None
    levels: tuple[BufferLevel, ...]

    @property
    def peak(self) -> int:
        return max((level.parts for level in self.levels), default=0)

    @property
    def seconds_full(self) -> float:
        if self.capacity is None:
            return 0.0
        return sum(it.end - it.start for it in self.levels if it.parts >= self.capacity)


def vehicle_spans(
    plant: Plant, plan: Plan, since: float = 0.0, traffic: TrafficRecord | None = None
) -> dict[str, list[Span]]:
    """List each vehicle's drives, waits and transfers, from the time `since`.

    Without `traffic`, a vehicle drives first between two transfers, for the travel time at most,
    and then waits.
    """
    tasks: dict[str, list[Task]] = defaultdict(list)
    for task in plan.tasks:
        tasks[task.vehicle].append(task)
    spans = {}
    for vehicle in plant.vehicles:
        moves = _moves(traffic.tracks[vehicle.id]) if traffic else None
        activity = _vehicle_activity(plant, vehicle, tasks[vehicle.id], moves, plan.makespan)
        spans[vehicle.id] = _clip(activity, since)
    return spans


def _moves(track: Track) -> list[Span]:
    """A track's drives, as if empty, and its waits. Those that follow at once are joined."""
    parts = [Span("empty", it.start, it.end, "", "") for it in track.drives]
    parts += [Span("traffic", it.start, it.end, "", "") for it in track.waits]
    moves: list[Span] = []
    for part in sorted(parts, key=lambda it: (it.start, it.end)):
        if (
            moves
            and moves[-1].kind == part.kind
            and round(part.start - moves[-1].end, _DIGITS) <= 0
        ):
            moves[-1] = moves[-1]._replace(end=part.end)
        else:
            moves.append(part)
    return moves


def _vehicle_activity(
    plant: Plant, vehicle: Vehicle, tasks: list[Task], moves: list[Span] | None, end: float
) -> Iterator[Span]:
    place, free_at = vehicle.start, 0.0
    on_board: dict[str, None] = {}
    delivering = _picks_with_a_drop(tasks)
    for number, task in enumerate(tasks):
        parts = tuple(on_board)
        leg = Span("waiting", free_at, task.start, task.job, task.station, parts)
        if moves is None:
            arrival = min(arrival_time(plant, vehicle, place, task.station, free_at), task.start)
            yield leg._replace(kind=_driving_with(parts), end=arrival)
            yield leg._replace(start=arrival)
        else:
            yield from _divided(leg, moves)
        yield Span(task.action, task.start, task.end, task.job, task.station, parts)
        if number in delivering:
            on_board[task.job] = None
        else:
            on_board.pop(task.job, None)
        place, free_at = task.station, task.end
    if moves:
        way_home = _divided(Span("waiting", free_at, end, "", ""), moves)
        yield from (span for span in way_home if span.kind != "waiting")


def _driving_with(parts: tuple[str, ...]) -> ActivityKind:
    return "shared" if len(parts) > 1 else "loaded" if parts else "empty"


def _divided(leg: Span, moves: list[Span]) -> Iterator[Span]:
    """Divide the time between two transfers into the moves that fall into it, and waiting."""
    reached, index = leg.start, bisect_right(moves, leg.start, key=lambda move: move.end)
    while index < len(moves) and (move := moves[index]).start < leg.end:
        start, end = max(move.start, reached), min(move.end, leg.end)
        kind = move.kind if move.kind == "traffic" else _driving_with(leg.on_board)
        yield leg._replace(start=reached, end=start)
        yield leg._replace(kind=kind, start=start, end=end)
        reached, index = end, index + 1
    yield leg._replace(start=reached)


def _picks_with_a_drop(tasks: list[Task]) -> set[int]:
    last_pick: dict[str, int] = {}
    found = set()
    for number, task in enumerate(tasks):
        if task.action == "pick":
            last_pick[task.job] = number
        elif task.job in last_pick:
            found.add(last_pick.pop(task.job))
    return found


def machine_spans(plant: Plant, plan: Plan, since: float = 0.0) -> dict[str, list[Span]]:
    """List when each machine works and when it is blocked, from the time `since`."""
    spans: dict[str, list[Span]] = defaultdict(list)
    for it in sorted(plan.operations, key=lambda operation: operation.start):
        spans[it.station] += [
            Span("working", it.start, it.end, it.job, it.station),
            Span("blocked", it.end, it.cleared, it.job, it.station),
        ]
    return {it.id: _clip(spans[it.id], since) for it in plant.stations if not it.depot}


def _clip(spans: Iterable[Span], since: float) -> list[Span]:
    late = (span._replace(start=since) if span.start < since else span for span in spans)
    return [span for span in late if round(span.end - span.start, _DIGITS) > 0]


def seconds_by_kind(spans: Iterable[Span]) -> dict[ActivityKind, float]:
    """Add up the spans' lengths for each kind of activity. An absent kind has 0."""
    seconds: dict[ActivityKind, float] = defaultdict(float)
    for span in spans:
        seconds[span.kind] += span.end - span.start
    return seconds


def buffers(plant: Plant, plan: Plan) -> list[BufferOccupancy]:
    """Work out the occupancy of each input, output and storage, unless it has no places."""
    changes: dict[tuple[str, Side], Counter[float]] = defaultdict(Counter)
    for station, side, start, end in chain(_buffer_stays(plan), storage_stays(plant, plan)):
        if start < end:
            changes[station, side][round(start, _DIGITS)] += 1
            changes[station, side][round(end, _DIGITS)] -= 1
    found = []
    for it in plant.stations:
        sides: dict[Side, int | None] = (
            {"storage": it.storage}
            if it.depot
            else {"input": it.input_capacity, "output": it.output_capacity}
        )
        found += [
            BufferOccupancy(it.id, side, capacity, tuple(_levels(changes[it.id, side])))
            for side, capacity in sides.items()
            if capacity != 0
        ]
    return found


def storage_stays(plant: Plant, plan: Plan) -> list[Stay]:
    """List the stops in storage: each drop at a depot from where the part is picked up again."""
    depots = {it.id for it in plant.stations if it.storage}
    last_tasks: dict[str, Task] = {}
    stays = []
    for task in plan.tasks:
        last, last_tasks[task.job] = last_tasks.get(task.job), task
        was_put_down_here = last and (last.action, last.station) == ("drop", task.station)
        if last and was_put_down_here and task.action == "pick" and task.station in depots:
            stays.append(Stay(task.station, "storage", last.start, task.end))
    return stays


def _buffer_stays(plan: Plan) -> Iterator[Stay]:
    visits: dict[tuple[str, str], list[Task | Operation]] = defaultdict(list)
    entries: tuple[Task | Operation, ...] = (*plan.tasks, *plan.operations)
    for entry in sorted(entries, key=_event_order):
        visits[entry.job, entry.station].append(entry)
    for (_, station), visit in visits.items():
        for first, second in pairwise(visit):
            match first, second:
                case Task(action="drop"), Operation():
                    yield Stay(station, "input", first.start, second.start)
                case Operation(), Operation() if second.index == first.index + 1:
                    yield Stay(station, "input", first.cleared, second.start)
                case Operation(), Task(action="pick"):
                    yield Stay(station, "output", first.cleared, second.end)


def _event_order(entry: Task | Operation) -> tuple[float, int, int]:
    start = round(entry.start, _DIGITS)
    if isinstance(entry, Operation):
        return start, 1, entry.index
    return start, 0 if entry.action == "drop" else 2, 0


def _levels(changes: Counter[float]) -> Iterator[BufferLevel]:
    parts = 0
    for start, end in pairwise(sorted(time for time, change in changes.items() if change)):
        parts += changes[start]
        if parts:
            yield BufferLevel(start, end, parts)
