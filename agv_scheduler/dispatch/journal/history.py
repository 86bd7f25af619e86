"""The journal's finished jobs."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agv_scheduler.dispatch.journal.database import reading


class FinishedJob(NamedTuple):
    id: str
    outcome: str
    place: str
    released: float
    ended: float
    operations_done: int


def read_history(path: Path) -> Iterator[FinishedJob]:
    """In the order in which they ended."""
    with reading(path) as connection:
        columns = ", ".join(FinishedJob._fields)
        yield from map(
            FinishedJob._make, connection.execute(f"SELECT {columns} FROM history ORDER BY rowid")
        )
