"""Timers that have the executor call back: periodically, after a delay, or after a burst."""

import math
import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

from agv_scheduler.ros.conversions.fields import NANOSECONDS

# How long a steady stream of messages may put off the answer to the first of them.
_MAX_BURST_SECONDS = 0.03
# Keeps a timer's period within 64 bits of nanoseconds. Its callback sets it anew.
_MAX_DELAY_SECONDS = 1e6


def steady_clock() -> Clock:
    """Return a wall clock, which runs on whatever simulated time does."""
    return Clock(clock_type=ClockType.STEADY_TIME)


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """Create a periodic timer on the steady clock."""
    return node.create_timer(period, callback, clock=steady_clock())


class OneShotTimer:
    """A timer that calls back once each time that it is set."""

    def __init__(self, node: Node, clock: Clock, callback: Callable[[], None]) -> None:
        self._callback = callback
        self.timer = node.create_timer(1.0, self._on_timer, clock=clock)
        self.timer.cancel()

    def set(self, delay: float | None) -> None:
        """Call back after `delay` seconds, or never if it is None. It replaces an earlier delay."""
        if delay is None:
            self.timer.cancel()
        else:
            delay = min(delay, _MAX_DELAY_SECONDS)
            self.timer.timer_period_ns = max(math.ceil(delay * NANOSECONDS), 1)
            self.timer.reset()

    def _on_timer(self) -> None:
        self.timer.cancel()
        self._callback()


class Debouncer:
    """Calls back once for many requests, as soon as no further one is queued.

    In each round the executor takes one message from every subscription, and then runs the guard
    conditions. So a round without a request shows that the queues are empty.
    """

    def __init__(self, node: Node, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._deadline: float | None = None
        self._requested_again = False
        self.guard = node.create_guard_condition(self._end_round)

    def request(self) -> None:
        """Ask for the callback, which comes once the present burst of requests has ended."""
        if self._deadline is None:
            self._deadline = time.monotonic() + _MAX_BURST_SECONDS
            self.guard.trigger()
        else:
            self._requested_again = True

    def _end_round(self) -> None:
        if self._deadline is None:
            return
        burst_continues, self._requested_again = self._requested_again, False
        if burst_continues and time.monotonic() < self._deadline:
            self.guard.trigger()
        else:
            self._deadline = None
            self._callback()
