"""Works out how long each station's docks are taken, by transfers and by changes of vehicle."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

from agv_scheduler.model import Plan, Plant, Station, Task
from agv_scheduler.model.checker import TOLERANCE
from agv_scheduler.model.dock_visits import dock_times
from agv_scheduler.model.network import TRANSFERS
from agv_scheduler.report.traffic import TrafficRecord


class DockLoad(NamedTuple):
    """The mean seconds for which each of some docks is taken. They can stand in for each other.

    `action` is "pick" or "drop" if the station has other docks for the other one, and else empty.
    """

    station: str
    action: str
    docks: int
    transfers: float
    changeovers: float

    @property
    def seconds(self) -> float:
        return self.transfers + self.changeovers


def dock_loads(plant: Plant, plan: Plan, traffic: TrafficRecord | None) -> list[DockLoad]:
    """List the loads of the docks on a network, and of the depots that state their `docks`."""
    tasks: dict[str, list[Task]] = defaultdict(list)
    for task in sorted(plan.tasks, key=lambda it: it.start):
        tasks[task.station].append(task)
    limited = (it for it in plant.stations if plant.network or (it.depot and it.docks))
    return [load for it in limited for load in _loads_at(plant, it, tasks[it.id], traffic)]


def _loads_at(
    plant: Plant, station: Station, tasks: list[Task], traffic: TrafficRecord | None
) -> Iterator[DockLoad]:
    docks: dict[str, tuple[str, ...]]
    if network := plant.network:
        docks = {action: network.docks_of(station.id, action) for action in TRANSFERS}
        changeover = dock_times(network)[station.id].changeover
    else:
        # No more docks than vehicles are ever in use.
        names = tuple(map(str, range(min(station.docks or 1, len(plant.vehicles)))))
        docks, changeover = dict.fromkeys(TRANSFERS, names), 0.0
    served: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        dock = traffic.tracks[task.vehicle].node_at(task.start - TOLERANCE) if traffic else None
        if dock is None or dock not in docks[task.action]:
            dock = _likely_dock(task, docks[task.action], served)
        served[dock].append(task)

    pools = {"": docks["pick"]} if set(docks["pick"]) == set(docks["drop"]) else docks
    for action, pool in pools.items():
        transfers = sum(task.end - task.start for dock in pool for task in served[dock])
        changeovers = sum(
            min(max(second.start - first.end, 0.0), changeover)
            for dock in pool
            for first, second in pairwise(served[dock])
            if first.vehicle != second.vehicle
        )
        number = len(pool) if network else station.docks or 1
        yield DockLoad(station.id, action, number, transfers / number, changeovers / number)


def _likely_dock(task: Task, docks: tuple[str, ...], served: dict[str, list[Task]]) -> str:
    """For a plan, which names no docks: the vehicle's last one, or else the one longest free."""

    def rank(dock: str) -> tuple[bool, float]:
        last = served[dock][-1] if served[dock] else None
        return (last.vehicle != task.vehicle, last.end) if last else (True, -inf)

    return min(docks, key=rank)
