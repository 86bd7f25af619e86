"""How the command line talks to people, and how it takes Ctrl-C."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from agv_scheduler.phrases import OBJECTIVE_NAMES
from agv_scheduler.phrases import count as count

if TYPE_CHECKING:
    from agv_scheduler.choices import Objective
    from agv_scheduler.model import Plan, Problem
    from agv_scheduler.simulation import Replan

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
EXIT_READER_LEFT = 141

_FAULTS_SHOWN = 50
_CAUSES_SHOWN = 3
_PATIENCE_SECONDS = 2.0


def stream_beside(*outputs: str | None) -> TextIO:
    """Standard output, unless an output file goes there."""
    for output in outputs:
        if output is not None and output != os.devnull:
            with suppress(OSError):
                if os.path.samestat(Path(output).stat(), os.fstat(sys.stdout.fileno())):
                    return sys.stderr
    return sys.stdout


def summary(problem: Problem, plan: Plan) -> str:
    return (
        f"makespan {seconds(plan.makespan)}: {count(len(problem.jobs), 'job')}, "
        f"{count(len(plan.tasks) // 2, 'transport')}, {count(plan.shared_picks(), 'shared pick')}"
    )


def describe_value(objective: Objective, value: float, lower_bound: float | None = None) -> str:
    """The gap is a share of the value, so that it also has a meaning for a bound of 0."""
    text = f"{OBJECTIVE_NAMES[objective]} {seconds(value)}"
    if lower_bound is None:
        return text
    is_optimal = value - lower_bound <= 1e-6
    gap = "optimal" if is_optimal else f"gap {max(1 - lower_bound / value, 0.001):.1%}"
    return f"{text}, lower bound {seconds(lower_bound)}, {gap}"


def warn_of_deadlock(algorithm: str, when: str = "") -> None:
    warn(
        f"{algorithm} deadlocked{when}: none of its chromosomes could be carried out, "
        "so a plan that does not come from it took their place"
    )


def describe_replan(replan: Replan) -> str:
    details = [cause.detail for cause in replan.causes]
    if len(details) > _CAUSES_SHOWN:
        details[_CAUSES_SHOWN:] = [f"and {len(details) - _CAUSES_SHOWN} more"]
    outcome = f"{replan.outcome.value}, makespan {seconds(replan.makespan)}"
    return f"{seconds(replan.time):>10}  replan ({outcome}): {'; '.join(details)}"


def seconds(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".") + " s"


def report_faults(subject: str, faults: list[str]) -> int:
    if not faults:
        return 0
    shown = f", of which these are the first {_FAULTS_SHOWN}" if faults[_FAULTS_SHOWN:] else ""
    heading = f"{subject} has {count(len(faults), 'fault')}{shown}:"
    warn("\n  ".join([heading, *faults[:_FAULTS_SHOWN]]))
    return EXIT_FAILED


def warn(text: str) -> None:
    print(f"agv-scheduler: {text}", file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Shows each warning about an input file once, and without Python's file and line."""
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
    # Numba's compiler swallows or prints a KeyboardInterrupt, and there is nothing to keep yet.
    with suppress(OSError):
        os.write(2, b"agv-scheduler: interrupted\n")
    os._exit(EXIT_INTERRUPTED)


class StopRequest:
    """A Ctrl-C handler that asks for an orderly end. A double tap is still one request."""

    def __init__(self) -> None:
        self._made_at: float | None = None

    def is_made(self) -> bool:
        return self._made_at is not None

    def __call__(self, *_: object) -> None:
        if self._made_at is None:
            self._made_at = time.monotonic()
        elif time.monotonic() > self._made_at + _PATIENCE_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def on_interrupt(handler: Callable[[int, Any], object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
