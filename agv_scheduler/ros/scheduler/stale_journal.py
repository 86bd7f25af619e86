"""Marks the journal of a scheduler that gave way, since the other one may do its open jobs."""

import os
from contextlib import suppress
from pathlib import Path

from agv_scheduler.dispatch.journal.interface import JournalError
from agv_scheduler.files.atomic import sync_name


def mark_as_stale(journal: Path, cause: str) -> None:
    """Leave a file beside the journal that keeps it from being resumed. Raises OSError."""
    mark = _mark_of(journal.resolve())
    with mark.open("w", encoding="utf-8") as file:
        file.write(f"{cause}\n")
        file.flush()
        os.fsync(file.fileno())
    sync_name(mark)


def refuse_if_stale(journal: Path, open_jobs: int) -> None:
    """Raise a JournalError if the journal is marked. Without open jobs, the mark is removed."""
    # An earlier release left the mark beside a symbolic link, and not beside its target.
    for mark in (_mark_of(journal.resolve()), _mark_of(journal)):
        if mark.exists():
            _refuse_or_unmark(journal, mark, open_jobs)


def _refuse_or_unmark(journal: Path, mark: Path, open_jobs: int) -> None:
    if not open_jobs:
        with suppress(OSError):
            mark.unlink()
        return
    cause = "its scheduler gave way to another"
    with suppress(OSError):
        cause = mark.read_text(encoding="utf-8", errors="replace").strip() or cause
    raise JournalError(
        journal,
        f"its {open_jobs} open job(s) may have been done since {cause}; use that scheduler's "
        f"journal or a new one; or, if none of their parts has moved, delete {mark}",
    )


def _mark_of(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}.stale")
