"""Measure how soon the scheduler node answers over DDS, with a journal and a search running.

This process is the shop. It keeps the number of open jobs steady, and times two kinds of event:
a finished transfer whose vehicle has to drive on, until its next goal; and a new job, until its
status, which is published after any goals that the job causes. Needs `make setup`'s environment.
"""

import argparse
import gc
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor

from agv_scheduler import Problem, read_problem
from agv_scheduler.dispatch import GoalStatus, StationReport, VehicleReport
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions import command_messages, event_messages
from agv_scheduler.ros.conversions.fields import to_stamp
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from benchmarks.command import markdown_table
from benchmarks.problems import with_job_count
from tools.processes import Child, node_command, private_domain

NAMESPACE = "reaction"
HEARTBEAT_SECONDS = 0.5
# Until then, the first jobs are still coming in all at once.
SETTLING_SECONDS = 3.0


class TimedShop:
    def __init__(self, problem: Problem, open_jobs: int, speed: float) -> None:
        self.delays: dict[str, list[float]] = {"Transfer done": [], "Job arrived": []}
        self._shop, self._open_jobs, self._speed = SimulatedShop(problem), open_jobs, speed
        self._unsent = list(reversed(problem.jobs))
        self._job_count = len(problem.jobs)
        self._node = node = rclpy.create_node("shop", namespace=NAMESPACE)
        self._jobs = topics.JOB_ARRIVALS.publisher(node)
        self._stations = topics.BUFFER_STATES.publisher(node)
        self._vehicles = topics.VEHICLE_STATES.publisher(node)
        self._clock = node.create_publisher(topics.CLOCK.message_type, "clock", topics.CLOCK.qos)
        topics.TRANSPORT_GOALS.subscribe(node, self._on_goal)
        topics.STATION_ORDERS.subscribe(node, self._on_order)
        topics.JOB_STATUS.subscribe(node, self._on_status)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._arrived_at: dict[str, float] = {}
        self._done_at: dict[str, tuple[str, float]] = {}
        self._transfer_of: dict[str, str] = {}
        self._timing_from = float("inf")

    def run(self, seconds: float, is_ready: Any) -> None:
        while not (is_ready() and self._jobs.get_subscription_count()):
            self._executor.spin_once(0.1)
        time.sleep(1)  # discovery of the other topics
        gc.disable()  # a pause of this process would count against the scheduler
        began = heartbeat_at = time.monotonic()
        self._timing_from = began + SETTLING_SECONDS
        while (now := time.monotonic()) < self._timing_from + seconds and self._unsent:
            self._shop.advance_to((now - began) * self._speed)
            self._clock.publish(topics.CLOCK.message_type(clock=to_stamp(self._shop.now)))
            events = self._shop.take_events()
            if now >= heartbeat_at:
                events, heartbeat_at = [*events, *self._shop.reports()], now + HEARTBEAT_SECONDS
            self._publish(events)
            self._executor.spin_once(0.005)

    def _publish(self, events: list[Any]) -> None:
        now = self._shop.now
        for event in events:
            if isinstance(event, StationReport):
                self._stations.publish(event_messages.write_buffer_state(event))
            elif isinstance(event, VehicleReport):
                is_done = event.goal_status is GoalStatus.DONE
                if is_done and self._transfer_of.get(event.vehicle) == event.goal_id:
                    del self._transfer_of[event.vehicle]
                    self._done_at[event.vehicle] = (event.station, time.monotonic())
                self._vehicles.publish(event_messages.write_vehicle_state(event))
        while self._job_count - len(self._unsent) - self._shop.finished_jobs < self._open_jobs:
            job = self._unsent.pop()
            self._arrived_at[job.id] = time.monotonic()
            self._jobs.publish(event_messages.write_job_arrival(job, now))

    def _on_goal(self, message: Any) -> None:
        goal = command_messages.read_transport_goal(message)
        station, done_at = self._done_at.pop(goal.vehicle, (goal.station, 0.0))
        if station != goal.station:
            self._note("Transfer done", done_at)
        if goal.action != "move":
            self._transfer_of[goal.vehicle] = goal.id
        self._shop.receive(goal)

    def _on_order(self, message: Any) -> None:
        self._shop.receive(command_messages.read_station_order(message))

    def _on_status(self, message: Any) -> None:
        self._note("Job arrived", self._arrived_at.pop(message.job, 0.0))

    def _note(self, kind: str, since: float) -> None:
        if since >= self._timing_from:
            self.delays[kind].append(time.monotonic() - since)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reaction", description=__doc__)
    parser.add_argument("problem", type=Path, help="with a depot that is not fifo")
    parser.add_argument("--open-jobs", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=90, help="of wall-clock time")
    parser.add_argument("--speed", type=float, default=100)
    arguments = parser.parse_args()
    problem = with_job_count(read_problem(arguments.problem), arguments.open_jobs + 2000)
    with private_domain(), tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "journal.sqlite")
        command = node_command(
            "scheduler",
            NAMESPACE,
            plant_file=arguments.problem,
            use_sim_time=True,
            journal_file=journal,
        )
        rclpy.init()
        with Child(command) as scheduler:
            shop = TimedShop(problem, arguments.open_jobs, arguments.speed)
            shop.run(arguments.seconds, lambda: "configured" in scheduler.output)
        rclpy.shutdown()
    delays = {**shop.delays, "All": [delay for kind in shop.delays.values() for delay in kind]}
    rows = [["Event", "Count", "Median", "99th percentile", "Worst"]]
    for kind, values in delays.items():
        quantiles = np.percentile(values, [50, 99, 100]) if values else []
        rows.append([kind, str(len(values)), *(f"{1000 * it:.1f} ms" for it in quantiles)])
    print(markdown_table(rows))
    print(f"\nPlans adopted or retimed: {scheduler.output.count(' replan ')}")


if __name__ == "__main__":
    main()
