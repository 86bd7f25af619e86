"""Runs one search at a time, off the executor's thread."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from agv_scheduler.dispatch import Search
from agv_scheduler.ros.scheduler.executor_priority import ExecutorPriority
from agv_scheduler.search.replanning import SearchOutcome

_NICENESS = 10


def _lower_priority() -> None:
    """Lower this thread's priority. The search fills every core, and the executor needs one."""
    if sys.platform == "linux":  # elsewhere it would apply to the whole process
        os.nice(_NICENESS)


class SearchThread:
    """Runs searches in a background thread, and calls `on_done` there when one has ended."""

    def __init__(self, on_done: Callable[[], None], executor_priority: ExecutorPriority) -> None:
        self._executor_priority = executor_priority
        self._on_done = on_done
        self._pool = ThreadPoolExecutor(1, "search", initializer=_lower_priority)
        self._stop_requested = threading.Event()
        self._running: Future[SearchOutcome] | None = None

    def start(self, search: Search) -> None:
        """Start a search. The one before must have been taken with `take_finished`."""
        self._stop_requested.clear()
        self._running = self._pool.submit(search.run, should_stop=self._should_stop)
        self._running.add_done_callback(lambda _: self._on_done())

    def request_stop(self) -> None:
        """Have the search, if there is one, end now with its best plan so far."""
        self._stop_requested.set()

    def take_finished(self) -> Future[SearchOutcome] | None:
        """Return the future of the search that has ended, once; None while there is none."""
        if self._running is None or not self._running.done():
            return None
        ended, self._running = self._running, None
        return ended

    def close(self) -> None:
        """Stop the search, and wait for the thread to end."""
        self.request_stop()
        self._pool.shutdown()

    def _should_stop(self) -> bool:
        self._executor_priority.yield_to_executor()
        return self._stop_requested.is_set()
