"""Names what limits a plan or a run: a machine, a station's docks, the fleet, or the traffic."""

from typing import Literal, NamedTuple

from agv_scheduler.phrases import percent
from agv_scheduler.report.activity import seconds_by_kind
from agv_scheduler.report.analysis import PlanAnalysis
from agv_scheduler.report.dock_loads import DockLoad, dock_loads

# Vehicles queue for a machine or a dock that is this busy, so their queue is not the cause.
_SATURATED = 0.8
# Traffic is only blamed if it takes this share of the time that vehicles drive, handle or queue.
_HEAVY_TRAFFIC = 0.2


class Bottleneck(NamedTuple):
    """What is busiest, for how many seconds, and the words for that.

    `name` is an id or a phrase, and `load` is such as "working 94% of the time".
    """

    kind: Literal["vehicle", "fleet", "machine", "dock", "traffic"]
    name: str
    seconds: float
    load: str
    # Of a machine or a dock.
    station: str = ""


def bottleneck(analysis: PlanAnalysis) -> Bottleneck:
    """Find the busiest of the fleet, the machines and the docks, unless traffic matters more."""
    fleet = _fleet(analysis)
    docks = dock_loads(analysis.problem, analysis.plan, analysis.traffic)
    stations = [
        *(_machine(analysis, name) for name in analysis.machines),
        *(_docks(analysis, load) for load in docks),
    ]
    busiest = max([fleet, *stations], key=lambda it: it.seconds)
    standing = analysis.fleet_seconds()["traffic"] / len(analysis.vehicles)
    under_way = fleet.seconds + standing
    is_heavy = standing >= _HEAVY_TRAFFIC * under_way and under_way > busiest.seconds
    is_saturated = any(analysis.share(it.seconds) >= _SATURATED for it in stations)
    if is_heavy and not is_saturated and _queueing(analysis, busiest.station) <= standing / 2:
        load = f"holding the vehicles up {_share(analysis, standing)} of the time"
        return Bottleneck("traffic", "traffic", under_way, load)
    return busiest


def _queueing(analysis: PlanAnalysis, station: str) -> float:
    """The mean time that a vehicle stands in traffic on its way to a station, if one is named."""
    spans = (it for spans in analysis.vehicles.values() for it in spans if it.station == station)
    return seconds_by_kind(spans)["traffic"] / len(analysis.vehicles) if station else 0.0


def _share(analysis: PlanAnalysis, seconds: float) -> str:
    return percent(analysis.share(seconds))


def _fleet(analysis: PlanAnalysis) -> Bottleneck:
    busy = analysis.fleet_busy_seconds()
    load = f"driving or handling {_share(analysis, busy)} of the time"
    if len(analysis.vehicles) > 1:
        return Bottleneck("fleet", "the vehicles", busy, load)
    return Bottleneck("vehicle", next(iter(analysis.vehicles)), busy, load)


def _machine(analysis: PlanAnalysis, name: str) -> Bottleneck:
    seconds = seconds_by_kind(analysis.machines[name])
    load = f"working {_share(analysis, seconds['working'])} of the time"
    if analysis.share(seconds["blocked"]) >= 0.01:
        load += f" and blocked by a finished part {_share(analysis, seconds['blocked'])}"
    return Bottleneck("machine", name, seconds["working"], load, name)


def _docks(analysis: PlanAnalysis, docks: DockLoad) -> Bottleneck:
    words = ["the", str(docks.docks) if docks.docks > 1 else "", docks.action]
    words += ["docks" if docks.docks > 1 else "dock", "of", docks.station]
    load = f"taken {_share(analysis, docks.seconds)} of the time"
    if docks.changeovers:
        load += f": {_share(analysis, docks.transfers)} by transfers"
        load += f" and {_share(analysis, docks.changeovers)} by changes of vehicle"
    return Bottleneck("dock", " ".join(filter(None, words)), docks.seconds, load, docks.station)
