"""Tracks a vehicle as the scheduler sees it: its goal, its parts and its last station."""

from math import inf

from agv_scheduler.dispatch import Goal, GoalStatus, VehicleReport
from agv_scheduler.vda5050.protocol.inbound import StateMessage
from agv_scheduler.vda5050.protocol.order import NodeAction
from agv_scheduler.vda5050.vehicle.loads import LoadTracker
from agv_scheduler.vda5050.vehicle.snapshot import VehicleSnapshot

_GOAL_IDS_KEPT = 16
WITHDRAWN = "the goal was withdrawn"


class GoalTracker:
    """Takes a goal from DRIVING, by way of TRANSFERRING for a pick or drop, to DONE or FAILED."""

    def __init__(self, saved: VehicleSnapshot, loads: LoadTracker) -> None:
        # The vehicle's last station. It is empty until the vehicle has been found.
        self.station = saved.station
        # The latest goal, also after its end. The message says why it failed.
        self.goal = saved.goal
        self.status = saved.goal_status
        self.message = saved.goal_message
        # So that a late repeat of a goal does nothing.
        self.accepted_ids = list(saved.accepted_goal_ids)
        # When the vehicle got its goal, and when it last had one.
        self.goal_since = self.last_busy_at = -inf
        self._vehicle = saved.vehicle
        self._loads = loads

    @property
    def open_goal(self) -> Goal | None:
        """The goal, unless it has ended."""
        is_open = self.status is GoalStatus.DRIVING or self.status is GoalStatus.TRANSFERRING
        return self.goal if is_open else None

    @property
    def open_transfer(self) -> Goal | None:
        """The open goal, if it is a pick or a drop."""
        goal = self.open_goal
        return goal if goal and goal.action != "move" else None

    def is_served_by(self, action: NodeAction | None) -> bool:
        """Say whether an order's action is the pick or drop of the open goal."""
        goal = self.open_transfer
        return action is not None and goal is not None and goal.id == action.goal_id

    def accept(self, goal: Goal, now: float) -> bool:
        """Open the goal. False if one is open, this is a repeat, or the vehicle is not found."""
        if self.open_goal or not self.station or goal.id in self.accepted_ids:
            return False
        self.accepted_ids = [*self.accepted_ids[-_GOAL_IDS_KEPT:], goal.id]
        self.goal, self.status, self.message = goal, GoalStatus.DRIVING, ""
        self.goal_since = self.last_busy_at = now
        return True

    def rule_out(self, goal_id: str) -> None:
        """Never accept this goal, which may still be on its way."""
        if goal_id not in self.accepted_ids:
            # The latest goal's id stays last, for `forget_failure`.
            kept = self.accepted_ids[-_GOAL_IDS_KEPT:]
            self.accepted_ids = [*kept[:-1], goal_id, *kept[-1:]]

    def note_state(self, now: float) -> None:
        """Note that a state has come. A vehicle is idle from its last state with a goal, if any."""
        if self.open_goal or self.last_busy_at == -inf:
            self.last_busy_at = now

    def set_station(self, station: str) -> None:
        """Set the station at which the vehicle is reported, where no finished goal says so."""
        self.station = station

    def choose_device(self, transfer: Goal) -> str | None:
        """Return the load handling device for the open pick or drop; with none, fail the goal."""
        if transfer.action == "drop":
            device, cause = self._loads.device_of(transfer.job), f"{transfer.job!r} is not on board"
        elif transfer.job in self._loads.jobs:
            device, cause = None, f"{transfer.job!r} is on board already"
        else:
            device, cause = self._loads.free_device(), "it has no room"
        if device is None:
            self.fail(cause)
        return device

    def follow_transfer(self, action: NodeAction, state: StateMessage) -> None:
        """Set the goal's status by that of its pick or drop action in the state."""
        status = state.action_status(action.id)
        if status == "FINISHED":
            self.finish(action.device)
        elif status == "FAILED":
            self.fail(f"the {action.type} failed: {state.failure_cause(action.id)}")
        elif status not in (None, "WAITING"):
            self.status = GoalStatus.TRANSFERRING

    def retry_transfer(self, action: NodeAction, state: StateMessage) -> None:
        """Have a transfer ordered again whose order is gone, or fail it if it may be done."""
        if state.loads is None and self.status is GoalStatus.TRANSFERRING:
            self.fail(f"it lost its order during the {action.type}, and lists no loads")
        else:
            self.status = GoalStatus.DRIVING

    def finish(self, device: str = "") -> None:
        """End the open goal as done, and record its pick onto `device`, or its drop."""
        if goal := self.open_goal:
            if goal.action == "pick":
                self._loads.add(goal.job, device)
            elif goal.action == "drop":
                self._loads.remove(goal.job)
            self.station, self.status = goal.station, GoalStatus.DONE

    def fail(self, cause: str) -> None:
        """End the open goal, if there is one, as failed."""
        if self.open_goal:
            self.status, self.message = GoalStatus.FAILED, cause

    def forget_failure(self) -> None:
        """Report no goal in place of a failed one, and accept that goal again if it is repeated.

        That makes the scheduler try a vehicle again that it has held.
        """
        if self.status is GoalStatus.FAILED:
            self.accepted_ids.pop()
            self.goal, self.status, self.message = None, GoalStatus.NONE, ""

    def report(self) -> VehicleReport:
        """Return the vehicle's report for the scheduler."""
        return VehicleReport(
            vehicle=self._vehicle,
            station=self.station,
            parts=self._loads.jobs,
            goal_id=self.goal.id if self.goal else "",
            goal_status=self.status,
            message=self.message,
        )
