"""Keeps a fault that repeats from flooding the log."""

import time
from collections.abc import Callable

_QUIET_SECONDS = 10.0
# A sender that makes up ever new ids gets no more lines, or memory, than this.
_MOST_KEYS = 20


class Throttle:
    """Lets each key through once in a while. rclpy's own throttle knows only the calling line."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._quiet_until: dict[str, float] = {}

    def allows(self, key: str) -> bool:
        now = self._clock()
        self._quiet_until = {other: end for other, end in self._quiet_until.items() if end > now}
        if key in self._quiet_until or len(self._quiet_until) >= _MOST_KEYS:
            return False
        self._quiet_until[key] = now + _QUIET_SECONDS
        return True
