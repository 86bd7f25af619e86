"""A controller to start from, for a station with `queue: any` and an output buffer.

Its machine is only a delay, and it learns of drops and picks by watching the vehicles. A real one
has a PLC and sensors in their place.
"""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from agv_scheduler.msg import BufferState, OrderedRun, StationOrder, VehicleState


class StationController(Node):
    def __init__(self) -> None:
        super().__init__("station_controller")
        self.state = BufferState(station=self.declare_parameter("station", "lathe").value)
        self.input_capacity = self.declare_parameter("input_capacity", 1).value
        self.output_capacity = self.declare_parameter("output_capacity", 1).value
        self.ordered: list[OrderedRun] = []
        self.started_runs: set[str] = set()
        self.run = OrderedRun()
        self.parts_on: dict[str, set[str]] = {}
        self.states = self.create_publisher(BufferState, "buffer_states", 10)
        self.create_subscription(StationOrder, "station_orders", self.on_order, 100)
        self.create_subscription(
            VehicleState, "vehicle_states", self.sense, qos_profile_sensor_data
        )
        self.machine = self.create_timer(1.0, self.on_run_ended, autostart=False)
        self.create_timer(1.0, self.update)

    def on_order(self, order: StationOrder) -> None:
        if order.station == self.state.station:
            self.ordered = [run for run in order.runs if run.id not in self.started_runs]
            self.update()

    def sense(self, vehicle: VehicleState) -> None:
        before, now = self.parts_on.get(vehicle.vehicle, set()), set(vehicle.parts)
        self.parts_on[vehicle.vehicle] = now
        if vehicle.station == self.state.station and now != before:
            self.state.input.extend(before - now)
            self.state.output = [job for job in self.state.output if job not in now]
            self.update()

    def on_run_ended(self) -> None:
        self.machine.cancel()
        self.state.machine_status = BufferState.MACHINE_FINISHED
        self.update()

    def update(self) -> None:
        """Move parts on as far as they can go, then report the whole state."""
        state = self.state
        if state.machine_status == BufferState.MACHINE_FINISHED:
            self.clear_machine()
        if not state.machine and self.ordered and self.ordered[0].job in state.input:
            self.run = self.ordered.pop(0)
            self.started_runs.add(self.run.id)
            state.input.remove(self.run.job)
            state.machine, state.last_run_id = self.run.job, self.run.id
            state.machine_status = BufferState.MACHINE_WORKING
            self.machine.reset()
        state.header.stamp = self.get_clock().now().to_msg()
        self.states.publish(state)

    def clear_machine(self) -> None:
        state = self.state
        if self.run.afterwards != OrderedRun.AFTERWARDS_LEAVE:
            to_output = self.run.afterwards == OrderedRun.AFTERWARDS_OUTPUT
            buffer = state.output if to_output else state.input
            if len(buffer) >= (self.output_capacity if to_output else self.input_capacity):
                return  # the part blocks the machine
            buffer.append(state.machine)
        state.machine, state.machine_status = "", BufferState.MACHINE_IDLE


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(StationController())
