"""Measure how soon the scheduler node answers over DDS, with a journal and a search running.

This process is the shop. It fills the scheduler through `submit_jobs`, and then keeps the number
of open jobs steady. It times two kinds of event: a finished transfer whose vehicle has to drive on,
until its next goal; and a new job, until its status, which is published after any goals that the
job causes. Needs `make setup`'s environment.
"""

import argparse
import gc
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor

from agv_scheduler import Problem, msg, read_problem, srv
from agv_scheduler.dispatch import GoalStatus, StationReport, VehicleReport
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions import command_messages, event_messages
from agv_scheduler.ros.conversions.fields import to_stamp
from agv_scheduler.ros.nodes.submit import JOBS_AT_ONCE
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from benchmarks.command import markdown_table
from benchmarks.problems import with_job_count
from tools.processes import Child, node_command, private_domain

NAMESPACE = "reaction"
HEARTBEAT_SECONDS = 0.5
# After the filling, in which this process has fallen behind with the jobs' statuses.
SETTLING_SECONDS = 1.0
# For the node to start, which may include compiling, and for it to take the jobs.
PATIENCE_SECONDS = 300.0
# They take the place of those that finish.
SPARE_JOBS = 2000
_HOUR, _WEEK = 3600, 7 * 86_400


def as_week_of_orders(problem: Problem) -> Problem:
    """Make the jobs due at random within a week. A tenth are urgent, and a fifth come later."""
    draw, jobs = random.Random(0), []
    for job in problem.jobs:
        due = draw.randrange(_HOUR, _WEEK)
        release = draw.randrange(due - _HOUR + 1) if draw.random() < 0.2 else 0
        priority = draw.choice([2, 5]) if draw.random() < 0.1 else 1
        terms = {"due": float(due), "release": float(release), "priority": float(priority)}
        jobs.append(job.model_copy(update=terms))
    return Problem.of(problem.plant, jobs)


class TimedShop:
    def __init__(self, problem: Problem, open_jobs: int, speed: float) -> None:
        self.delays: dict[str, list[float]] = {"Transfer done": [], "Job arrived": []}
        self._shop, self._open_jobs, self._speed = SimulatedShop(problem), open_jobs, speed
        self._unsent = list(reversed(problem.jobs))
        self._job_count = len(problem.jobs)
        self._call: Any = None
        self._node = node = rclpy.create_node("shop", namespace=NAMESPACE)
        self._jobs = topics.JOB_ARRIVALS.publisher(node)
        self._submit = node.create_client(srv.SubmitJobs, "scheduler/submit_jobs")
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
        self._timing_from = inf

    def run(self, seconds: float) -> None:
        if not self._submit.wait_for_service(PATIENCE_SECONDS):
            raise RuntimeError("found no service submit_jobs")
        time.sleep(1)  # discovery of the topics
        began = heartbeat_at = time.monotonic()
        while (now := time.monotonic()) < self._timing_from + seconds and self._unsent:
            if self._timing_from < inf:
                self._replace_finished_jobs()
            elif self._fill():
                self._timing_from = now + SETTLING_SECONDS
            elif now > began + PATIENCE_SECONDS:
                raise RuntimeError("submit_jobs did not answer")
            self._shop.advance_to((now - began) * self._speed)
            self._clock.publish(topics.CLOCK.message_type(clock=to_stamp(self._shop.now)))
            events = self._shop.take_events()
            if now >= heartbeat_at:
                events, heartbeat_at = [*events, *self._shop.reports()], now + HEARTBEAT_SECONDS
            self._publish(events)
            self._executor.spin_once(0.005)

    @property
    def unanswered_jobs(self) -> int:
        """The new jobs that have had no status for a second or more, and so are in no figure."""
        return sum(at < time.monotonic() - 1 for at in self._arrived_at.values())

    @property
    def _sent_jobs(self) -> int:
        return self._job_count - len(self._unsent)

    def _fill(self) -> bool:
        """Send the next jobs once the last are accepted. Returns True when all are."""
        if self._call is not None:
            if not self._call.done():
                return False
            for answer in self._call.result().answers:
                if answer.code != msg.Answer.CODE_OK:
                    raise RuntimeError(f"a job was refused: {answer.message}")
        count = min(self._open_jobs - self._sent_jobs, JOBS_AT_ONCE)
        jobs = [event_messages.write_job_arrival(self._unsent.pop(), 0.0) for _ in range(count)]
        self._call = self._submit.call_async(srv.SubmitJobs.Request(jobs=jobs)) if jobs else None
        return not jobs

    def _replace_finished_jobs(self) -> None:
        while self._unsent and self._sent_jobs - self._shop.finished_jobs < self._open_jobs:
            job = self._unsent.pop()
            self._arrived_at[job.id] = time.monotonic()
            self._jobs.publish(event_messages.write_job_arrival(job, self._shop.now))

    def _publish(self, events: list[Any]) -> None:
        for event in events:
            if isinstance(event, StationReport):
                self._stations.publish(event_messages.write_buffer_state(event))
            elif isinstance(event, VehicleReport):
                is_done = event.goal_status is GoalStatus.DONE
                if is_done and self._transfer_of.get(event.vehicle) == event.goal_id:
                    del self._transfer_of[event.vehicle]
                    self._done_at[event.vehicle] = (event.station, time.monotonic())
                self._vehicles.publish(event_messages.write_vehicle_state(event))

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


@contextmanager
def running_scheduler(plant: Path, journal: Path, **parameters: object) -> Iterator[Child]:
    """Start the node, and yield it once it is active."""
    # A solid vehicle's next goal may be held back on purpose, which is no time to react.
    parameters = {"solid_vehicles": False, **parameters}
    command = node_command(
        "scheduler", NAMESPACE, plant_file=plant, journal_file=journal, **parameters
    )
    with Child(command) as scheduler:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while ": active" not in scheduler.output:
            if scheduler.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"the scheduler did not start:\n{scheduler.output}")
            time.sleep(0.02)
        yield scheduler
    if "internal error" in scheduler.output:
        raise RuntimeError(f"the scheduler had an internal error:\n{scheduler.output}")


@contextmanager
def ros_session() -> Iterator[Path]:
    """Start ROS in a domain of its own, and yield a temporary folder."""
    with private_domain(), tempfile.TemporaryDirectory() as folder:
        rclpy.init()
        try:
            yield Path(folder)
        finally:
            rclpy.try_shutdown()


def measure_reaction(
    path: Path, open_jobs: int, is_week: bool, seconds: float, speed: float
) -> str:
    """Run the shop against a new scheduler, and return the table of the delays."""
    problem = with_job_count(read_problem(path), open_jobs + SPARE_JOBS)
    problem = as_week_of_orders(problem) if is_week else problem
    with (
        ros_session() as folder,
        running_scheduler(path, folder / "journal.sqlite", use_sim_time=True) as scheduler,
    ):
        shop = TimedShop(problem, open_jobs, speed)
        gc.disable()  # a pause of this process would count against the scheduler
        try:
            shop.run(seconds)
        finally:
            gc.enable()
        unanswered, megabytes = shop.unanswered_jobs, peak_megabytes(scheduler.process.pid)
    delays = {**shop.delays, "All": [delay for kind in shop.delays.values() for delay in kind]}
    rows = [["Event", "Count", "Median", "99th percentile", "Worst"]]
    for kind, values in delays.items():
        cells = [f"{1000 * it:.1f} ms" for it in np.percentile(values or 0, [50, 99, 100])]
        rows.append([kind, str(len(values)), *(cells if values else [""] * len(cells))])
    return (
        f"{markdown_table(rows)}\n\nPlans adopted or retimed: {scheduler.output.count(' replan ')}"
        f"; new jobs without a status: {unanswered}; the node's peak memory: {megabytes:.0f} MB"
    )


def peak_megabytes(pid: int) -> float:
    """The most memory that a process has had resident, on Linux."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reaction", description=__doc__)
    add = parser.add_argument
    add("problem", type=Path, help="with a depot that is not fifo")
    add("--open-jobs", type=int, default=200)
    add("--week", action="store_true", help="with due times, priorities and later releases")
    add("--seconds", type=float, default=90, help="of wall-clock time")
    add("--speed", type=float, default=100)
    given = parser.parse_args()
    print(measure_reaction(given.problem, given.open_jobs, given.week, given.seconds, given.speed))


if __name__ == "__main__":
    main()
