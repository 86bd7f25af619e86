"""What the dispatcher knows of one vehicle."""

from math import inf

from agv_scheduler.dispatch.protocol.commands import Goal
from agv_scheduler.dispatch.protocol.events import Availability, GoalStatus, VehicleReport
from agv_scheduler.dispatch.settings import DispatchSettings
from agv_scheduler.dispatch.state.job import TrackedJob
from agv_scheduler.dispatch.state.watchdog import Watchdog
from agv_scheduler.model import Plant, Task, Vehicle, VehicleState
from agv_scheduler.model.vehicle_rules import arrival_time

# Seconds before a failed goal is tried again, so that a passing fault can pass.
RETRY_DELAY = 2.0
_UNDER_WAY = (GoalStatus.DRIVING, GoalStatus.TRANSFERRING)


class TrackedVehicle:
    """One vehicle: its parts, its goal, and whether it can be given work."""

    def __init__(self, vehicle: Vehicle, plant: Plant, settings: DispatchSettings) -> None:
        self.vehicle = vehicle
        self.report: VehicleReport | None = None
        self.watchdog = Watchdog(settings)
        self.station = vehicle.start
        self.parts: list[TrackedJob] = []
        self.goal: Goal | None = None
        # A goal that an operator took back. The controller may not know.
        self.withdrawn_goal_id: str | None = None
        self.is_transferring = False
        self.is_stalled = False
        self.in_service = True
        self.availability, self.availability_reason = Availability.AVAILABLE, ""
        self.availability_watchdog = Watchdog(settings)
        # Goals in a row that failed, the last one, and its message.
        self.failure_count = 0
        self.failed_goal: Goal | None = None
        self.failure_message = ""
        self.retry_at = -inf
        self._failures_were_cleared = False
        self._plant, self._settings = plant, settings
        # Expected while it drives, and real once the transfer has begun.
        self._arrives_at = 0.0
        # On the shop's clock: how long its goal may take, and when that time is up.
        self._stalls_after = self._stalls_at = inf
        # In wall-clock seconds.
        self._goal_age = self._unknown_parts_age = 0.0
        self._last_transfer_station, self._last_transfer_end = vehicle.start, 0.0
        self._moves_since_transfer = 0

    @property
    def has_echoed(self) -> bool:
        """Whether the vehicle has confirmed its goal, by reporting the goal's id."""
        return self.goal is None or (
            self.report is not None and self.report.goal_id == self.goal.id
        )

    @property
    def unknown_parts(self) -> list[str]:
        """The parts that the vehicle lists, and that it was not told to pick."""
        if self.report is None or not self.report.parts or self.watchdog.is_silent:
            return []
        known = {part.job.id for part in self.parts} | {self.goal.job if self.goal else ""}
        return sorted(set(self.report.parts) - known)

    @property
    def settled_unknown_parts(self) -> list[str]:
        """The unknown parts, once they have stayed long enough to be planned round."""
        return self.unknown_parts if self._unknown_parts_age >= self._settings.settle_time else []

    @property
    def is_held(self) -> bool:
        """Whether the vehicle has failed so many goals in a row that it gets no more."""
        return self.failure_count >= self._settings.goal_attempts

    @property
    def halt_reason(self) -> str:
        """Why the vehicle cannot be expected to move, such as "is silent"; empty if it can."""
        if self.watchdog.is_silent:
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
        """Whether the controller still reports a withdrawn goal as under way."""
        report = self.report
        return (
            report is not None
            and report.goal_id == self.withdrawn_goal_id
            and report.goal_status in _UNDER_WAY
        )

    @property
    def is_finishing(self) -> bool:
        """Whether the vehicle is to deliver what it has on board, and to pick nothing more."""
        return not self.in_service or self.availability is Availability.FINISHING

    def lists(self, job: str) -> bool:
        """Whether the vehicle reports this job's part on board. A silent one lists nothing."""
        return self.report is not None and job in self.report.parts and not self.watchdog.is_silent

    def start_goal(self, goal: Goal, now: float) -> None:
        """Give the vehicle a goal, and work out when it arrives and when it counts as stalled."""
        if self._moves_since_transfer == 0:
            self._last_transfer_station = self.station
            self._last_transfer_end = min(self._last_transfer_end, now)
        self.goal, self.is_transferring, self._goal_age = goal, False, 0.0
        self._arrives_at = arrival_time(self._plant, self.vehicle, self.station, goal.station, now)
        due_length = self._arrives_at - now + self._handling_time(goal)
        self._stalls_after = self._settings.stalls_after(due_length)
        self._stalls_at = now + self._stalls_after

    def apply_report(self, report: VehicleReport, now: float) -> GoalStatus | None:
        """Take in a report. Returns DONE or FAILED if it ends the goal, which the caller closes."""
        self.report, goal = report, self.goal
        for part in self.parts:
            if part.job.id in report.parts:
                part.was_listed_by_vehicle = True
        if goal is None:
            self.station = report.station
            if report.goal_status is GoalStatus.NONE:
                self.failure_count = 0
            return None
        status = report.goal_status if report.goal_id == goal.id else None
        # A controller that has restarted has forgotten the goal, or was given it a second time.
        has_lost_track = status is GoalStatus.FAILED or report.goal_status is GoalStatus.NONE
        if has_lost_track and self._parts_show_done(goal, report):
            return GoalStatus.DONE
        if status is GoalStatus.TRANSFERRING and not self.is_transferring:
            self.is_transferring, self._arrives_at = True, now
        return status if status in (GoalStatus.DONE, GoalStatus.FAILED) else None

    def close_as_done(self, goal: Goal, now: float) -> None:
        """End the goal, with the vehicle at the goal's station."""
        self.station, self.failure_count = goal.station, 0
        if goal.is_transfer:
            self._last_transfer_station, self._last_transfer_end = goal.station, now
            self._moves_since_transfer, self._failures_were_cleared = 0, False
        else:
            self._moves_since_transfer += 1
        self.close_goal()

    def close_as_failed(self, report: VehicleReport, now: float) -> None:
        """End the goal, count the failure, and set the time of the next try."""
        self.station, self.retry_at = report.station, now + RETRY_DELAY
        self.failed_goal, self.failure_message = self.goal, report.message
        self.failure_count += 1
        self.close_goal()

    def close_goal(self) -> None:
        """Leave the vehicle without a goal."""
        self.goal, self.is_transferring, self.is_stalled = None, False, False

    def clear_failures_once(self) -> None:
        """Clear the vehicle's failures, but only once until its next transfer.

        Otherwise a fleet that fails at everything would try every job.
        """
        if not self._failures_were_cleared:
            self.failure_count, self._failures_were_cleared = 0, True

    def tick(self, seconds: float, now: float) -> None:
        """Let wall-clock time pass, and check whether the goal has stalled."""
        self.watchdog.tick(seconds)
        self.availability_watchdog.tick(seconds)
        self._goal_age += seconds
        self._unknown_parts_age = self._unknown_parts_age + seconds if self.unknown_parts else 0.0
        is_excused = self.watchdog.is_silent or self.availability is Availability.UNAVAILABLE
        if self.report is None or is_excused:
            self._stalls_at = now + self._stalls_after
        # On a fast simulated clock, a slow message alone makes a goal overdue.
        could_have_reported = self._goal_age >= self._settings.settle_time
        if self.goal is not None and could_have_reported and now >= self._stalls_at:
            self.is_stalled = True

    def set_clock_back(self, seconds: float) -> None:
        """Shift the vehicle's times along with a clock that has jumped back."""
        self.retry_at -= seconds
        self._arrives_at -= seconds
        self._stalls_at -= seconds
        self._last_transfer_end -= seconds
        self.watchdog.forget_stamp()
        self.availability_watchdog.forget_stamp()

    def earliest_transfer_at(self, station: str) -> float:
        """The earliest start of a transfer at `station` after a change of course; else 0.

        A vehicle that was sent ahead and then elsewhere must not beat the direct drive.
        """
        moves = self._moves_since_transfer
        if moves == 0 or (moves == 1 and station == self.station):
            return 0.0
        origin, left_at = self._last_transfer_station, self._last_transfer_end
        return arrival_time(self._plant, self.vehicle, origin, station, left_at)

    def state(self, now: float, delay: float = 0.0) -> VehicleState:
        """Describe the vehicle for the planner, as free no sooner than `delay` seconds from now."""
        goal, transfer = self.goal, None
        station, free_at = self.station, now + delay
        if goal is not None:
            handling = self._handling_time(goal)
            station, free_at = goal.station, max(self._arrives_at + handling, free_at)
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
            parts=tuple(part.as_part() for part in self.parts),
            transfer=transfer,
            last_transfer_station=self._last_transfer_station if drove_on else None,
            last_transfer_end=self._last_transfer_end,
        )

    def _handling_time(self, goal: Goal) -> float:
        times = {"pick": self.vehicle.load_time, "drop": self.vehicle.unload_time}
        return times.get(goal.action, 0.0)

    def _parts_show_done(self, goal: Goal, report: VehicleReport) -> bool:
        """Whether the parts that the report lists prove that the goal was carried out."""
        if goal.action == "pick":
            return goal.job in report.parts
        if goal.action == "move" or goal.job in report.parts or report.station != goal.station:
            return False
        return any(part.job.id == goal.job and part.was_listed_by_vehicle for part in self.parts)
