"""Compares today's surface with a release's. Both are nested dicts.

Nothing released may go or change, and anything may be added, with three refinements: a list is a
set of choices that may grow, nothing may become `required`, and a message gets no new field.
"""

import json

_MESSAGE_PARTS = ("message fields", "request fields", "response fields")


def breaking_changes(released, today, path):
    """A sentence for each change that could break a program written against the release."""
    place = " > ".join(path)
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from breaking_changes(value, today[key], (*path, key))
            elif not _is_required({key: value}):
                yield f"{place} > {key}: is gone"
        for key in (key for key in today if key not in released):
            if path[-1] in _MESSAGE_PARTS:
                yield f"{place} > {key}: is new, and a released message keeps its fields"
            elif _is_required(today[key]):
                yield f"{place} > {key}: is new and required"
        if _is_required(today) and not _is_required(released):
            yield f"{place}: is now required"
    elif isinstance(released, list) and isinstance(today, list):
        yield from (f"{place}: {choice!r} is gone" for choice in released if choice not in today)
    elif json.dumps(released) != json.dumps(today):  # as text, since 1 == 1.0 == True
        yield f"{place}: was {released!r}, and is now {today!r}"


def _is_required(entry):
    return isinstance(entry, dict) and entry.get("required") is True
