"""A dispatcher joined to its topics and timers: what a configured scheduler consists of."""

import secrets
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node

from agv_scheduler import msg
from agv_scheduler.dispatch import (
    Command,
    Dispatcher,
    DispatchSettings,
    DispatchStatus,
    Event,
    Goal,
    JobProgress,
    Notice,
    PlanOutcome,
    PlanUpdate,
    Refusal,
    StationOrder,
    Tick,
)
from agv_scheduler.dispatch.journal.sqlite_journal import SqliteJournal
from agv_scheduler.dispatch.protocol.commands import refusal_of
from agv_scheduler.dispatch.protocol.requests import Answer, Request
from agv_scheduler.model import Plant
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions import command_messages, event_messages
from agv_scheduler.ros.conversions.fields import NANOSECONDS, BadMessageError
from agv_scheduler.ros.conversions.operator_messages import write_shop_status
from agv_scheduler.ros.scheduler.executor_priority import RightOfWay
from agv_scheduler.ros.scheduler.operator_services import OperatorServices
from agv_scheduler.ros.scheduler.plan_publisher import PlanPublisher
from agv_scheduler.ros.scheduler.search_thread import SearchThread
from agv_scheduler.ros.support.throttle import Throttle
from agv_scheduler.ros.support.timers import AfterBurst, OneShot, steady_timer

_OUTCOME_WORDS = {
    PlanOutcome.INSERTED: "fitted in",
    PlanOutcome.IMPROVED: "found a better plan",
    PlanOutcome.KEPT: "kept the plan",
}
_CAUSES_LOGGED = 3
# The watchdogs count ticks, so the shop is not blamed for time in which this node did not listen.
_TICK_SECONDS = 0.5


class DispatchLink:
    """Listens from the start, and gives orders only while it is active."""

    def __init__(
        self,
        node: Node,
        plant: Plant,
        settings: DispatchSettings,
        repeat_period: float,
        journal: Path | None = None,
    ) -> None:
        # The last unexpected exception, for the diagnostics.
        self.internal_error = ""
        self._node = node
        self._log = node.get_logger()
        self._throttle = Throttle()
        self._active = False
        self._right_of_way = RightOfWay()
        id_prefix = f"{secrets.token_hex(6)}-"
        self._dispatcher = Dispatcher(plant, settings, id_prefix, SqliteJournal(journal))

        self._goals = topics.TRANSPORT_GOALS.publisher(node)
        self._orders = topics.STATION_ORDERS.publisher(node)
        self._job_status = topics.JOB_STATUS.publisher(node)
        self._shop_status = topics.SHOP_STATUS.publisher(node)
        self._plans = PlanPublisher(node, self._surviving, self._right_of_way)
        self._subscriptions = [
            topics.JOB_ARRIVALS.subscribe(node, self._on_job),
            self._follow(topics.BUFFER_STATES, event_messages.read_buffer_state),
            self._follow(topics.VEHICLE_STATES, event_messages.read_vehicle_state),
            self._follow(topics.BUFFER_COUNTS, event_messages.read_buffer_counts),
            self._follow(topics.VEHICLE_AVAILABILITY, event_messages.read_vehicle_availability),
        ]
        self._services = OperatorServices(node, self._submit, self._carry_out, self._now)
        self._step_soon = AfterBurst(node, self._step)
        self._wake = OneShot(node, node.get_clock(), self._step_soon.request)
        self._repeater = steady_timer(node, repeat_period, self._repeat)
        self._ticker = steady_timer(node, _TICK_SECONDS, lambda: self._receive(Tick(_TICK_SECONDS)))
        self._search_done = node.create_guard_condition(self._step_soon.request)
        self._search = SearchThread(self._search_done.trigger, self._right_of_way)

    def activate(self) -> None:
        self._active = True
        self._step_soon.request()

    def deactivate(self) -> None:
        self._active = False
        self._search.hurry()
        self._wake.set(None)

    def close(self) -> None:
        self.deactivate()
        self._right_of_way.release()
        self._search.close()
        self._plans.close()
        self._services.close()
        self._dispatcher.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        for timer in (self._wake.timer, self._repeater, self._ticker):
            self._node.destroy_timer(timer)
        for guard in (self._step_soon.guard, self._search_done):
            self._node.destroy_guard_condition(guard)
        reports = (self._job_status, self._shop_status, self._plans.publisher)
        for publisher in (self._goals, self._orders, *reports):
            self._node.destroy_publisher(publisher)

    def status(self) -> DispatchStatus | None:
        with self._surviving():
            return self._dispatcher.status(self._now())
        return None

    def publish_status(self, status: DispatchStatus) -> None:
        self._shop_status.publish(write_shop_status(status, self._now()))

    def _now(self) -> float:
        """Simulated time is 0 until its first message, which is no jump back."""
        seconds = float(self._node.get_clock().now().nanoseconds / NANOSECONDS)
        return seconds or self._dispatcher.resumed_at

    def _on_job(self, message: msg.JobArrival) -> None:
        try:
            self._receive(event_messages.read_job_arrival(message))
        except BadMessageError as error:
            self._publish([refusal_of(message.id, Refusal.INVALID_JOB, str(error))])

    def _submit(self, message: msg.JobArrival) -> JobProgress:
        try:
            job = event_messages.read_job_arrival(message).job
        except BadMessageError as error:
            return refusal_of(message.id, Refusal.INVALID_JOB, str(error))
        self._step_soon.request()
        with self._surviving():
            return self._dispatcher.submit(job, self._now())
        return refusal_of(message.id, Refusal.INTERNAL_ERROR, self.internal_error)

    def _carry_out(self, request: Request) -> Answer:
        self._step_soon.request()
        with self._surviving():
            return self._dispatcher.request(request, self._now())
        return Answer(self.internal_error, Refusal.INTERNAL_ERROR)

    def _follow(self, topic: topics.Topic, read: Callable[[Any], Event]) -> Any:
        return topic.subscribe(self._node, partial(self._on_state, topic.name, read))

    def _on_state(self, topic: str, read: Callable[[Any], Event], message: Any) -> None:
        try:
            self._receive(read(message))
        except BadMessageError as error:
            self._warn(topic, f"dropped a message on {topic}: {error}")

    def _receive(self, event: Event) -> None:
        self._right_of_way.take()
        with self._surviving():
            self._dispatcher.receive(event, self._now())
        self._step_soon.request()

    def _step(self) -> None:
        try:
            self._answer(self._now())
        finally:
            self._right_of_way.release()

    def _answer(self, now: float) -> None:
        # Goals first: taking up a search's plan costs as much as fitting in a job.
        self._give_commands(now)
        if ended := self._search.take():
            result = None
            with self._surviving():
                result = ended.result()
            with self._surviving():
                self._dispatcher.finish_search(result, now)
            self._give_commands(now)
        if not self._active:
            return
        with self._surviving():
            if search := self._dispatcher.next_search(now):
                self._search.start(search)
            wake_at = self._dispatcher.wake_at(now)
            self._wake.set(None if wake_at is None else wake_at - self._now())

    def _give_commands(self, now: float) -> None:
        if self._active:
            with self._surviving():
                self._publish(self._dispatcher.commands(now))

    def _repeat(self) -> None:
        if self._active:
            with self._surviving():
                self._publish(self._dispatcher.repeats())

    def _publish(self, commands: Iterable[Command]) -> None:
        now = self._now()
        # A new plan may bring news of every job, and vehicles should not wait for that.
        for command in sorted(commands, key=lambda each: not isinstance(each, Goal | StationOrder)):
            match command:
                case Goal():
                    self._goals.publish(command_messages.write_transport_goal(command, now))
                case StationOrder():
                    self._orders.publish(command_messages.write_station_order(command, now))
                case JobProgress():
                    self._job_status.publish(command_messages.write_job_status(command, now))
                    if command.refusal:
                        text = f"refused job {command.job!r}: {command.message}"
                        self._warn(text, text)
                case PlanUpdate():
                    self._plans.publish(command)
                    self._log.info(describe_replan(command))
                    if command.outcome is PlanOutcome.INSERTED:
                        # A search that lacks the new jobs should make way for one that has them.
                        self._search.hurry()
                case Notice():
                    self._warn(command.key, command.text)

    def _warn(self, key: str, text: str) -> None:
        if self._throttle.allows(key):
            self._log.warning(text)

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        """A fault in one step must not end the process, which may have no journal."""
        try:
            yield
        except Exception as error:
            self.internal_error = f"internal error: {error!r}"
            if self._throttle.allows(self.internal_error):
                self._log.error(f"internal error; going on\n{traceback.format_exc()}")


def describe_replan(update: PlanUpdate) -> str:
    causes = [f"{cause.reason.value}: {cause.detail}" for cause in update.causes[:_CAUSES_LOGGED]]
    if len(update.causes) > _CAUSES_LOGGED:
        causes.append(f"{len(update.causes) - _CAUSES_LOGGED} more")
    return (
        f"t={update.time:.1f} replan {update.revision} ({'; '.join(causes)}): "
        f"{_OUTCOME_WORDS[update.outcome]}, ends at t={update.forecast.makespan:.1f}"
    )
