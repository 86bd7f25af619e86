"""A vehicle controller to start from. Its drive and its lift are only delays: put yours there."""

from collections.abc import Callable
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.timer import Timer

from agv_scheduler.msg import GoalWithdrawal, TransportGoal, VehicleState


class VehicleController(Node):
    def __init__(self) -> None:
        super().__init__("vehicle_controller")
        self.state = VehicleState(
            vehicle=self.declare_parameter("vehicle", "agv1").value,
            station=self.declare_parameter("station", "store").value,
        )
        self.known_goals: set[str] = set()
        self.hardware: Timer | None = None
        self.states = self.create_publisher(VehicleState, "vehicle_states", 10)
        # Goals for all vehicles share the topic, so the queue is deep.
        self.create_subscription(TransportGoal, "transport_goals", self.on_goal, 100)
        self.create_subscription(GoalWithdrawal, "goal_withdrawals", self.on_withdrawal, 100)
        self.create_timer(1.0, self.report)

    def on_goal(self, goal: TransportGoal) -> None:
        if goal.vehicle != self.state.vehicle or goal.id in self.known_goals:
            return
        self.known_goals.add(goal.id)
        self.state.goal_id = goal.id
        # If goals overlap, as when two schedulers give them, the vehicle follows neither.
        if self.hardware:
            self.stop()
            self.set_status(VehicleState.GOAL_FAILED, "another goal was under way")
            return
        self.set_status(VehicleState.GOAL_DRIVING)
        self.after(0.01 if goal.station == self.state.station else 0.5, self.on_arrival, goal)

    def on_withdrawal(self, withdrawal: GoalWithdrawal) -> None:
        if withdrawal.vehicle != self.state.vehicle:
            return
        self.known_goals.add(withdrawal.goal_id)  # the goal itself may still be on its way
        # A transfer that has begun is finished.
        is_driving = self.state.goal_status == VehicleState.GOAL_DRIVING
        if is_driving and withdrawal.goal_id == self.state.goal_id:
            self.stop()
            self.set_status(VehicleState.GOAL_FAILED, "the goal was withdrawn")

    def on_arrival(self, goal: TransportGoal) -> None:
        self.state.station = goal.station
        if goal.action == TransportGoal.ACTION_MOVE:
            self.set_status(VehicleState.GOAL_DONE)
        elif goal.action == TransportGoal.ACTION_DROP and goal.job not in self.state.parts:
            self.set_status(VehicleState.GOAL_FAILED, f"{goal.job} is not on board")
        elif goal.action == TransportGoal.ACTION_PICK and goal.job in self.state.parts:
            self.set_status(VehicleState.GOAL_FAILED, f"{goal.job} is on board already")
        else:
            self.set_status(VehicleState.GOAL_TRANSFERRING)
            self.after(0.2, self.on_transferred, goal)

    def on_transferred(self, goal: TransportGoal) -> None:
        if goal.action == TransportGoal.ACTION_PICK:
            self.state.parts.append(goal.job)
        else:
            self.state.parts.remove(goal.job)
        self.set_status(VehicleState.GOAL_DONE)

    def set_status(self, status: int, message: str = "") -> None:
        self.state.goal_status = status
        self.state.message = message
        self.report()

    def report(self) -> None:
        self.state.header.stamp = self.get_clock().now().to_msg()
        self.states.publish(self.state)

    def after(
        self, seconds: float, then: Callable[[TransportGoal], None], goal: TransportGoal
    ) -> None:
        """Stands for the hardware, which must not block the node while it works."""

        def finish() -> None:
            self.stop()
            then(goal)

        self.hardware = self.create_timer(seconds, finish)

    def stop(self) -> None:
        """Stands for halting the hardware."""
        if self.hardware:
            self.destroy_timer(self.hardware)
            self.hardware = None


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(VehicleController())
