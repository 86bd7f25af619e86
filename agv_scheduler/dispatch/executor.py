"""Carry out the agenda by its order, never by its clock, so that delays cannot deadlock."""

from collections.abc import Iterator

from agv_scheduler.dispatch.planning.precedence import Agenda
from agv_scheduler.dispatch.protocol.commands import Goal, OrderedRun, StationOrder
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.shop import Ledger
from agv_scheduler.dispatch.state.station import TrackedStation
from agv_scheduler.dispatch.state.vehicle import TrackedVehicle
from agv_scheduler.model.station_rules import runs_by_order
from agv_scheduler.search.replanning import ScheduledTask

# Times that differ by less are the same instant.
INSTANT = 1e-9


class Execution:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._fifo_depots = {s.id for s in ledger.plant.stations if s.depot and s.is_fifo}

    def orders(self, agenda: Agenda, now: float) -> list[Goal | StationOrder]:
        """Order all that can be ordered now."""
        ledger, goals = self._ledger, list[Goal]()
        if not ledger.is_paused:
            self._order_runs(agenda, now)
            for task in agenda.next_tasks():
                vehicle = ledger.vehicles[task.vehicle]
                if vehicle.goal is None and not self.hindrance(vehicle, now):
                    goals += filter(None, [self._start(agenda, vehicle, task, now)])
        orders = [station.order for station in ledger.stations.values() if station.has_new_order]
        for order in orders:
            ledger.stations[order.station].has_new_order = False
        return [*orders, *goals]

    def waits(self, agenda: Agenda, now: float) -> Iterator[str]:
        """What each vehicle that has work, and no goal, waits for."""
        for task in agenda.next_tasks():
            vehicle = self._ledger.vehicles[task.vehicle]
            if vehicle.goal is None:
                cause = self.hindrance(vehicle, now) or self._obstacle(agenda, task, now)
                if cause:
                    yield f"{task.vehicle!r} waits for {cause}, to {_describe(task)}"

    def wake_times(self, agenda: Agenda) -> Iterator[float]:
        """When time alone may let a waiting vehicle go on."""
        for task in agenda.next_tasks():
            vehicle = self._ledger.vehicles[task.vehicle]
            if vehicle.goal is None:
                yield vehicle.retry_at
                yield self._not_before(vehicle, task)

    def hindrance(self, vehicle: TrackedVehicle, now: float) -> str:
        """Why the vehicle gets no goal of any kind; empty if it may."""
        if vehicle.report is None:
            return "its own first report"
        if self._ledger.is_paused:
            return "the scheduler to be resumed"
        if vehicle.standstill:
            return f"a person, as it {vehicle.standstill}"
        return "a new try" if now < vehicle.retry_at else ""

    def _order_runs(self, agenda: Agenda, now: float) -> None:
        for name, station in self._ledger.stations.items():
            if runs_by_order(station.station) and name not in self._ledger.stations_out_of_service:
                part = agenda.next_on_machine(name)
                if part is not None and station.can_run(part):
                    station.order_run(part, self._new_run(agenda, station, part), now)

    def _start(
        self, agenda: Agenda, vehicle: TrackedVehicle, task: ScheduledTask, now: float
    ) -> Goal | None:
        ids = self._ledger.goal_ids
        if not self._obstacle(agenda, task, now):
            goal = Goal(next(ids), task.vehicle, task.action, task.station, task.job)
        elif vehicle.station != task.station:
            goal = Goal(next(ids), task.vehicle, "move", task.station)
        else:
            return None
        station, part = self._ledger.stations.get(task.station), self._ledger.open_jobs[task.job]
        if station is not None and goal.action == "pick":
            station.collected = part
        elif station is not None and goal.action == "drop":
            is_rack = runs_by_order(station.station)
            station.expect(part, None if is_rack else self._new_run(agenda, station, part))
        vehicle.send(goal, now)
        return goal

    def _new_run(self, agenda: Agenda, station: TrackedStation, part: TrackedJob) -> OrderedRun:
        return self._ledger.new_run(part, agenda.run_at(station.station, part))

    def _not_before(self, vehicle: TrackedVehicle, task: ScheduledTask) -> float:
        """The earliest time to order the transfer, given that the vehicle may have to drive."""
        earliest = vehicle.detour_ends_at(task.station)
        earliest -= self._ledger.plant.drive_time(vehicle.station, task.station)
        return max(earliest, self._ledger.open_jobs[task.job].job.release)

    def _obstacle(self, agenda: Agenda, task: ScheduledTask, now: float) -> str:
        """What the transfer has to wait for; empty if it can be ordered."""
        vehicle, part = self._ledger.vehicles[task.vehicle], self._ledger.open_jobs[task.job]
        if now + INSTANT < (due_at := self._not_before(vehicle, task)):
            return f"{due_at - now:.1f} s to pass"
        if task.action == "pick" and vehicle.strangers:
            return f"{vehicle.strangers[0]!r} to be taken off it"
        if task.action == "drop" and part.was_aboard and not vehicle.lists(task.job):
            return f"{task.job!r}, which it no longer lists"
        station = self._ledger.stations.get(task.station)
        if station is None:
            return self._obstacle_to_entry(agenda, task) if task.action == "pick" else ""
        if (first := agenda.first_at(task.station)) is not task:
            return f"{first.vehicle!r} to {_describe(first)}"
        return (
            station.obstacle_to_pick(part) if task.action == "pick" else station.obstacle_to_drop()
        )

    def _obstacle_to_entry(self, agenda: Agenda, task: ScheduledTask) -> str:
        stations, vehicles = self._ledger.stations.values(), self._ledger.vehicles.values()
        if any(task.job in it.listed for it in stations) or any(
            it.lists(task.job) for it in vehicles
        ):
            return f"{task.job!r}, which is reported in the shop already"
        limit = self._ledger.plant.max_wip
        limit_binds = limit is not None and len(self._ledger.open_jobs) > limit
        if not limit_binds and task.station not in self._fifo_depots:
            return ""
        for earlier in agenda.entries():
            if earlier is task:
                break
            if (limit_binds or earlier.station == task.station) and not self._has_begun(earlier):
                return f"{earlier.vehicle!r} to {_describe(earlier)}"
        if limit is not None and limit_binds and self._ledger.jobs_inside() >= limit:
            return f"one of the {limit} jobs in the shop to end"
        return ""

    def _has_begun(self, entry: ScheduledTask) -> bool:
        vehicle = self._ledger.vehicles[entry.vehicle]
        return (
            vehicle.is_transferring and vehicle.goal is not None and vehicle.goal.job == entry.job
        )


def _describe(task: ScheduledTask) -> str:
    return f"{task.action} {task.job!r} at {task.station!r}"
