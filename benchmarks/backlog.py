"""Measure what thousands of open jobs cost the scheduler node, over DDS and with a journal.

For plain jobs and for a week of orders, it sends a tenth of the jobs and then all of them, each
time to a new node, and restarts that node. Then it measures the reaction with all of them open.
Needs Linux and `make setup`'s environment.
"""

import argparse
import csv
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor

from agv_scheduler import Job, Problem, msg, read_problem, srv
from agv_scheduler.dispatch import StationReport, VehicleReport
from agv_scheduler.dispatch.protocol.events import MachineStatus
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions import event_messages
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from benchmarks.command import markdown_table
from benchmarks.problems import with_job_count
from benchmarks.reaction import (
    HEARTBEAT_SECONDS,
    NAMESPACE,
    PATIENCE_SECONDS,
    as_week_of_orders,
    measure_reaction,
    peak_megabytes,
    ros_session,
    running_scheduler,
)
from tools.processes import Child

# A sender on the topic has to stay within its queue, or jobs are lost.
_MOST_UNANSWERED = topics.QUEUE_DEPTH // 2


class StandingShop:
    """Keeps reporting an empty shop, so that the scheduler plans for it, and sends it jobs."""

    def __init__(self, problem: Problem, down: str | None) -> None:
        self.open_jobs = 0
        self._reports = SimulatedShop(with_job_count(problem, 1)).reports()
        self._down = down
        self._node = node = rclpy.create_node("shop", namespace=NAMESPACE)
        self._stations = topics.BUFFER_STATES.publisher(node)
        self._vehicles = topics.VEHICLE_STATES.publisher(node)
        node.create_timer(HEARTBEAT_SECONDS, self._report)
        topics.SHOP_STATUS.subscribe(node, lambda it: setattr(self, "open_jobs", it.open_jobs))
        self._jobs = topics.JOB_ARRIVALS.publisher(node)
        self._client = node.create_client(srv.SubmitJob, "scheduler/submit_job")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def wait_until(self, is_done: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_done():
            if time.monotonic() > deadline:
                raise RuntimeError("the scheduler does not answer")
            self._executor.spin_once(0.02)

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() >= end)

    def send_table(self, table: Path) -> None:
        command = ["agv-scheduler", "submit", str(table), "--node", f"/{NAMESPACE}/scheduler"]
        with Child(command) as submit:
            self.wait_until(lambda: submit.process.poll() is not None)
            if submit.wait(PATIENCE_SECONDS):
                raise RuntimeError(f"submit failed:\n{submit.output[-2000:]}")

    def send_by_service(self, jobs: Sequence[Job]) -> None:
        for message in _arrivals(jobs):
            call = self._client.call_async(srv.SubmitJob.Request(job=message))
            self.wait_until(call.done)
            if (answer := call.result().answer).code != msg.Answer.CODE_OK:
                raise RuntimeError(f"a job was refused: {answer.message}")

    def send_by_topic(self, jobs: Sequence[Job]) -> None:
        unanswered: set[str] = set()
        topics.JOB_STATUS.subscribe(self._node, lambda it: unanswered.discard(it.job))
        for message in _arrivals(jobs):
            self.wait_until(lambda: len(unanswered) < _MOST_UNANSWERED)
            unanswered.add(message.id)
            self._jobs.publish(message)
        self.wait_until(lambda: not unanswered)

    def _report(self) -> None:
        for report in self._reports:
            if isinstance(report, VehicleReport):
                self._vehicles.publish(event_messages.write_vehicle_state(report))
            elif isinstance(report, StationReport):
                status = MachineStatus.DOWN if report.station == self._down else MachineStatus.IDLE
                self._stations.publish(
                    event_messages.write_buffer_state(replace(report, machine_status=status))
                )


def _arrivals(jobs: Sequence[Job]) -> "map[msg.JobArrival]":
    """The jobs' messages, with their times counted from now."""
    now = time.time()

    def write(job: Job) -> msg.JobArrival:
        times = {"release": job.release and now + job.release, "due": job.due and now + job.due}
        return event_messages.write_job_arrival(job.model_copy(update=times), now)

    return map(write, jobs)


def write_table(jobs: Sequence[Job], path: Path) -> None:
    """Write the jobs in the long form."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        heading = "job step station duration size release due priority source sink"
        writer.writerow(heading.split())
        for job in jobs:
            terms = (job.size, job.release or None, job.due, job.priority)
            for step, choices in enumerate(job.operations, 1):
                for choice in choices.items():
                    writer.writerow([job.id, step, *choice, *terms, job.source, job.sink or "none"])


def cpu_seconds(pid: int) -> tuple[float, float]:
    """The CPU time that a process has used, and that of its main thread alone."""

    def read(folder: str) -> float:
        fields = Path(folder, "stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    return read(f"/proc/{pid}"), read(f"/proc/{pid}/task/{pid}")


def measure_intake(path: Path, problem: Problem, way: str, down: str | None) -> list[str]:
    """Send the problem's jobs to a new node and restart it. Returns the figures, as a row."""
    with ros_session() as folder:
        journal, table = folder / "journal.sqlite", folder / "jobs.csv"
        write_table(problem.jobs, table)
        shop = StandingShop(problem, down)
        with running_scheduler(path, journal) as scheduler:
            pid = scheduler.process.pid
            shop.wait(3 * HEARTBEAT_SECONDS)  # for discovery, and the first reports
            began, cpu_before = time.monotonic(), cpu_seconds(pid)
            if way == "submit":
                shop.send_table(table)
            else:
                (shop.send_by_topic if way == "topic" else shop.send_by_service)(problem.jobs)
            seconds = [time.monotonic() - began]
            seconds += [now - then for now, then in zip(cpu_seconds(pid), cpu_before, strict=True)]
            shop.wait_until(lambda: shop.open_jobs == len(problem.jobs))
            megabytes = peak_megabytes(pid)
        began = time.monotonic()
        with running_scheduler(path, journal) as scheduler:
            restart = time.monotonic() - began
            if f"has {len(problem.jobs)} open job(s)" not in scheduler.output:
                raise RuntimeError(f"the restart has lost jobs:\n{scheduler.output}")
    return [*(f"{it:.1f} s" for it in seconds), f"{megabytes:.0f} MB", f"{restart:.1f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backlog", description=__doc__)
    add = parser.add_argument
    add("problem", type=Path, help="with a depot that is not fifo; its jobs are repeated")
    add("--jobs", type=int, default=10_000)
    add("--orders", nargs="+", choices=["plain", "week"], default=["plain", "week"])
    add(
        "--by",
        choices=["submit", "service", "topic"],
        default="submit",
        help="the command `submit` (the default), or one by one: `submit_job` or `job_arrivals`",
    )
    add("--down", metavar="STATION", help="its machine is down while the jobs are sent")
    add("--seconds", type=float, default=45, help="for each reaction; 0 leaves it out")
    add("--speed", type=float, default=100)
    given = parser.parse_args()
    shop = read_problem(given.problem)
    if given.down and not any(it.id == given.down and not it.depot for it in shop.stations):
        parser.error(f"--down: {given.problem} has no work station {given.down!r}")
    rows = [["Jobs", "Accepted in", "Node's CPU", "Its main thread", "Peak memory", "Restart"]]
    for orders in given.orders:
        for count in (max(given.jobs // 10, 1), given.jobs):
            problem = with_job_count(shop, count)
            problem = as_week_of_orders(problem) if orders == "week" else problem
            figures = measure_intake(given.problem, problem, given.by, given.down)
            rows.append([f"{count:,}, {orders}", *figures])
    print(markdown_table(rows), flush=True)
    for orders in given.orders if given.seconds else ():
        is_week = orders == "week"
        table = measure_reaction(given.problem, given.jobs, is_week, given.seconds, given.speed)
        print(f"\nReaction with {given.jobs:,} open jobs, {orders}:\n\n{table}", flush=True)


if __name__ == "__main__":
    main()
