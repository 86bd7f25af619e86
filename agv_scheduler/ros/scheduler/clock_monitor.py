"""Notices simulated time that does not come, or stands still."""

from rclpy.node import Node

from agv_scheduler.ros import topics

# Discovery can take three seconds, and the clock's publisher may be starting too.
_CHECKS_BEFORE_WARNING = 6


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
