"""What is out of order, as far as plans are concerned."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from agv_scheduler.dispatch.protocol.commands import JobPhase
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation


@dataclass(frozen=True)
class Outages:
    stopped_machines: frozenset[str] = frozenset()
    closed_docks: frozenset[str] = frozenset()
    halted_vehicles: frozenset[str] = frozenset()
    # They take no new part, whether they are halted or not.
    pickless_vehicles: frozenset[str] = frozenset()
    # The station, the name of a capacity, and what strangers leave of it.
    shrunk_buffers: frozenset[tuple[str, str, int]] = frozenset()
    unpickable_jobs: frozenset[str] = frozenset()
    # People have put more parts into the shop than `max_wip` allows.
    is_overfull: bool = False
    # A station that is out, or out of turn, moves its parts by itself, and plans must follow.
    seats: tuple[tuple[str, JobPhase], ...] = ()
    # Likewise, a halted vehicle may still end its goal.
    open_goals: frozenset[str] = frozenset()

    @property
    def stations(self) -> frozenset[str]:
        return self.stopped_machines | self.closed_docks

    def with_parts_frozen(self, ledger: Ledger, jobs: tuple[str, ...]) -> "Outages":
        """As if whatever holds these parts were out as well."""
        parts = [ledger.open_jobs[name] for name in jobs]
        vehicles = {part.place for part in parts if part.phase is JobPhase.ON_VEHICLE}
        stations = {part.place for part in parts if part.phase is not JobPhase.ON_VEHICLE}
        return replace(
            self,
            stopped_machines=self.stopped_machines | stations,
            closed_docks=self.closed_docks | stations,
            halted_vehicles=self.halted_vehicles | vehicles,
            pickless_vehicles=self.pickless_vehicles | vehicles,
        )

    def changes_since(self, earlier: "Outages") -> Iterator[str]:
        now = {*self.stations, *self.pickless_vehicles}
        before = {*earlier.stations, *earlier.pickless_vehicles}
        yield from (f"{name!r} is out" for name in sorted(now - before))
        yield from (f"{name!r} is back" for name in sorted(before - now))


NO_OUTAGES = Outages()


def outages_in(ledger: Ledger) -> Outages:
    halted, pickless, failed_at = set(), set(), Counter[str]()
    for name, vehicle in ledger.vehicles.items():
        if vehicle.standstill or vehicle.is_finishing or vehicle.settled_strangers:
            pickless.add(name)
            is_at_work = vehicle.parts or (vehicle.goal and vehicle.goal.action != "move")
            if vehicle.standstill or not is_at_work:
                halted.add(name)
        if vehicle.is_held and vehicle.in_service and (goal := vehicle.failed_goal):
            failed_at[goal.station] += 1

    # Where two vehicles have failed, the cause is not theirs, and no third is sent after them.
    suspects = {name for name, vehicles in failed_at.items() if vehicles > 1}
    closed = ledger.stations_out_of_service | (suspects & ledger.stations.keys())
    stopped, shrunk = set(), set()
    for name, station in ledger.stations.items():
        if station.pulse.is_silent:
            closed.add(name)
        if station.settled_strangers:
            left = dict(_places_left(station))
            shrunk |= {(name, key, places) for key, places in left.items() if places > 0}
            if _is_dock_blocked(station) or not all(left.values()):
                closed.add(name)
        if name in closed or station.is_down or station.is_stalled or _is_line_blocked(station):
            stopped.add(name)
    limit = ledger.plant.max_wip
    return Outages(
        stopped_machines=frozenset(stopped),
        closed_docks=frozenset(closed),
        halted_vehicles=frozenset(halted),
        pickless_vehicles=frozenset(pickless),
        shrunk_buffers=frozenset(shrunk),
        unpickable_jobs=frozenset(ledger.unpickable),
        is_overfull=limit is not None and ledger.jobs_inside() > limit,
        open_goals=frozenset(it.id for name in halted if (it := ledger.vehicles[name].goal)),
        seats=tuple(
            (part.job.id, part.phase)
            for name, station in ledger.stations.items()
            if name in stopped or station.overtaken
            for part in station.parts
        ),
    )


def _places_left(station: TrackedStation) -> Iterator[tuple[str, int]]:
    for side in ("input", "output"):
        capacity = getattr(station.station, f"{side}_capacity")
        taken = len(station.settled_strangers.intersection(getattr(station.report, side, ())))
        if capacity and taken:
            yield f"{side}_capacity", max(capacity - taken, 0)


def _is_line_blocked(station: TrackedStation) -> bool:
    strangers, report = station.settled_strangers, station.report
    return bool(strangers and report and (station.station.is_fifo or report.machine in strangers))


def _is_dock_blocked(station: TrackedStation) -> bool:
    strangers, report = station.settled_strangers, station.report
    if report is None:
        return False
    if station.station.input_capacity == 0 and (report.input or report.machine in strangers):
        return True
    return station.station.is_fifo and not strangers.isdisjoint(report.output[:1])
