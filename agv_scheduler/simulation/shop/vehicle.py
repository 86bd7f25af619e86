"""A vehicle of the simulated shop."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import simpy

from agv_scheduler.dispatch.protocol.commands import Goal
from agv_scheduler.dispatch.protocol.events import GoalStatus, VehicleReport
from agv_scheduler.model import Plant, Task, Vehicle
from agv_scheduler.simulation.shop.clock import Clock, Process
from agv_scheduler.simulation.shop.depot import Depot
from agv_scheduler.simulation.shop.work_station import WorkStation
from agv_scheduler.simulation.shop.workpiece import Workpiece


@dataclass(frozen=True)
class Floor:
    """What all vehicles share, and where they tell what happened."""

    plant: Plant
    clock: Clock
    stations: Mapping[str, Depot | WorkStation]
    parts: Mapping[str, Workpiece]
    publish: Callable[[VehicleReport], None]
    record: Callable[[Task], None]
    complain: Callable[[str], None]


def describe_failure(goal: Goal, cause: str) -> str:
    what = "move to" if goal.action == "move" else f"{goal.action} {goal.job!r} at"
    return f"goal {goal.id!r} ({goal.vehicle!r} to {what} {goal.station!r}): {cause}"


class SimulatedVehicle:
    """Carries out one goal at a time. It never waits for a part or for room: it fails."""

    def __init__(self, vehicle: Vehicle, floor: Floor) -> None:
        self._vehicle = vehicle
        self._floor = floor
        self._station = vehicle.start
        self._load: list[Workpiece] = []
        self._accepted_goals: set[str] = set()
        self._goal_id = ""
        self._status = GoalStatus.NONE
        self._message = ""
        self._errand: simpy.Process | None = None
        self._restarts_after_transfer = False
        # How many of its next picks and drops fail for no cause in the shop.
        self.failures_due = Counter[str]()

    def report(self) -> VehicleReport:
        return VehicleReport(
            vehicle=self._vehicle.id,
            station=self._station,
            parts=tuple(part.id for part in self._load),
            goal_id=self._goal_id,
            goal_status=self._status,
            message=self._message,
            stamp=self._floor.clock.now,
        )

    def obey(self, goal: Goal) -> None:
        if goal.id in self._accepted_goals:
            return
        if self._status in (GoalStatus.DRIVING, GoalStatus.TRANSFERRING):
            cause = f"ignored, as goal {self._goal_id!r} is still running"
            self._floor.complain(describe_failure(goal, cause))
            return
        self._accepted_goals.add(goal.id)
        self._goal_id = goal.id
        if goal.action not in ("move", "pick", "drop"):
            self._fail(goal, f"unknown action {goal.action!r}")
        elif goal.station not in self._floor.stations:
            self._fail(goal, f"unknown station {goal.station!r}")
        elif goal.action != "move" and goal.job not in self._floor.parts:
            self._fail(goal, f"unknown job {goal.job!r}")
        else:
            self._announce(GoalStatus.DRIVING)
            self._errand = self._floor.clock.env.process(self._run_errand(goal))

    def restart(self) -> None:
        """The controller forgets its goals. A drive ends at once; a transfer still ends, untold."""
        self._restarts_after_transfer = True
        if self._status is GoalStatus.DRIVING and self._errand:
            self._errand.interrupt()
        if self._status is not GoalStatus.TRANSFERRING:
            self._announce(GoalStatus.NONE)

    def take_away(self, part: Workpiece) -> bool:
        if part not in self._load:
            return False
        self._load.remove(part)
        self._floor.publish(self.report())
        return True

    def _announce(self, status: GoalStatus, message: str = "") -> None:
        if self._restarts_after_transfer:
            self._accepted_goals.clear()
            self._restarts_after_transfer, self._goal_id, status = False, "", GoalStatus.NONE
        self._status, self._message = status, message
        self._floor.publish(self.report())

    def _fail(self, goal: Goal, cause: str) -> None:
        self._floor.complain(describe_failure(goal, cause))
        self._announce(GoalStatus.FAILED, cause)

    def _run_errand(self, goal: Goal) -> Process:
        with suppress(simpy.Interrupt):
            yield from self._carry_out(goal)

    def _carry_out(self, goal: Goal) -> Process:
        clock, station = self._floor.clock, self._floor.stations[goal.station]
        drives = goal.station != self._station
        if drives:
            seconds = self._floor.plant.drive_time(self._station, goal.station)
            yield clock.spend("drive", self._vehicle.id, goal.job, seconds)
            self._station = goal.station
        if goal.action == "move":
            self._announce(GoalStatus.DONE)
            return
        with ExitStack() as held:
            if station.dock:
                turn = held.enter_context(station.dock.request())
                if drives and not turn.triggered:
                    self._announce(GoalStatus.DRIVING)
                yield turn
            yield clock.calm()
            if self.failures_due[goal.action]:
                self.failures_due[goal.action] -= 1
                self._announce(GoalStatus.FAILED, "the load handler reports a fault")
                return
            part = self._floor.parts[goal.job]
            transfer = self._pick if goal.action == "pick" else self._drop
            yield from transfer(goal, station, part)

    def _pick(self, goal: Goal, station: Depot | WorkStation, part: Workpiece) -> Process:
        room = self._vehicle.capacity - sum(carried.job.size for carried in self._load)
        obstacle = station.pick_obstacle(part)
        if not obstacle and part.job.size > room:
            obstacle = "the vehicle has no room"
        if obstacle:
            self._fail(goal, obstacle)
            return
        station.begin_pick(part)
        yield from self._handle(goal, self._vehicle.load_time)
        self._load.append(part)
        self._announce(GoalStatus.DONE)
        station.end_pick(part)

    def _drop(self, goal: Goal, station: Depot | WorkStation, part: Workpiece) -> Process:
        obstacle = station.drop_obstacle(part) if part in self._load else "the part is not on board"
        if obstacle:
            self._fail(goal, obstacle)
            return
        yield from self._handle(goal, self._vehicle.unload_time)
        self._load.remove(part)
        self._announce(GoalStatus.DONE)
        station.end_drop(part)

    def _handle(self, goal: Goal, seconds: float) -> Process:
        assert goal.action != "move"
        clock = self._floor.clock
        start = clock.now
        self._announce(GoalStatus.TRANSFERRING)
        yield clock.spend(goal.action, self._vehicle.id, goal.job, seconds)
        self._floor.record(
            Task(
                vehicle=self._vehicle.id,
                action=goal.action,
                job=goal.job,
                station=goal.station,
                start=start,
                end=clock.now,
            )
        )
