"""Field types and error helpers that all model classes share."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from agv_scheduler.model.limits import MAX_ID_LENGTH

# Stands for "the plant's first depot" until a plant fills it in. No id is empty.
FIRST_DEPOT = ""

# Sums of such times still resolve a millisecond, and clock times fit until the year 2286.
MAX_SECONDS = 1e10
# Counts and sizes travel as 32-bit integers.
MAX_COUNT = 2**31 - 1
# Each may cost a search for the nearest name.
MOST_FAULTS = 100


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise PydanticCustomError("number_type", "Input should be a number, not true or false")
    return value


_NotBoolean = BeforeValidator(_refuse_boolean)

Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Seconds = Annotated[float, Field(ge=0, le=MAX_SECONDS, allow_inf_nan=False), _NotBoolean]
Weight = Annotated[float, Field(ge=0, allow_inf_nan=False), _NotBoolean]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT), _NotBoolean]
PositiveCount = Annotated[int, Field(ge=1, le=MAX_COUNT), _NotBoolean]


def at_most(limit: int, noun: str) -> BeforeValidator:
    """Refuses a list that is too long before any of its items is looked at."""

    def check(items: Any) -> Any:
        if isinstance(items, list | tuple) and len(items) > limit:
            cause = f"{len(items):,} {noun} are more than the limit of {limit:,}"
            raise PydanticCustomError("too_many", "{cause}", {"cause": cause})
        return items

    return BeforeValidator(check)


class Record(BaseModel):
    """An immutable value that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class Fault(NamedTuple):
    """Something wrong in the input, and the keys that lead to it."""

    place: tuple[str | int, ...]
    cause: str

    def under(self, *parents: str | int) -> "Fault":
        return Fault((*parents, *self.place), self.cause)


def refuse(title: str, faults: Iterable[Fault]) -> None:
    """Raise the faults, if any, as pydantic raises its own: each with its place."""
    errors = [
        InitErrorDetails(
            type=PydanticCustomError("shop_rule", "{cause}", {"cause": fault.cause}),
            loc=fault.place,
            input=None,
        )
        for fault in islice(faults, MOST_FAULTS)
    ]
    if errors:
        raise ValidationError.from_exception_data(title, errors, hide_input=True)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and offer the nearest known one."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    hint = f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return f"unknown {kind} {name!r}{hint}"


def repeated_ids(key: str, ids: Iterable[str]) -> Iterator[Fault]:
    seen: set[str] = set()
    for index, name in enumerate(ids):
        if name in seen:
            yield Fault((key, index, "id"), f"the id {name!r} is used twice")
        seen.add(name)


def describe_errors(error: ValidationError) -> str:
    """One line with the place and the cause of each fault."""
    return "; ".join(
        f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" if fault["loc"] else fault["msg"]
        for fault in error.errors()
    )
