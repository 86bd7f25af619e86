"""Notices steps of the system clock, and simulated time that does not come or stands still."""

import time
from collections.abc import Callable

from rclpy.node import Node

from agv_scheduler.dispatch.settings import LEAST_CLOCK_STEP
from agv_scheduler.ros import topics

# Discovery can take three seconds, and the clock's publisher may be starting too.
_CHECKS_BEFORE_WARNING = 6
# Two clocks are compared only if they were read within so many seconds.
_LONGEST_READING = 0.05


class SteppedClock:
    """Reads a clock that may be set, and measures its steps against the steady clock."""

    def __init__(
        self, clock: Callable[[], float], steady: Callable[[], float] = time.monotonic
    ) -> None:
        self._clock, self._steady = clock, steady
        self._offset: float | None = None

    def read(self) -> tuple[float, float]:
        """Return the time, and the step since the last reading: 0 if none, negative if back."""
        while True:
            before, now = self._steady(), self._clock()
            if self._steady() - before <= _LONGEST_READING:
                break
        offset = now - before
        step = 0.0 if self._offset is None else offset - self._offset
        self._offset = offset
        return now, step if abs(step) >= LEAST_CLOCK_STEP else 0.0

    def forget(self) -> None:
        """Have the next reading show no step, after a time in which another clock was followed."""
        self._offset = None


class ClockMonitor:
    """Warns when a node follows simulated time, and that time stands still."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._nanoseconds = 0
        self._checks_without_time = 0

    def check(self) -> str:
        """Return the warning, or an empty string, and log it once. Call this once a second."""
        node, before = self._node, self._nanoseconds
        self._nanoseconds = node.get_clock().now().nanoseconds
        stands_still = node.get_parameter("use_sim_time").value and self._nanoseconds == before
        self._checks_without_time = self._checks_without_time + 1 if stands_still else 0
        if self._checks_without_time < _CHECKS_BEFORE_WARNING:
            return ""
        topic = node.resolve_topic_name(topics.CLOCK.name)
        cause = (
            f"{topic} is paused" if node.count_publishers(topic) else f"nothing publishes {topic}"
        )
        warning = f"use_sim_time is set, but {cause}, so time stands still"
        if self._checks_without_time == _CHECKS_BEFORE_WARNING:
            node.get_logger().warning(warning)
        return warning
