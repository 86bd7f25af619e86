"""The options that settle what a file leaves open."""

from datetime import datetime
from typing import Literal

from pydantic import field_validator

from agv_scheduler.model.fields import Record

ClockFormat = Literal["h:mm", "m:ss"]
DateOrder = Literal["dmy", "mdy"]


def text_encoding(name: str) -> str:
    """Return the name if Python knows it as a text encoding, or raise a ValueError."""
    try:
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is no known encoding, such as gbk or cp1252") from None
    return name


class TableOptions(Record):
    """The options for reading any table. None leaves the choice to the file's content."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    time_unit: Literal["s", "min", "h"] | None = None
    clock: ClockFormat | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        return None if name is None else text_encoding(name)

    def as_written(self, option: str, value: str) -> str:
        """Write an option as its user has to, for advice in a message: `--time-unit min`."""
        return f"--{option.replace('_', '-')} {value}"


class JobsOptions(TableOptions):
    """The options for reading a table of jobs, which may have dates."""

    # The moment of time 0. Without a time zone, it is local.
    start: datetime | None = None
    date_order: DateOrder | None = None
    # For a running shop, `8:00:00` may mean this morning or eight hours from now.
    clock_may_be_time_of_day: bool = False


class MatrixFile(TableOptions):
    """A plant's `travel_time` that names a file. Nodes have no flags, so the options stand here."""

    file: str

    def as_written(self, option: str, value: str) -> str:
        """Write an option as it stands in a plant file."""
        return f"`travel_time: {{file: ..., {option}: {value}}}`"
