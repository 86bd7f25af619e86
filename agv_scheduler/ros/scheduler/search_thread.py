"""Runs one search at a time away from the executor."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from agv_scheduler.dispatch import Search
from agv_scheduler.ros.scheduler.executor_priority import RightOfWay
from agv_scheduler.search.replanning import SearchOutcome

_NICENESS = 10


def _give_way() -> None:
    """The search fills every core, and must leave one to the executor whenever that has work."""
    if sys.platform == "linux":  # elsewhere it would apply to the whole process
        os.nice(_NICENESS)


class SearchThread:
    """`on_done` is called on the search's thread; `take` then has the search's future."""

    def __init__(self, on_done: Callable[[], None], right_of_way: RightOfWay) -> None:
        self._right_of_way = right_of_way
        self._on_done = on_done
        self._pool = ThreadPoolExecutor(1, "search", initializer=_give_way)
        self._hurry = threading.Event()
        self._running: Future[SearchOutcome] | None = None

    def start(self, search: Search) -> None:
        self._hurry.clear()
        self._running = self._pool.submit(search.run, should_stop=self._should_stop)
        self._running.add_done_callback(lambda _: self._on_done())

    def hurry(self) -> None:
        """Have the search, if there is one, end now with its best plan so far."""
        self._hurry.set()

    def take(self) -> Future[SearchOutcome] | None:
        """The search that has ended, once."""
        if self._running is None or not self._running.done():
            return None
        ended, self._running = self._running, None
        return ended

    def close(self) -> None:
        self.hurry()
        self._pool.shutdown()

    def _should_stop(self) -> bool:
        self._right_of_way.give_way()
        return self._hurry.is_set()
