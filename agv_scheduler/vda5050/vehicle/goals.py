"""A vehicle as the scheduler sees it: its goal, its parts and its last station."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from agv_scheduler.dispatch import Goal, GoalStatus, VehicleReport
from agv_scheduler.vda5050.vehicle.loads import Cargo

_GOALS_KEPT = 16


@dataclass
class Duty:
    vehicle: str
    # Empty until the vehicle has been found.
    station: str = ""
    cargo: Cargo = field(default_factory=Cargo)
    goal: Goal | None = None
    status: GoalStatus = GoalStatus.NONE
    message: str = ""
    # So that a late repeat does nothing.
    earlier_goals: list[str] = field(default_factory=list)

    @property
    def open_goal(self) -> Goal | None:
        is_open = self.status is GoalStatus.DRIVING or self.status is GoalStatus.TRANSFERRING
        return self.goal if is_open else None

    @property
    def transfer(self) -> Goal | None:
        goal = self.open_goal
        return goal if goal and goal.action != "move" else None

    def accept(self, goal: Goal) -> bool:
        if self.open_goal or not self.station or goal.id in self.earlier_goals:
            return False
        self.earlier_goals = [*self.earlier_goals[-_GOALS_KEPT:], goal.id]
        self.goal, self.status, self.message = goal, GoalStatus.DRIVING, ""
        return True

    def device_for(self, goal: Goal, devices: Sequence[str]) -> str | None:
        if goal.action == "pick":
            return self.cargo.free_device(devices)
        return self.cargo.device_of(goal.job)

    def finish(self, device: str = "") -> None:
        if goal := self.open_goal:
            if goal.action == "pick":
                self.cargo.add(goal.job, device)
            elif goal.action == "drop":
                self.cargo.remove(goal.job)
            self.station, self.status = goal.station, GoalStatus.DONE

    def fail(self, cause: str) -> None:
        if self.open_goal:
            self.status, self.message = GoalStatus.FAILED, cause

    def forget_failure(self) -> None:
        """Report no goal, which makes the scheduler try a vehicle again that it has held."""
        if self.status is GoalStatus.FAILED:
            self.earlier_goals.pop()
            self.goal, self.status, self.message = None, GoalStatus.NONE, ""

    def report(self) -> VehicleReport:
        return VehicleReport(
            vehicle=self.vehicle,
            station=self.station,
            parts=self.cargo.jobs,
            goal_id=self.goal.id if self.goal else "",
            goal_status=self.status,
            message=self.message,
        )
