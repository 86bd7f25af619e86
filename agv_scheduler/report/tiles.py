"""Works out the key figures that stand as tiles at the head of a report."""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from agv_scheduler.phrases import clock, count, gap, is_optimal, percent
from agv_scheduler.report.activity import DRIVING, seconds_by_kind
from agv_scheduler.report.analysis import PlanAnalysis
from agv_scheduler.report.bottleneck import bottleneck


class Tile(NamedTuple):
    """One key figure, with a note below it. A bad one is shown in red."""

    title: str
    figure: str
    note: str
    is_bad: bool = False


def tiles(analysis: PlanAnalysis) -> list[Tile]:
    """List the key figures that apply to this plan, the makespan first."""
    makers = (
        _makespan,
        _bottleneck,
        _traffic,
        _blocking,
        _driving,
        _flow_time,
        _lateness,
        _unfinished,
    )
    return [tile for make in makers for tile in make(analysis)]


def _makespan(analysis: PlanAnalysis) -> Iterator[Tile]:
    makespan, bound = analysis.plan.makespan, analysis.makespan_bound()
    notes = [f"{makespan:,.0f} s"] if ":" in clock(makespan) else []
    if bound is not None and is_optimal(makespan, bound):
        notes.append("optimal")
    elif bound is not None:
        notes.append(f"{gap(makespan, bound)} to the lower bound, {clock(bound, makespan)}")
    yield Tile("Makespan", clock(makespan), "; ".join(notes))


def _bottleneck(analysis: PlanAnalysis) -> Iterator[Tile]:
    kind, name, seconds, load, station = bottleneck(analysis)
    if kind == "machine":
        load = f"works {percent(analysis.share(seconds))} of the time"
    elif kind == "dock":
        # The figure has little room.
        name, load = station, f"{name.removesuffix(f' of {station}')}, {load}"
    elif kind != "vehicle":
        name = name[0].upper() + name[1:]
    if seconds:
        yield Tile("Bottleneck", name, load)


def _traffic(analysis: PlanAnalysis) -> Iterator[Tile]:
    if analysis.traffic:
        seconds = analysis.fleet_seconds()["traffic"]
        share = percent(analysis.share(seconds / len(analysis.vehicles)))
        yield Tile(
            "Standing in traffic",
            share,
            f"of the vehicles' time; {clock(round(seconds), analysis.end)} in all",
        )


def _blocking(analysis: PlanAnalysis) -> Iterator[Tile]:
    blocked = [
        (seconds_by_kind(spans)["blocked"], name) for name, spans in analysis.machines.items()
    ]
    seconds, name = max(blocked, default=(0.0, ""))
    if seconds:
        note = f"holds a finished part {percent(analysis.share(seconds))} of the time"
        yield Tile("Most blocked", name, note)


def _driving(analysis: PlanAnalysis) -> Iterator[Tile]:
    seconds = analysis.fleet_seconds()
    if driving := sum(seconds[kind] for kind in DRIVING):
        note = f"of all driving; {percent(seconds['shared'] / driving)} is with several parts"
        yield Tile("Driving empty", percent(seconds["empty"] / driving), note)


def _flow_time(analysis: PlanAnalysis) -> Iterator[Tile]:
    if times := [it.flow_time for it in analysis.jobs if it.flow_time is not None]:
        note = f"from release to end; the longest is {clock(max(times), analysis.end)}"
        yield Tile("Mean flow time", clock(fmean(times), analysis.end), note)


def _lateness(analysis: PlanAnalysis) -> Iterator[Tile]:
    if dated := [it for it in analysis.jobs if it.due is not None and it.complete]:
        late = [it.tardiness for it in dated if it.tardiness]
        note = f"the worst by {clock(max(late))}" if late else "every due time is kept"
        yield Tile("Late jobs", f"{len(late):,} of {len(dated):,}", note, is_bad=bool(late))


def _unfinished(analysis: PlanAnalysis) -> Iterator[Tile]:
    if number := sum(not it.complete for it in analysis.jobs):
        yield Tile("Cut short", count(number, "job"), "cancelled, or ended by hand", is_bad=True)
