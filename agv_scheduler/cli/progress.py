"""The progress bar of a long search."""

from __future__ import annotations

import argparse
import sys
import threading
import time
from typing import TYPE_CHECKING

from agv_scheduler.cli.summary import describe_value
from agv_scheduler.phrases import precise_seconds

if TYPE_CHECKING:
    from agv_scheduler.search import SearchProgress

_DELAY_SECONDS = 1.5
_REFRESH_SECONDS = 0.25


class ProgressBar:
    """Shows a search's best plan so far on a terminal, while its `with` block runs.

    The search appends its progress to `steps`. A thread keeps the bar moving between them.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.steps: list[SearchProgress] = []
        self._time_limit, self._objective = arguments.time_limit, arguments.objective
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._show, args=(time.monotonic(),), daemon=True)

    def __enter__(self) -> ProgressBar:
        if sys.stderr is not None and sys.stderr.isatty():
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join()

    def _show(self, began: float) -> None:
        if self._ended.wait(_DELAY_SECONDS):
            return
        from tqdm import tqdm

        limit = self._time_limit
        clock = "|{bar}| {n:.0f} of {total:.0f} s" if limit else "after {n:.0f} s"
        layout = f"{{desc}} {clock}; Ctrl-C keeps it"

        def seconds() -> float:
            return min(time.monotonic() - began, limit or float("inf"))

        with tqdm(
            desc=self._best(),
            total=limit,
            initial=seconds(),
            bar_format=layout,
            leave=False,
            dynamic_ncols=True,
        ) as bar:
            while not self._ended.wait(_REFRESH_SECONDS):
                bar.n = seconds()
                bar.set_description_str(self._best())

    def _best(self) -> str:
        if not self.steps:
            return "no plan yet"
        best = self.steps[-1]
        text = f"makespan {precise_seconds(best.makespan)}"
        if self._objective != "makespan":
            text = f"{describe_value(self._objective, best.value)}, {text}"
        return f"best {text}"
