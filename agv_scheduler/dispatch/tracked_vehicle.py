"""What the dispatcher knows of one vehicle."""

from agv_scheduler.dispatch.commands import Goal
from agv_scheduler.dispatch.events import GoalStatus, VehicleReport
from agv_scheduler.dispatch.tracked_job import TrackedJob
from agv_scheduler.model import Plant, Task, Vehicle, VehicleState

# Seconds before a failed goal is tried again, so that a passing fault can pass.
RETRY_DELAY = 2.0


class TrackedVehicle:
    def __init__(self, vehicle: Vehicle, plant: Plant) -> None:
        self.vehicle = vehicle
        self.report: VehicleReport | None = None
        self.station = vehicle.start
        self.parts: list[TrackedJob] = []
        self.goal: Goal | None = None
        self.is_transferring = False
        # Goals in a row that failed, and the last one's message.
        self.failures = 0
        self.failure = ""
        self.retry_at = 0.0
        self._plant = plant
        # Expected while it drives, and real once the transfer has begun.
        self._there_at = 0.0
        self._last_transfer = (vehicle.start, 0.0)
        self._moves_since_transfer = 0

    @property
    def has_echoed(self) -> bool:
        return self.goal is None or (
            self.report is not None and self.report.goal_id == self.goal.id
        )

    @property
    def strangers(self) -> list[str]:
        """Parts that the vehicle lists and that no order of ours put there."""
        known = {part.job.id for part in self.parts} | {self.goal.job if self.goal else ""}
        return sorted(set(self.report.parts) - known) if self.report else []

    def send(self, goal: Goal, now: float) -> None:
        if not self._moves_since_transfer:
            self._last_transfer = (self.station, min(self._last_transfer[1], now))
        self.goal, self.is_transferring = goal, False
        self._there_at = now + self._plant.drive_time(self.station, goal.station)

    def hear(self, report: VehicleReport, now: float) -> Goal | None:
        """Take a report, and return the goal that it ends, as done or as failed."""
        self.report, goal = report, self.goal
        if goal is None:
            self.station = report.station
            if report.goal_status is GoalStatus.NONE:
                self.failures = 0
            return None
        if report.goal_id != goal.id:
            return None
        if report.goal_status is GoalStatus.TRANSFERRING and not self.is_transferring:
            self.is_transferring, self._there_at = True, now
        if report.goal_status is GoalStatus.FAILED:
            self.station, self.failure, self.retry_at = (
                report.station,
                report.message,
                now + RETRY_DELAY,
            )
            self.failures += 1
        elif report.goal_status is GoalStatus.DONE:
            self.station, self.failures = goal.station, 0
            self._moves_since_transfer += 1
            if goal.action != "move":
                self._last_transfer, self._moves_since_transfer = (goal.station, now), 0
        else:
            return None
        self.goal, self.is_transferring = None, False
        return goal

    def detour_ends_at(self, station: str) -> float:
        """The earliest start of a transfer at `station` after a change of course.

        A vehicle that was sent ahead and then elsewhere must not beat the direct drive.
        """
        if self._moves_since_transfer <= (station == self.station):
            return 0.0
        origin, left_at = self._last_transfer
        return left_at + self._plant.drive_time(origin, station)

    def state(self, now: float) -> VehicleState:
        goal, transfer = self.goal, None
        station, free_at = self.station, now
        if goal is not None:
            station, free_at = goal.station, max(self._there_at, now)
        if goal is not None and goal.action != "move":
            handling = self.vehicle.load_time if goal.action == "pick" else self.vehicle.unload_time
            free_at = max(self._there_at + handling, now)
            transfer = Task(
                vehicle=goal.vehicle,
                action=goal.action,
                job=goal.job,
                station=station,
                start=free_at - handling,
                end=free_at,
            )
        drove_on = transfer is None and (goal is not None or self._moves_since_transfer > 0)
        return VehicleState.model_construct(
            station=station,
            free_at=free_at,
            parts=tuple(part.as_part(now) for part in self.parts),
            transfer=transfer,
            last_transfer_station=self._last_transfer[0] if drove_on else None,
            last_transfer_end=self._last_transfer[1],
        )
