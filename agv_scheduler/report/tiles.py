"""The few figures at the head of a report."""

from collections.abc import Iterator
from itertools import chain
from statistics import fmean
from typing import NamedTuple

from agv_scheduler.phrases import clock, count, percent
from agv_scheduler.report.activity import Kind, seconds_by_kind
from agv_scheduler.report.study import Study

_DRIVING: tuple[Kind, ...] = ("empty", "loaded", "shared")
_BUSY: tuple[Kind, ...] = (*_DRIVING, "pick", "drop", "working")


class Tile(NamedTuple):
    title: str
    figure: str
    note: str
    is_bad: bool = False


def tiles(study: Study) -> list[Tile]:
    parts = (_makespan, _bottleneck, _blocking, _driving, _flow_time, _lateness, _unfinished)
    return [tile for part in parts for tile in part(study)]


def _makespan(study: Study) -> Iterator[Tile]:
    makespan, bound = study.plan.makespan, study.makespan_bound()
    notes = [f"{makespan:,.0f} s"] if ":" in clock(makespan) else []
    if bound is not None and makespan - bound <= 1e-6:
        notes.append("optimal")
    elif bound is not None:
        gap = max(1 - bound / makespan, 0.001)
        notes.append(f"gap {gap:.1%} to the lower bound, {clock(bound, makespan)}")
    yield Tile("Makespan", clock(makespan), "; ".join(notes))


def _bottleneck(study: Study) -> Iterator[Tile]:
    """The fleet counts as one, since any vehicle can take another's work."""
    loads = [
        (seconds_by_kind(spans)["working"], name, "works {} of the time")
        for name, spans in study.machines.items()
    ]
    fleet = seconds_by_kind(chain(*study.vehicles.values()))
    name = "The vehicles" if len(study.vehicles) > 1 else next(iter(study.vehicles))
    busy = sum(fleet[kind] for kind in _BUSY) / len(study.vehicles)
    seconds, name, note = max([*loads, (busy, name, "driving or handling {} of the time")])
    if seconds:
        yield Tile("Bottleneck", name, note.format(percent(study.share(seconds))))


def _blocking(study: Study) -> Iterator[Tile]:
    blocked = [(seconds_by_kind(spans)["blocked"], name) for name, spans in study.machines.items()]
    seconds, name = max(blocked, default=(0.0, ""))
    if seconds:
        note = f"holds a finished part {percent(study.share(seconds))} of the time"
        yield Tile("Most blocked", name, note)


def _driving(study: Study) -> Iterator[Tile]:
    seconds = seconds_by_kind(chain(*study.vehicles.values()))
    if driving := sum(seconds[kind] for kind in _DRIVING):
        note = f"of all driving; {percent(seconds['shared'] / driving)} is with several parts"
        yield Tile("Driving empty", percent(seconds["empty"] / driving), note)


def _flow_time(study: Study) -> Iterator[Tile]:
    if times := [it.flow_time for it in study.outcomes if it.flow_time is not None]:
        note = f"from release to end; the longest is {clock(max(times), study.end)}"
        yield Tile("Mean flow time", clock(fmean(times), study.end), note)


def _lateness(study: Study) -> Iterator[Tile]:
    if dated := [it for it in study.outcomes if it.due is not None and it.complete]:
        late = [it.late_by for it in dated if it.late_by]
        note = f"the worst by {clock(max(late))}" if late else "every due time is kept"
        yield Tile("Late jobs", f"{len(late):,} of {len(dated):,}", note, is_bad=bool(late))


def _unfinished(study: Study) -> Iterator[Tile]:
    if number := sum(not it.complete for it in study.outcomes):
        yield Tile("Cut short", count(number, "job"), "cancelled, or ended by hand", is_bad=True)
