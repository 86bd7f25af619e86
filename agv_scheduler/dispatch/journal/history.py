"""Reads a journal's finished jobs, also while a scheduler has it open."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agv_scheduler.dispatch.journal.database import reading


class FinishedJob(NamedTuple):
    """A job that has ended. The fields are the headings of the `history` command's table."""

    id: str
    outcome: str
    place: str
    released: float
    ended: float
    operations_done: int


def read_history(path: Path) -> Iterator[FinishedJob]:
    """Yield the finished jobs in the order in which they ended. Raises JournalError."""
    query = (
        "SELECT id, outcome, place, released, ended, operations_done FROM history ORDER BY rowid"
    )
    with reading(path) as connection:
        yield from map(FinishedJob._make, connection.execute(query))
