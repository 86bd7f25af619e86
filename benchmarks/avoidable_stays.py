"""Finds the parts that stood in the way where they need not have been.

A stay on a vehicle or at a station was avoidable in two cases:

- The pick that led to it was a mistake when it was ordered, and made room for no other part.
- The part could have been put into storage.
"""

from collections.abc import Iterator
from math import inf
from typing import Literal, NamedTuple

from agv_scheduler.model import Station, Task
from benchmarks.shop_history import ShopHistory, Stay
from benchmarks.spans import ALWAYS, Spans, common, longer_than

Cause = Literal["loaded vehicle", "closed station", "early entry", "unused storage"]


class AvoidableStay(NamedTuple):
    """A stay, and the times at which its part could have been somewhere else."""

    stay: Stay
    spans: Spans
    cause: Cause
    # The station at which the part would have been instead.
    instead: Station


def avoidable_stays(history: ShopHistory, grace: float) -> Iterator[AvoidableStay]:
    """Yield the stays that were avoidable for longer than `grace`, those in storage last."""
    waiting = [
        (stay, spans)
        for stay in history.stays
        if stay.pick and _is_ready_to_leave(history, stay)
        if (spans := longer_than(grace, waiting_times(history, stay)))
    ]
    for stay, spans in waiting:
        assert stay.pick
        origin = history.problem.stations_by_id[stay.pick.station]
        for cause, until in _foreseeable_waits(history, stay, grace):
            if until - stay.start > grace:
                until = min(until, _next_use_of_origin(history, stay.pick))
                if needless := longer_than(grace, common(spans, [(stay.start, until)])):
                    yield AvoidableStay(stay, needless, cause, origin)
    for depot in history.problem.stations:
        room = history.place_free("storage", depot.id, set()) if depot.storage else []
        room = common(room, history.dock_free(depot.id))
        for stay, spans in waiting:
            if storable := longer_than(grace, common(spans, room)):
                yield AvoidableStay(stay, storable, "unused storage", depot)


def waiting_times(history: ShopHistory, stay: Stay) -> Spans:
    """Return the times of a stay at which the part only waited, with the scheduler in control."""
    start = max(stay.start, stay.finished)
    shown = history.shown_finished(stay.holder) if stay.where == "machine" else ALWAYS
    return common([(start, stay.end)], shown, history.untouched(stay.job), history.in_control)


def _is_ready_to_leave(history: ShopHistory, stay: Stay) -> bool:
    if stay.where == "machine":
        return history.problem.stations_by_id[stay.holder].output_capacity == 0
    return stay.where in ("vehicle", "output")


def _foreseeable_waits(
    history: ShopHistory, stay: Stay, grace: float
) -> Iterator[tuple[Cause, float]]:
    """Yield until when a part was bound to wait here, as was known when its pick was ordered."""
    assert stay.pick
    now, operations = history.ordered_at(stay.pick), stay.job.operations[stay.done :]
    if not operations:
        return
    down = {name: _down_until(history, name, now, grace) for it in operations for name in it}
    no_room = min(max(down[it], _full_until(history, it, stay, now)) for it in operations[0])
    if stay.where == "vehicle":
        yield "loaded vehicle", no_room
        return
    yield "closed station", max(min(down[name] for name in it) for it in operations)
    if history.problem.stations_by_id[stay.pick.station].depot and stay.holder not in operations[0]:
        yield "early entry", no_room


def _down_until(history: ShopHistory, station: str, now: float, grace: float) -> float:
    """Return the end of a breakdown that the scheduler had heard of by `now`; else `now`."""
    spans = history.reported_down(station)
    return next((end for start, end in spans if start + grace <= now < end), now)


def _full_until(history: ShopHistory, station: str, held: Stay, now: float) -> float:
    """Return the soonest that a station could take a part, by the planned times of those ahead."""
    assert held.pick
    capacity = history.problem.stations_by_id[station].input_capacity
    if capacity is None:
        return now
    # Each job's planned time on the machine: the running one's, and those of the parts that are
    # in the input, or on their way there with nowhere else to go.
    running = {
        it.job.id: max(it.start + it.job.operations[it.done - 1][station] - now, 0.0)
        for it in history.stays_in("machine", station)
        if it.start <= now < it.end and it.job is not held.job
    }
    queued = {
        it.job.id: operation[station]
        for it in history.stays_in("input", station)
        if it.pick and it.start < held.end and now < it.end and it.job.id not in running
        for operation in it.job.operations[it.done : it.done + 1]
        if it.start <= now or (len(operation) == 1 and it.pick.start <= held.pick.start)
    }
    queued.pop(held.job.id, None)
    ahead = [*running.values(), *sorted(queued.values())]
    return now + sum(ahead[: max(len(ahead) - capacity, 0)])


def _next_use_of_origin(history: ShopHistory, pick: Task) -> float:
    """Return when another part first used the place that a pick had freed, or passed the part."""
    origin = history.problem.stations_by_id[pick.station]
    if origin.depot:
        stays = history.stays_in("source", origin.id) if origin.is_fifo else []
        times = [it.end for it in stays if it.job.id != pick.job and it.end >= pick.start]
        stored = history.stays_in("storage", origin.id)
        if any(it.job.id == pick.job and it.end == pick.end for it in stored):
            times += [it.start for it in stored if it.start >= pick.end]
    else:
        times = [
            it.start
            for where in ("input", "machine", "output")
            for it in history.stays_in(where, origin.id)
            if it.job.id != pick.job and it.end >= pick.start
        ]
    return min(times, default=inf)
