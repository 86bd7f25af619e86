"""What the dispatcher needs of a journal."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

# Not at run time: reading a journal's history should not load Numba.
if TYPE_CHECKING:
    from agv_scheduler.dispatch.state.job import TrackedJob
    from agv_scheduler.dispatch.state.shop import TrackedShop
    from agv_scheduler.search.replanning import PlanOrder


class JournalError(Exception):
    """A journal cannot be read or written. The message names the journal and the cause."""

    def __init__(self, path: Path | None, cause: object) -> None:
        super().__init__(f"the journal {path or 'of finished jobs'}: {cause}")


class Restored(NamedTuple):
    """What a journal holds beside the shop's state. The defaults are those of a new journal."""

    plan_order: PlanOrder | None = None
    # Of the last write, on the shop's clock.
    time: float = 0.0


class Journal(Protocol):
    """Stores a tracked shop and its plan, so that they outlast the dispatcher."""

    def open(self, shop: TrackedShop) -> Restored:
        """Fill an empty shop with the stored state. Later calls of `save` store this shop.

        Raises JournalError if the journal cannot be used, and leaves it closed and as it was.
        """

    def save(self, plan_order: PlanOrder | None, now: float, changed_jobs: Iterable[str]) -> None:
        """Store all that has changed, and take the finished jobs out of the shop's memory.

        `changed_jobs` names those that have left the shop's own `changed_jobs` since the last
        call. Raises JournalError if nothing was stored; the next call then stores these changes.
        """

    def find_finished(self, job: str) -> TrackedJob | None:
        """Look up a job that `save` has taken out of memory. Raises JournalError if that fails."""

    def check_room(self) -> str | None:
        """Say why there is no room for new jobs; None if there is room."""

    def close(self) -> None:
        """Release the journal, without saving."""


class NoJournal:
    """A journal that stores nothing, so that finished jobs stay in the dispatcher's memory."""

    def open(self, shop: TrackedShop) -> Restored:
        return Restored()

    def save(self, plan_order: PlanOrder | None, now: float, changed_jobs: Iterable[str]) -> None:
        pass

    def find_finished(self, job: str) -> TrackedJob | None:
        return None

    def check_room(self) -> str | None:
        return None

    def close(self) -> None:
        pass
