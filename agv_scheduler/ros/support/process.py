"""Runs one node as a process, from its start to its exit code."""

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
from agv_scheduler.ros.support.transport import without_shared_memory

# rclpy gives these no public name.
RCLError = rclpy_implementation.RCLError
_BAD_ARGUMENTS = (
    RCLError,
    rclpy_implementation.RCLInvalidROSArgsError,
    rclpy_implementation.UnknownROSArgsError,
)


class ExitRequest:
    """Lets a node, or another thread, end the process after the present callback."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.exit_code: int | None = None
        self._wake = wake
        self._lock = threading.Lock()

    def set(self, exit_code: int = 0) -> None:
        """Ask the process to exit with this code. Only the first request counts."""
        # Only the first call wakes: a later one may find the executor gone.
        with self._lock:
            if self.exit_code is None:
                self.exit_code = exit_code
                self._wake()


class RunnableNode(Protocol):
    """What `run_node` needs of a node."""

    def start(self) -> None:
        """Begin the node's work, just before the executor spins."""

    def stop(self) -> None:
        """End the node's work, also after an exception."""

    def destroy_node(self) -> object:
        """Free the node's ROS entities, as rclpy's `Node` does."""


def run_node(
    name: str, make_node: Callable[[str, ExitRequest], RunnableNode], signals: StopSignals
) -> int:
    """Start ROS, spin a node until an exit is requested, and return the exit code.

    A bad argument, parameter or file is reported, and gives the code 1.
    """
    with without_shared_memory():
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except _BAD_ARGUMENTS as error:
            print(f"{name}: {error}", file=sys.stderr)
            return 1
        executor = SingleThreadedExecutor()
        # A task, since a bare wake() does not make spin_once return.
        exit_request = ExitRequest(wake=lambda: executor.create_task(lambda: None))
        node = None
        try:
            node = make_node(name, exit_request)
        except (InputError, ParameterError, RCLError) as error:
            get_logger(name).fatal(str(error))
            exit_request.set(1)
    if node is not None:
        signals.on_signal = exit_request.set
        executor.add_node(node)
        try:
            node.start()
            while exit_request.exit_code is None:
                executor.spin_once()
        finally:
            exit_request.set(1)  # counts only after an exception
            node.stop()
            node.destroy_node()
    executor.shutdown()
    rclpy.shutdown()
    return exit_request.exit_code or 0
