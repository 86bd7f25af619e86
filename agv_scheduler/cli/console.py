"""The command line's exit codes, its warnings on standard error, and its handling of Ctrl-C."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from agv_scheduler.phrases import count

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141

_ERRORS_SHOWN = 50
# A second Ctrl-C within this time counts as part of the first.
_DOUBLE_TAP_SECONDS = 2.0


def text_stream(*outputs: str | None) -> TextIO:
    """The stream for a command's text: standard output, unless an output file goes there."""
    for output in outputs:
        if output is not None and output != os.devnull:
            with suppress(OSError):
                if os.path.samestat(Path(output).stat(), os.fstat(sys.stdout.fileno())):
                    return sys.stderr
    return sys.stdout


def report_errors(subject: str, errors: list[str]) -> int:
    """Print what is wrong with a plan or a run, if anything, and return the exit code."""
    if not errors:
        return 0
    shown = f", of which these are the first {_ERRORS_SHOWN}" if errors[_ERRORS_SHOWN:] else ""
    heading = f"{subject} has {count(len(errors), 'fault')}{shown}:"
    warn("\n  ".join([heading, *errors[:_ERRORS_SHOWN]]))
    return EXIT_FAILED


def warn(text: str) -> None:
    """Print a message on standard error, after the program's name."""
    print(f"agv-scheduler: {text}", file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning about an input file once, and without Python's file and line."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if category.__name__ != "InputWarning":
            show_other(message, category, *rest, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", module=r"agv_scheduler\.files")
        warnings.showwarning = show
        yield


def quit_at_once(*_: object) -> None:
    """A Ctrl-C handler that ends the process without raising an exception."""
    # Numba's compiler swallows or prints a KeyboardInterrupt, and there is nothing to keep yet.
    with suppress(OSError):
        os.write(2, b"agv-scheduler: interrupted\n")
    os._exit(EXIT_INTERRUPTED)


class StopRequest:
    """A Ctrl-C handler that asks for an orderly end. A double tap is still one request."""

    def __init__(self) -> None:
        self._made_at: float | None = None

    def is_made(self) -> bool:
        """Whether Ctrl-C has been pressed."""
        return self._made_at is not None

    def __call__(self, *_: object) -> None:
        if self._made_at is None:
            self._made_at = time.monotonic()
        elif time.monotonic() > self._made_at + _DOUBLE_TAP_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def on_interrupt(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """Let `handler` take Ctrl-C within the block. Only the main thread can, so others skip this."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
