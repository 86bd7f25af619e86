"""Parses JSON. The standard parser keeps no positions, so lines are looked up only for errors."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from agv_scheduler.files.document import (
    MAX_DEPTH,
    TOO_DEEP,
    Document,
    ListLimits,
    child,
    repeated_key,
    too_long,
)
from agv_scheduler.files.errors import ContentError, shorten
from agv_scheduler.files.text import line_at
from agv_scheduler.model.fields import KeyPath

_PUNCTUATION = re.compile(r"[\s,:]*")


class _RepeatingObject(dict[str, Any]):
    """An object in whose text some key stands twice."""


def parse_json(text: str, list_limits: ListLimits | None = None) -> Document:
    """Parse JSON. Bad syntax, a repeated key, deep nesting or a long list is a ContentError."""
    try:
        data = json.loads(text, object_pairs_hook=_build_object)
    except json.JSONDecodeError as error:
        raise ContentError(_syntax_cause(error), error.lineno) from None
    except RecursionError:
        raise ContentError(TOO_DEEP) from None
    except ValueError:
        raise ContentError("a number has too many digits") from None
    for (key, depth), limit in (list_limits or {}).items():
        if depth == 2 and isinstance(items := child(data, key), list) and len(items) > limit:
            raise ContentError(too_long(limit), place=key)
    document = Document(data, partial(_line_of, text))
    if isinstance(data, dict | list):
        _check_structure(text, document, data, ())
    return document


def _build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    built = dict(pairs)
    return built if len(built) == len(pairs) else _RepeatingObject(built)


def _syntax_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest:
        return "not valid JSON: the file ends too early"
    if rest.startswith(("//", "/*", "#")):
        cause = "JSON has no comments; remove it, or use YAML"
    elif before.endswith(",") and rest[0] in "]}":
        cause = f"a comma stands before the closing {rest[0]}"
    else:
        found = shorten(rest.partition("\n")[0][:20])
        cause = f"{error.msg.removesuffix(' at')} at `{found}`"
    return f"not valid JSON at column {error.colno}: {cause}"


def _check_structure(text: str, document: Document, value: Any, place: KeyPath) -> None:
    if len(place) >= MAX_DEPTH:
        raise ContentError(TOO_DEEP)
    if isinstance(value, _RepeatingObject):
        first_seen: dict[str | int, int] = {}
        for key, position, _ in _members(text, _locate(text, place)[1]):
            if first_seen.setdefault(key, position) != position:
                cause = repeated_key(str(key), line_at(text, first_seen[key]))
                raise ContentError(cause, line_at(text, position), document.name_of(place))
    for step, member in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(member, dict | list):
            _check_structure(text, document, member, (*place, step))


def _line_of(text: str, place: KeyPath) -> int | None:
    return line_at(text, _locate(text, place)[0]) if place else None


def _locate(text: str, place: KeyPath) -> tuple[int, int]:
    """Where the member at `place`, or else the nearest one around it, and its value begin."""
    member = value = _skip_punctuation(text, 0)
    for step in place:
        found = next((entry for entry in _members(text, value) if entry[0] == step), None)
        if found is None:
            break
        _, member, value = found
    return member, value


def _members(text: str, start: int) -> Iterator[tuple[str | int, int, int]]:
    """The key or index, start and value's start of each member of the valid value at `start`."""
    if text[start] not in "{[":
        return
    decode = json.JSONDecoder().raw_decode
    position, index = _skip_punctuation(text, start + 1), 0
    while text[position] not in "}]":
        key, value = index, position
        if text[start] == "{":
            key, end = decode(text, position)
            value = _skip_punctuation(text, end)
        yield key, position, value
        position, index = _skip_punctuation(text, decode(text, value)[1]), index + 1


def _skip_punctuation(text: str, position: int) -> int:
    match = _PUNCTUATION.match(text, position)
    return match.end() if match else position
