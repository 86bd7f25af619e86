"""A process that runs one node, from start to exit code."""

import sys
import threading
from collections.abc import Callable
from typing import Protocol

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import get_logger
from rclpy.signals import SignalHandlerOptions

from agv_scheduler.files import InputError
from agv_scheduler.ros.support.parameters import ParameterError
from agv_scheduler.ros.support.signals import StopSignals

# rclpy gives these no public name.
RCLError = rclpy_implementation.RCLError
_BAD_ARGUMENTS = (
    RCLError,
    rclpy_implementation.RCLInvalidROSArgsError,
    rclpy_implementation.UnknownROSArgsError,
)


class Lifetime:
    """Lets a node, or another thread, end the process after the present callback."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.exit_code: int | None = None
        self._wake = wake
        self._lock = threading.Lock()

    def end(self, exit_code: int = 0) -> None:
        # Only the first call wakes: a later one may find the executor gone.
        with self._lock:
            if self.exit_code is None:
                self.exit_code = exit_code
                self._wake()


class RunnableNode(Protocol):
    def start(self) -> None: ...
    def stop(self) -> None: ...
    def destroy_node(self) -> object: ...


def run_node(name: str, make: Callable[[str, Lifetime], RunnableNode], signals: StopSignals) -> int:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except _BAD_ARGUMENTS as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    executor = SingleThreadedExecutor()
    # A task, since a bare wake() does not make spin_once return.
    lifetime = Lifetime(wake=lambda: executor.create_task(lambda: None))
    try:
        node = make(name, lifetime)
    except (InputError, ParameterError) as error:
        get_logger(name).fatal(str(error))
        lifetime.end(1)
    else:
        signals.on_signal = lifetime.end
        executor.add_node(node)
        try:
            node.start()
            while lifetime.exit_code is None:
                executor.spin_once()
        finally:
            lifetime.end(1)  # counts only after an exception
            node.stop()
            node.destroy_node()
    executor.shutdown()
    rclpy.shutdown()
    return lifetime.exit_code or 0
