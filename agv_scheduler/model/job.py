"""A job: one part and its route."""

from typing import Annotated

from pydantic import Field

from agv_scheduler.model.fields import (
    FIRST_DEPOT,
    Id,
    PositiveCount,
    Record,
    Seconds,
    Weight,
    at_most,
)
from agv_scheduler.model.limits import MAX_OPERATIONS


class Job(Record):
    """One part. Each operation maps the stations that can do it to its duration there.

    `source` and `sink` default to the plant's first depot. With `sink=None` the part leaves
    the shop when its last operation ends.
    """

    id: Id
    size: PositiveCount = 1
    release: Seconds = 0.0
    source: str = FIRST_DEPOT
    sink: str | None = FIRST_DEPOT
    due: Seconds | None = None
    priority: Weight = 1.0
    operations: Annotated[
        tuple[Annotated[dict[Id, Seconds], Field(min_length=1)], ...],
        at_most(MAX_OPERATIONS, "operations"),
    ]
