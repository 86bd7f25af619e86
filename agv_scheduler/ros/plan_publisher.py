"""Publishes plans away from the executor: a long one takes longer than a goal may wait."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager

from rclpy.node import Node

from agv_scheduler.dispatch import PlanUpdate
from agv_scheduler.ros import command_messages, topics

# When more plans than this wait for their turn, the oldest are left out.
_MOST_WAITING = 3


class PlanPublisher:
    def __init__(self, node: Node, guarded: Callable[[], AbstractContextManager[None]]) -> None:
        self.publisher = topics.PLAN.publisher(node)
        self._guarded = guarded
        self._pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix="plans")
        self._newest = 0

    def publish(self, update: PlanUpdate) -> None:
        self._newest = update.revision
        self._pool.submit(self._write, update)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _write(self, update: PlanUpdate) -> None:
        if self._newest - update.revision < _MOST_WAITING:
            with self._guarded():
                self.publisher.publish(command_messages.write_plan_update(update))
