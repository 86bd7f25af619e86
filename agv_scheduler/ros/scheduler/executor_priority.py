"""Lets the executor have the GIL and a core to itself between an event and its answer."""

import threading

# So that a steady stream of events cannot stop the other threads altogether.
_LONGEST_WAIT_SECONDS = 0.05


class RightOfWay:
    def __init__(self) -> None:
        self._is_free = threading.Event()
        self._is_free.set()

    def take(self) -> None:
        self._is_free.clear()

    def release(self) -> None:
        self._is_free.set()

    def give_way(self) -> None:
        """For other threads to call often."""
        if not self._is_free.is_set():
            self._is_free.wait(_LONGEST_WAIT_SECONDS)
