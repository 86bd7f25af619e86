"""A grid of cells from either kind of file, and the faults that are found in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import NamedTuple, TypeAlias

from agv_scheduler.files.errors import ContentError, Finding, shorten
from agv_scheduler.files.findings import MAX_FINDINGS

MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CELLS = 10_000_000
TOO_LARGE = f"has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
# How many rows that are not empty are searched for the header.
HEADER_ROWS = 50


class Formatted(NamedTuple):
    """A number that its cell shows as a label, such as 7 as `007`."""

    value: float
    text: str


class Unreadable(NamedTuple):
    """A cell without a value, which is a fault only where its column is needed."""

    cause: str


Cell: TypeAlias = str | float | time | timedelta | date | Formatted | Unreadable
# How well a row serves as the header; 0 where it does not.
Rating: TypeAlias = Callable[[Sequence[Cell]], float]


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def column_letters(column: int) -> str:
    high, low = divmod(column, 26)
    return (column_letters(high - 1) if high else "") + chr(ord("A") + low)


@dataclass
class Sheet:
    """Rows may differ in length. A workbook's sheet has a `name`, and CSV has a `delimiter`."""

    rows: list[list[Cell]]
    lines: Sequence[int]
    name: str | None = None
    delimiter: str | None = None
    notes: list[Finding] = field(default_factory=list)
    faults: list[Finding] = field(default_factory=list)

    def header(self, rating: Rating) -> tuple[float, int]:
        """The best rating, and the first row that has it."""
        best, seen = (0.0, 0), 0
        for index, row in enumerate(self.rows):
            if all(map(is_empty, row)):
                continue
            if (rate := rating(row)) > best[0]:
                best = rate, index
            if (seen := seen + 1) == HEADER_ROWS:
                break
        return best

    def finding(
        self, cause: str, row: int | None = None, column: int | None = None, label: str = ""
    ) -> Finding:
        line = None if row is None else self.lines[row]
        place = [] if self.name is None else [f"sheet {shorten(self.name)!r}"]
        if column is not None:
            letters = column_letters(column)
            is_cell = self.name is not None and line is not None
            place.append(f"cell {letters}{line}" if is_cell else f"column {letters}")
        return Finding(cause, line, ", ".join(place) + (f" ({shorten(label)})" if label else ""))

    def note(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        if len(self.notes) < MAX_FINDINGS:
            self.notes.append(self.finding(cause, row, column))

    def fault(
        self, cause: str, row: int | None = None, column: int | None = None, label: str = ""
    ) -> None:
        """Record a fault, and give up once there are more than people will read."""
        self.faults.append(self.finding(cause, row, column, label))
        if len(self.faults) > MAX_FINDINGS:
            self.raise_faults()

    def refusal(self, cause: str, row: int | None = None) -> ContentError:
        return ContentError(*self.finding(cause, row))

    def raise_faults(self) -> None:
        shown = sorted(self.faults[:MAX_FINDINGS], key=lambda finding: finding.line or 0)
        if len(self.faults) > MAX_FINDINGS:
            shown.append(Finding(f"there are more errors than these {MAX_FINDINGS}"))
        if shown:
            raise ContentError.of(shown)
