"""Lets rclpy's executor have the GIL and a core to itself between an event and its answer."""

import threading

# So that a steady stream of events cannot stop the other threads altogether.
_MAX_WAIT_SECONDS = 0.05


class ExecutorPriority:
    """Holds the background threads back while rclpy's executor is busy with an event."""

    def __init__(self) -> None:
        self._executor_is_idle = threading.Event()
        self._executor_is_idle.set()

    def acquire(self) -> None:
        """Mark the executor as busy. It never blocks, and one `release` ends any number of them."""
        self._executor_is_idle.clear()

    def release(self) -> None:
        """Mark the executor as idle, so that the background threads go on."""
        self._executor_is_idle.set()

    def yield_to_executor(self) -> None:
        """Wait briefly if the executor is busy. A background thread calls this often."""
        if not self._executor_is_idle.is_set():
            self._executor_is_idle.wait(_MAX_WAIT_SECONDS)
