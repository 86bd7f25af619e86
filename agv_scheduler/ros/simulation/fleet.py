"""The `simulated_fleet` node: a simulated shop behind the topics, and its clock."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from pydantic import Field
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from agv_scheduler import msg
from agv_scheduler.dispatch.protocol.commands import BEING_CANCELLED, Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import (
    Event,
    JobArrived,
    StationCounts,
    StationReport,
    VehicleReport,
)
from agv_scheduler.files import InputError, check_plan_output, read_problem, write_plan
from agv_scheduler.model import Job, Problem
from agv_scheduler.model.fields import Record, Seconds
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions import command_messages, event_messages
from agv_scheduler.ros.conversions.fields import BadMessageError, to_stamp
from agv_scheduler.ros.simulation.arrival_sender import ArrivalSender
from agv_scheduler.ros.simulation.operator_client import SimulatedOperator
from agv_scheduler.ros.support.parameters import ParameterError, Parameters
from agv_scheduler.ros.support.process import Lifetime
from agv_scheduler.ros.support.throttle import Throttle
from agv_scheduler.ros.support.timers import OneShot, steady_clock, steady_timer
from agv_scheduler.simulation import read_scenario
from agv_scheduler.simulation.faults.durations import noisy
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from agv_scheduler.simulation.shop.clock import Durations
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop

# All in wall-clock seconds.
_CLOCK_PERIOD = 0.02
_HEARTBEAT_PERIOD = 0.25
_PROGRESS_PERIOD = 2.0
# How long the end may wait for the scheduler to have seen it.
_FAREWELL_SECONDS = 3.0


class FleetParameters(Record):
    problem_file: str = Field(default="", description="The plant and its jobs, as JSON or YAML.")
    trace_file: str = Field(
        default="", description="Where to write the trace once all jobs are done; empty: nowhere."
    )
    speed: float = Field(
        default=1.0, gt=0, le=1e6, description="Shop seconds for each wall-clock second."
    )
    noise: float = Field(
        default=0.0, ge=0, le=1, description="Scale each time by a factor within this of 1."
    )
    seed: int = Field(default=0, ge=0, description="Seed of the noise and of message faults.")
    scenario_file: str = Field(default="", description="The faults to happen; empty: none.")
    exit_when_finished: bool = Field(
        default=False, description="Exit when all jobs are done, or with code 1 if that fails."
    )
    stall_timeout: Seconds = Field(
        default=15.0,
        description="Wall-clock seconds that the unfinished shop may stand still before that "
        "counts as a failure.",
    )


class SimulatedFleet(Node):
    parameters_model: type[FleetParameters] = FleetParameters

    def __init__(self, name: str, lifetime: Lifetime) -> None:
        super().__init__(name)
        parameters = Parameters(self, self.parameters_model)
        parameters.locked_because = "this parameter is read only at the start"
        self._options = parameters.read()
        if not self._options.problem_file:
            raise ParameterError("the parameter problem_file is not set")
        problem = read_problem(self._options.problem_file)
        if self._options.trace_file:
            check_plan_output(self._options.trace_file, inputs=[self._options.problem_file])

        self._lifetime = lifetime
        self._throttle = Throttle()
        self._operator: SimulatedOperator | None = None
        self._shop = self._make_shop(problem, noisy(self._options.noise, self._options.seed))
        self._job_ids = frozenset(problem.jobs_by_id)
        self._confirmed_done: set[str] = set()
        self._failures_logged = self._transfers = 0
        # On the steady clock. Shop time stays at 0 until the start.
        self._started_at: float | None = None
        self._finished_at: float | None = None
        self._last_activity = self._last_progress = time.monotonic()

        self._clock_ticks = topics.CLOCK.publisher(self)
        self._job_arrivals = topics.JOB_ARRIVALS.publisher(self)
        self._buffer_states = topics.BUFFER_STATES.publisher(self)
        self._buffer_counts = topics.BUFFER_COUNTS.publisher(self)
        self._vehicle_states = topics.VEHICLE_STATES.publisher(self)
        self._subscriptions_to_scheduler = [
            self._follow(topics.TRANSPORT_GOALS, command_messages.read_transport_goal),
            self._follow(topics.STATION_ORDERS, command_messages.read_station_order),
            topics.JOB_STATUS.subscribe(self, self._on_job_status),
        ]
        self._arrivals = ArrivalSender(self._send_job)
        self._next_tick = OneShot(self, steady_clock(), self._tick)
        steady_timer(self, _HEARTBEAT_PERIOD, self._heartbeat)

    def start(self) -> None:
        self.get_logger().info("waiting for the scheduler")
        self._tick()

    def stop(self) -> None:
        if self._finished_at is None:
            untraced = "; no trace is written" if self._options.trace_file else ""
            self.get_logger().info(f"{self._progress()} when stopped{untraced}")

    def _make_shop(self, problem: Problem, durations: Durations) -> SimulatedShop:
        if not self._options.scenario_file:
            return SimulatedShop(problem, durations)
        scenario = read_scenario(self._options.scenario_file, problem)
        shop = FaultyShop(problem, scenario, durations, self._options.seed)
        self._operator = SimulatedOperator(self, shop)
        return shop

    def _follow(self, topic: topics.Topic, read: Callable[[Any], Goal | StationOrder]) -> Any:
        return topic.subscribe(self, partial(self._on_command, topic.name, read))

    def _on_command(
        self, topic: str, read: Callable[[Any], Goal | StationOrder], message: Any
    ) -> None:
        try:
            command = read(message)
        except BadMessageError as error:
            if self._throttle.allows(topic):
                self.get_logger().warning(f"dropped a message on {topic}: {error}")
            return
        self._shop.advance_to(self._shop_time())
        self._shop.receive(command)
        self._tick()

    def _on_job_status(self, status: msg.JobStatus) -> None:
        if status.job not in self._job_ids:
            return
        self._arrivals.answered(status.job)
        is_cancelled = status.phase == msg.JobStatus.PHASE_CANCELLED
        if is_cancelled or status.message == BEING_CANCELLED:
            self._shop.cancel(status.job, has_ended=is_cancelled)
        if status.phase == msg.JobStatus.PHASE_REFUSED:
            self._fail(f"the scheduler refused job {status.job!r}: {status.message}")
        elif is_cancelled or status.phase == msg.JobStatus.PHASE_DONE:
            self._confirmed_done.add(status.job)

    def _send_job(self, job: Job) -> None:
        self._job_arrivals.publish(event_messages.write_job_arrival(job, self._shop.now))

    def _shop_time(self) -> float:
        if self._started_at is None:
            return 0.0
        return (time.monotonic() - self._started_at) * self._options.speed

    def _tick(self) -> None:
        """Bring the shop up to the present, tell what happened, and sleep until its next event."""
        self._shop.advance_to(self._shop_time())
        # The clock goes first, so that the scheduler reads the events at their time.
        self._clock_ticks.publish(Clock(clock=to_stamp(self._shop.now)))
        events = self._shop.take_events()
        self._publish(events)
        if self._started_at is None:
            self._start_if_heard()

        next_event = self._shop.next_event_time()
        if not self._shop.is_idle or self._shop.finished_transfers > self._transfers:
            self._transfers = self._shop.finished_transfers
            self._last_activity = time.monotonic()
        if self._started_at is None or next_event is None:
            self._next_tick.set(_CLOCK_PERIOD)
        else:
            delay = (next_event - self._shop_time()) / self._options.speed
            self._next_tick.set(min(delay, _CLOCK_PERIOD))

    def _start_if_heard(self) -> None:
        senders = (self._job_arrivals, self._buffer_states, self._vehicle_states)
        if (
            self._arrivals.all_answered
            and all(sender.get_subscription_count() for sender in senders)
            and all(each.get_publisher_count() for each in self._subscriptions_to_scheduler)
        ):
            self._started_at = self._last_activity = self._last_progress = time.monotonic()
            self._shop.send_heartbeats()
            self._publish(self._shop.take_events())
            self.get_logger().info(f"started, at {self._options.speed:g} times real time")

    def _publish(self, events: Iterable[Event]) -> None:
        # No state goes out before the start, so the first goals take all first jobs into account.
        started = self._started_at is not None
        for event in events:
            match event:
                case JobArrived():
                    self._arrivals.add(event.job)
                case StationReport() if started:
                    self._buffer_states.publish(event_messages.write_buffer_state(event))
                case StationCounts() if started:
                    self._buffer_counts.publish(event_messages.write_buffer_counts(event))
                case VehicleReport() if started:
                    self._vehicle_states.publish(event_messages.write_vehicle_state(event))

    def _heartbeat(self) -> None:
        self._arrivals.repeat()
        if self._started_at is None:
            return
        self._tick()
        self._shop.send_heartbeats()
        self._publish(self._shop.take_events())
        if self._operator:
            self._operator.ask()
        for failure in self._shop.failures[self._failures_logged :]:
            self._failures_logged += 1
            if self._throttle.allows(failure):
                self.get_logger().warning(failure)
        if self._shop.finished:
            self._finish()
        else:
            self._watch_progress()

    def _progress(self) -> str:
        done = self._shop.finished_jobs
        return f"t={self._shop.now:.1f} {done} of {len(self._job_ids)} jobs done"

    def _watch_progress(self) -> None:
        now = time.monotonic()
        if now - self._last_progress >= _PROGRESS_PERIOD:
            self._last_progress = now
            self.get_logger().info(self._progress())
        if now - self._last_activity > self._options.stall_timeout:
            self._fail(f"stalled: nothing has moved for {self._options.stall_timeout:g} s")

    def _finish(self) -> None:
        if self._finished_at is None:
            self._finished_at = time.monotonic()
            trace = self._shop.trace()
            self.get_logger().info(
                f"finished: all {len(self._job_ids)} jobs done, makespan {trace.makespan:.1f} s"
            )
            if self._options.trace_file:
                try:
                    write_plan(trace, self._options.trace_file)
                except InputError as error:
                    self._fail(str(error))
        confirmed = self._confirmed_done == self._job_ids
        overdue = time.monotonic() - self._finished_at > _FAREWELL_SECONDS
        if self._options.exit_when_finished and (confirmed or overdue):
            self._lifetime.end()

    def _fail(self, cause: str) -> None:
        if self._throttle.allows(cause):
            self.get_logger().error(cause)
        if self._options.exit_when_finished:
            self._lifetime.end(1)
