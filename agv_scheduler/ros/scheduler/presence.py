"""Sends a scheduler's heartbeat, and listens for other schedulers."""

import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.subscription import Subscription

from agv_scheduler import msg
from agv_scheduler.dispatch.protocol.status import Alarm
from agv_scheduler.ros import topics
from agv_scheduler.ros.conversions.diagnostics import scheduler_without_heartbeat
from agv_scheduler.ros.scheduler.contest import GONE_SECONDS, Claim, Contest, Rival, State
from agv_scheduler.ros.scheduler.discovery import Discovery

_HEARTBEAT_SECONDS = 0.25
_POLL_SECONDS = 0.02


class Presence:
    """Carries a scheduler's contest with others over the topics.

    `on_giving_way` is called by the executor when a scheduler at work has to give way.
    """

    def __init__(self, node: Node, on_giving_way: Callable[[], None]) -> None:
        self._node, self._on_giving_way = node, on_giving_way
        self.discovery = Discovery(time.monotonic())
        self.contest = Contest(secrets.token_hex(8))
        self._journal = ""
        self._goal_topic = node.resolve_topic_name(topics.TRANSPORT_GOALS.name)
        self._publisher = topics.SCHEDULER_PRESENCE.publisher(node)
        self._heartbeats = topics.SCHEDULER_PRESENCE.subscribe(node, self._on_heartbeat)
        self._diagnostics: Subscription | None = None
        self._vehicle_states: Subscription | None = None
        # The heartbeat has a thread, since it must go on while the executor compiles or plans.
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._beat, name="presence", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the heartbeat."""
        self._closing.set()
        self._thread.join()

    def enter(self, journal: Path | None, has_jobs: bool) -> None:
        """Tell others that this scheduler is starting."""
        with self._lock:
            self._journal = str(journal.absolute()) if journal else ""
            self.contest.enter(time.monotonic(), has_jobs)
            self._vehicle_states = _subscribe_to_vehicles(self._node)
        self._publish()

    def settle(self, has_jobs: bool) -> None:
        """Listen until this scheduler may go to work, or has given way. It blocks the executor.

        So no job is taken in meanwhile. A process that was killed answers no discovery, and is not
        waited for.
        """
        for subscription in filter(None, (self._heartbeats, self._diagnostics)):
            _take_all(subscription)  # their senders may have ended since
        listen_until = self.discovery.listen_until(has_jobs)
        deadline = max(time.monotonic(), listen_until) + GONE_SECONDS
        while True:
            is_last_look = time.monotonic() >= listen_until
            has_strangers = self.watch_for_strangers()
            for subscription in filter(None, (self._heartbeats, self._diagnostics)):
                for message in _take_all(subscription):
                    subscription.callback(message)
            if self.contest.winner:
                return
            if (is_last_look and not has_strangers) or time.monotonic() > deadline:
                break
            self._closing.wait(_POLL_SECONDS)
        with self._lock:
            self.contest.begin_work(time.monotonic())
        self._publish()

    def leave(self) -> None:
        """Stop claiming the shop."""
        with self._lock:
            self.contest.leave()
            if self._vehicle_states:
                self._node.destroy_subscription(self._vehicle_states)
                self._vehicle_states = None

    def alarms(self) -> list[Alarm]:
        """Return the alarms about other schedulers."""
        return self.contest.alarms(time.monotonic())

    def watch_for_strangers(self) -> bool:
        """Say whether more nodes publish `shop_status` than there are schedulers with a heartbeat.

        Only then are the diagnostics read, which can be a busy topic. They show a live scheduler
        of an earlier release, where ROS's graph also lists a killed one for a while.
        """
        with_heartbeat = sum(it.has_heartbeat for it in self.contest.contenders(time.monotonic()))
        with_heartbeat += self.contest.state in (State.STARTING, State.AT_WORK)
        topic = self._node.resolve_topic_name(topics.SHOP_STATUS.name)
        has_strangers = bool(self._node.count_publishers(topic) > with_heartbeat)
        if has_strangers and self._diagnostics is None:
            self._diagnostics = topics.DIAGNOSTICS.subscribe(self._node, self._on_diagnostics)
        elif not has_strangers and self._diagnostics is not None:
            self._node.destroy_subscription(self._diagnostics)
            self._diagnostics = None
        return has_strangers

    def _on_heartbeat(self, message: msg.SchedulerPresence) -> None:
        if message.id != self.contest.id and message.goal_topic == self._goal_topic:
            self._hear(_read_rival(message))

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for name in filter(None, map(scheduler_without_heartbeat, array.status)):
            senders = self._node.get_publishers_info_by_topic(topics.TRANSPORT_GOALS.name)
            if name in (f"{it.node_namespace.rstrip('/')}/{it.node_name}" for it in senders):
                self._hear(Rival.without_heartbeat(name))

    def _hear(self, rival: Rival) -> None:
        with self._lock:
            was_at_work = self.contest.state is State.AT_WORK
            self.contest.hear(rival, time.monotonic())
        if was_at_work and self.contest.winner:
            self._on_giving_way()

    def _beat(self) -> None:
        while not self._closing.wait(_HEARTBEAT_SECONDS):
            with self._lock:
                if self._vehicle_states and _take_all(self._vehicle_states):
                    self.contest.hear_vehicle(time.monotonic())
            self._publish()

    def _publish(self) -> None:
        with self._lock:
            if claim := self.contest.claim(time.monotonic()):
                message = msg.SchedulerPresence(
                    host=socket.gethostname(),
                    process_id=os.getpid(),
                    node=self._node.get_fully_qualified_name(),
                    journal=self._journal,
                    goal_topic=self._goal_topic,
                    **claim._asdict(),
                )
                message.header.stamp = self._node.get_clock().now().to_msg()
                self._publisher.publish(message)


def _read_rival(message: msg.SchedulerPresence) -> Rival:
    journal = f"journal {message.journal}" if message.journal else "no journal"
    claim = Claim(
        State(min(message.state, State.AT_WORK)),
        message.seconds_with_vehicles,
        message.has_jobs_to_resume,
        message.seconds_in_state,
        message.id,
    )
    return Rival(
        message.node, f"host {message.host}, process {message.process_id}, {journal}", claim
    )


def _subscribe_to_vehicles(node: Node) -> Subscription:
    """Queue vehicle states for `_take_all`. The executor skips them, as their group is busy."""
    topic, group = topics.VEHICLE_STATES, MutuallyExclusiveCallbackGroup()
    qos = topic.subscriber_qos
    subscription = node.create_subscription(
        topic.message_type, topic.name, lambda _: None, qos, callback_group=group, raw=True
    )
    group.beginning_execution(subscription)
    return subscription


def _take_all(subscription: Subscription) -> list[Any]:
    """Take a subscription's waiting messages as the executor would, at most a queue's worth."""
    take = partial(subscription.handle.take_message, subscription.msg_type, subscription.raw)
    with subscription.handle:
        return [message for message, _ in islice(iter(take, None), subscription.qos_profile.depth)]
