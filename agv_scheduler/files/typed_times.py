"""Times such as `1:30:00`, `1.5 min` and `2,5` in JSON and YAML, where the model takes seconds."""

from typing import Any

from pydantic import ValidationError

from agv_scheduler.files.document import Document, Place, child
from agv_scheduler.files.values import ValueReader

_MORE_THAN_ARE_SHOWN = 100
_TIME_KEYS = ("release", "due", "load_time", "unload_time")


def convert_times(error: ValidationError, data: dict[str, Any]) -> bool:
    """Put seconds in the place of the times that the model refused; whether there were any."""
    has_changed, wrong = False, 0
    document, reader = Document(data, lambda _: None), ValueReader()
    for fault in error.errors(include_url=False):
        place = fault["loc"]
        if fault["type"] != "float_parsing" or not is_time(place):
            continue
        owner = document.value_at(place[:-1])
        try:
            # An alias may have been converted at its anchor.
            if isinstance(text := child(owner, place[-1]), str):
                owner[place[-1]], has_changed = reader.seconds(text), True
        except ValueError:
            if (wrong := wrong + 1) == _MORE_THAN_ARE_SHOWN:
                break
    return has_changed


def is_time(place: Place) -> bool:
    match place:
        case ("travel_time", _, _) | ("jobs", _, "operations", _, _):
            return True
        case ("faults", _, "at" | "duration") | ("messages", "delay"):
            return True
        case ("jobs" | "vehicles", _, key):
            return key in _TIME_KEYS
    return False


def why_no_time(text: str) -> str | None:
    try:
        ValueReader().seconds(text)
    except ValueError as error:
        return str(error)
    return None
