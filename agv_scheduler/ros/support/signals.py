"""Handles Ctrl-C and SIGTERM in a thread of their own."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from agv_scheduler.ros.support.launcher import end_with_launch

_SIGNALS = {signal.SIGINT, signal.SIGTERM}


class StopSignals:
    """Calls `on_signal` from another thread on the first signal, or exits if that is None.

    A Python handler would have to wait for Numba's compiler, and then raise inside it. Make this
    before any other thread exists, since threads inherit which signals are blocked.

    The end of the launch that started this process counts as a signal.
    """

    def __init__(self) -> None:
        self.on_signal: Callable[[], None] | None = None
        self._received = False
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        threading.Thread(target=self._watch, name="signals", daemon=True).start()
        end_with_launch()

    @contextmanager
    def exiting_at_once(self) -> Iterator[None]:
        """Let a signal end the process at once, during work that cannot be asked to stop.

        That work must leave nothing to clean up.
        """
        previous, self.on_signal = self.on_signal, None
        if self._received:
            os._exit(0)
        try:
            yield
        finally:
            self.on_signal = previous

    def _watch(self) -> None:
        signal.sigwait(_SIGNALS)
        self._received = True
        if (on_signal := self.on_signal) is None:
            os._exit(0)
        on_signal()
