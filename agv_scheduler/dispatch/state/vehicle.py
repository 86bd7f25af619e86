"""What the dispatcher knows of one vehicle."""

from math import inf

from agv_scheduler.dispatch.protocol.commands import Goal
from agv_scheduler.dispatch.protocol.events import Availability, GoalStatus, VehicleReport
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.watchdog import Pulse
from agv_scheduler.model import Plant, Task, Vehicle, VehicleState

# Seconds before a failed goal is tried again, so that a passing fault can pass.
RETRY_DELAY = 2.0
_UNDER_WAY = (GoalStatus.DRIVING, GoalStatus.TRANSFERRING)


class TrackedVehicle:
    def __init__(self, vehicle: Vehicle, plant: Plant, settings: DispatchSettings) -> None:
        self.vehicle = vehicle
        self.report: VehicleReport | None = None
        self.pulse = Pulse(settings)
        self.station = vehicle.start
        self.parts: list[TrackedJob] = []
        self.goal: Goal | None = None
        # A goal that an operator took back. The controller may not know.
        self.withdrawn_id: str | None = None
        self.is_transferring = False
        self.is_stalled = False
        self.in_service = True
        self.availability, self.availability_reason = Availability.AVAILABLE, ""
        self.availability_pulse = Pulse(settings)
        # Goals in a row that failed, the last one, and its message.
        self.failures = 0
        self.failed_goal: Goal | None = None
        self.failure = ""
        self.retry_at = -inf
        self._was_forgiven = False
        self._plant, self._settings = plant, settings
        # Expected while it drives, and real once the transfer has begun.
        self._there_at = 0.0
        self._patience = self._stalls_at = inf
        self._goal_age = self._strangers_age = 0.0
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
        if self.report is None or not self.report.parts or self.pulse.is_silent:
            return []
        known = {part.job.id for part in self.parts} | {self.goal.job if self.goal else ""}
        return sorted(set(self.report.parts) - known)

    @property
    def settled_strangers(self) -> list[str]:
        return self.strangers if self._strangers_age >= self._settings.settle_time else []

    @property
    def is_held(self) -> bool:
        return self.failures >= self._settings.goal_attempts

    @property
    def standstill(self) -> str:
        """Why nothing can be expected of it; empty if something can."""
        if self.pulse.is_silent:
            return "is silent"
        if self.is_stalled:
            return "makes no progress"
        if self.is_held:
            return "keeps failing"
        if self.availability is Availability.UNAVAILABLE:
            return "is unavailable"
        return "still follows a goal that was withdrawn" if self.follows_withdrawn_goal else ""

    @property
    def follows_withdrawn_goal(self) -> bool:
        report = self.report
        return bool(
            report and report.goal_id == self.withdrawn_id and report.goal_status in _UNDER_WAY
        )

    @property
    def is_finishing(self) -> bool:
        return not self.in_service or self.availability is Availability.FINISHING

    def lists(self, job: str) -> bool:
        return self.report is not None and job in self.report.parts and not self.pulse.is_silent

    def send(self, goal: Goal, now: float) -> None:
        if not self._moves_since_transfer:
            self._last_transfer = (self.station, min(self._last_transfer[1], now))
        self.goal, self.is_transferring, self._goal_age = goal, False, 0.0
        self._there_at = now + self._plant.drive_time(self.station, goal.station)
        length = self._there_at - now + self._handling_time(goal)
        self._patience = self._settings.stalls_after(length)
        self._stalls_at = now + self._patience

    def hear(self, report: VehicleReport, now: float) -> GoalStatus | None:
        """Take a report. DONE or FAILED if it ends the goal, which the caller then closes."""
        self.report, goal = report, self.goal
        for part in self.parts:
            part.was_aboard |= part.job.id in report.parts
        if goal is None:
            self.station = report.station
            if report.goal_status is GoalStatus.NONE:
                self.failures = 0
            return None
        status = report.goal_status if report.goal_id == goal.id else None
        # A controller that has restarted has forgotten the goal, or was given it a second time.
        has_lost_track = status is GoalStatus.FAILED or report.goal_status is GoalStatus.NONE
        if has_lost_track and self._shows_done(goal, report):
            return GoalStatus.DONE
        if status is GoalStatus.TRANSFERRING and not self.is_transferring:
            self.is_transferring, self._there_at = True, now
        return status if status in (GoalStatus.DONE, GoalStatus.FAILED) else None

    def close_as_done(self, goal: Goal, now: float) -> None:
        self.station, self.failures = goal.station, 0
        self._moves_since_transfer += 1
        if goal.action != "move":
            self._last_transfer, self._moves_since_transfer = (goal.station, now), 0
            self._was_forgiven = False
        self.close_goal()

    def close_as_failed(self, report: VehicleReport, now: float) -> None:
        self.station, self.retry_at = report.station, now + RETRY_DELAY
        self.failed_goal, self.failure = self.goal, report.message
        self.failures += 1
        self.close_goal()

    def forgive_once(self) -> None:
        """Until its next transfer, or a fleet that fails at everything would try every job."""
        if not self._was_forgiven:
            self.failures, self._was_forgiven = 0, True

    def close_goal(self) -> None:
        self.goal, self.is_transferring, self.is_stalled = None, False, False

    def watch(self, seconds: float, now: float) -> None:
        self.pulse.age(seconds)
        self.availability_pulse.age(seconds)
        self._goal_age += seconds
        self._strangers_age = self._strangers_age + seconds if self.strangers else 0.0
        is_excused = self.pulse.is_silent or self.availability is Availability.UNAVAILABLE
        if self.report is None or is_excused:
            self._stalls_at = now + self._patience
        # On a fast simulated clock, a slow message alone makes a goal overdue.
        if self.goal is not None and self._goal_age >= self._settings.settle_time:
            self.is_stalled |= now >= self._stalls_at

    def set_clock_back(self, seconds: float) -> None:
        self.retry_at -= seconds
        self._there_at -= seconds
        self._stalls_at -= seconds
        self._last_transfer = (self._last_transfer[0], self._last_transfer[1] - seconds)
        self.pulse.forget_stamp()
        self.availability_pulse.forget_stamp()

    def detour_ends_at(self, station: str) -> float:
        """The earliest start of a transfer at `station` after a change of course.

        A vehicle that was sent ahead and then elsewhere must not beat the direct drive.
        """
        if self._moves_since_transfer <= (station == self.station):
            return 0.0
        origin, left_at = self._last_transfer
        return left_at + self._plant.drive_time(origin, station)

    def state(self, now: float, held_up_for: float = 0.0) -> VehicleState:
        goal, transfer = self.goal, None
        station, free_at = self.station, now + held_up_for
        if goal is not None:
            handling = self._handling_time(goal)
            station, free_at = goal.station, max(self._there_at + handling, free_at)
            if goal.action != "move":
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

    def _handling_time(self, goal: Goal) -> float:
        times = {"pick": self.vehicle.load_time, "drop": self.vehicle.unload_time}
        return times.get(goal.action, 0.0)

    def _shows_done(self, goal: Goal, report: VehicleReport) -> bool:
        if goal.action == "pick":
            return goal.job in report.parts
        if goal.action == "move" or goal.job in report.parts or report.station != goal.station:
            return False
        return any(part.job.id == goal.job and part.was_aboard for part in self.parts)
