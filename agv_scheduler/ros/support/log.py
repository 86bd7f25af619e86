"""A node's log, throttled so that a fault that repeats does not flood it."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from rclpy.node import Node
from rclpy.subscription import Subscription

from agv_scheduler.ros.conversions.fields import BadMessageError
from agv_scheduler.ros.topics import Topic

_THROTTLE_SECONDS = 10.0
# A sender that makes up ever new ids gets no more lines, or memory, than this.
_MAX_KEYS = 20

_Decoded = TypeVar("_Decoded")


class Throttle:
    """Lets each key through once in a while. rclpy's own throttle knows only the calling line."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._blocked_until: dict[str, float] = {}

    def allows(self, key: str) -> bool:
        """Say whether the key may pass now, and if so, block it for a while."""
        now = self._clock()
        self._blocked_until = {it: end for it, end in self._blocked_until.items() if end > now}
        if key in self._blocked_until or len(self._blocked_until) >= _MAX_KEYS:
            return False
        self._blocked_until[key] = now + _THROTTLE_SECONDS
        return True


class ThrottledLog:
    """Writes to a node's log once in a while for each key. The key defaults to the text."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._throttle = Throttle()

    def warning(self, text: str, key: str | None = None) -> None:
        """Log a warning, unless its key was logged lately."""
        if self._throttle.allows(text if key is None else key):
            self._logger.warning(text)

    def error(self, text: str, key: str | None = None) -> None:
        """Log an error, unless its key was logged lately."""
        if self._throttle.allows(text if key is None else key):
            self._logger.error(text)


def subscribe_decoded(
    node: Node,
    topic: Topic,
    read: Callable[[Any], _Decoded],
    callback: Callable[[_Decoded], None],
    log: ThrottledLog,
    on_error: Callable[[Any, BadMessageError], None] | None = None,
) -> Subscription:
    """Call back with what `read` makes of each message. A bad one is dropped with a warning.

    `on_error` then gets that message and its error.
    """

    def on_message(message: Any) -> None:
        try:
            decoded = read(message)
        except BadMessageError as error:
            log.warning(f"dropped a message on {topic.name}: {error}", key=topic.name)
            if on_error:
                on_error(message, error)
        else:
            callback(decoded)

    return topic.subscribe(node, on_message)
