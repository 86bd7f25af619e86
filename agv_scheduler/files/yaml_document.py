"""Parses YAML, building the values from the events of PyYAML's parser.

PyYAML's own loaders would turn the ids `007` and `NO` into 7 and False, let a repeated key win
silently, and follow any nesting. Here all but null stays text, for the model to convert.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from typing import Any

import yaml

from agv_scheduler.files.document import (
    MAX_DEPTH,
    TOO_DEEP,
    Document,
    ListLimits,
    repeated_key,
    too_long,
)
from agv_scheduler.files.errors import ContentError, shorten
from agv_scheduler.files.text import line_at
from agv_scheduler.model.fields import KeyPath

MAX_ALIASED_VALUES = 2_000_000

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_CORE = "tag:yaml.org,2002:"
_CORE_TYPES = ("str", "int", "float", "bool", "null", "map", "seq")
_TAGS = {None, "!", *(_CORE + name for name in _CORE_TYPES)}
# Spaces and punctuation from web pages and East Asian keyboards, which YAML takes for letters.
_LOOK_ALIKES = re.compile("[\u00a0\u3000\uff0c\uff1a]")
_END_EVENTS = (yaml.MappingEndEvent, yaml.SequenceEndEvent)


class _Mapping(dict[str, Any]):
    """A YAML mapping that knows the line of each key."""

    __slots__ = ("lines",)
    lines: dict[str, int]


class _Sequence(list[Any]):
    """A YAML list that knows the line of each entry."""

    __slots__ = ("lines",)
    lines: list[int]


def parse_yaml(text: str, list_limits: ListLimits | None = None) -> Document:
    """Parse YAML, or raise a ContentError. The work ends as soon as a list exceeds its limit."""
    if unprintable := yaml.reader.Reader.NON_PRINTABLE.search(text):
        cause = f"not valid YAML: it has the control character {unprintable.group()!r}"
        raise ContentError(cause, line_at(text, unprintable.start()))
    try:
        data = _YamlLoader(yaml.parse(text, _PARSER), list_limits or {}).load()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(text, error) from None
    except (ValueError, OverflowError):
        raise ContentError("not valid YAML: a % or \\ escape stands for no character") from None
    return Document(data, partial(_line_of, data))


class _YamlLoader:
    """Builds values from the parser's events, within limits on nesting, lists and aliases."""

    def __init__(self, events: Iterator[Any], list_limits: ListLimits) -> None:
        self._events = events
        self._list_limits = list_limits
        self._top_key = ""
        # Each anchor's value, and how many values that holds with its aliases written out.
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliased_values = 0

    def load(self) -> Any:
        """Build the file's only document; None if there is none."""
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if data is not None and value is not None:
                    raise ContentError("a second YAML document begins here", _line(event))
                data = value if data is None else data
        return data

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._aliased(event)
        if event.tag not in _TAGS:
            tag = shorten(event.tag.replace(_CORE, "!!"))
            raise ContentError(f"the tag {tag} is not supported; put text in quotes", _line(event))
        values_before = self._values
        self._values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_null = (_is_plain(event) and event.value in _NULLS) or event.tag == _CORE + "null"
            value = None if is_null else event.value
        elif depth >= MAX_DEPTH:
            raise ContentError(TOO_DEEP, _line(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - values_before
        return value

    def _aliased(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            cause = f"the alias *{shorten(event.anchor)} has no complete anchor before it"
            raise ContentError(cause, _line(event))
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased_values += size
        if self._aliased_values > MAX_ALIASED_VALUES:
            cause = f"aliases expand to more than {MAX_ALIASED_VALUES:,} values"
            raise ContentError(cause, _line(event))
        return value

    def _sequence(self, depth: int) -> _Sequence:
        sequence = _Sequence()
        sequence.lines = []
        limit = self._list_limits.get((self._top_key, depth))
        while not isinstance(event := next(self._events), _END_EVENTS):
            if len(sequence) == limit:
                raise ContentError(too_long(len(sequence)), _line(event), self._top_key)
            sequence.append(self._value(event, depth))
            sequence.lines.append(_line(event))
        return sequence

    def _mapping(self, depth: int) -> _Mapping:
        mapping = _Mapping()
        mapping.lines = {}
        merged: list[_Mapping] = []
        while not isinstance(event := next(self._events), _END_EVENTS):
            key, line = self._key(event, depth), _line(event)
            if key in mapping.lines:
                raise ContentError(repeated_key(key, mapping.lines[key]), line)
            mapping.lines[key] = line
            if depth == 1:
                self._top_key = key
            value = self._value(next(self._events), depth)
            if key == "<<" and _is_plain(event):
                merged = value if isinstance(value, list) else [value]
                if not all(isinstance(source, _Mapping) for source in merged):
                    raise ContentError("<< takes a mapping, or a list of mappings", line)
            else:
                mapping[key] = value
        for source in merged:
            for key, value in source.items():
                mapping.setdefault(key, value)
                mapping.lines.setdefault(key, source.lines[key])
        return mapping

    def _key(self, event: Any, depth: int) -> str:
        key = self._value(event, depth)
        if isinstance(event, yaml.ScalarEvent):
            return event.value
        if not isinstance(key, str):
            raise ContentError("a key must be a name, not a list or a mapping", _line(event))
        return key


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style and event.tag is None


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _line_of(value: Any, place: KeyPath) -> int | None:
    line = None
    for step in place:
        try:
            line, value = value.lines[step], value[step]
        except (AttributeError, LookupError, TypeError):
            break
    return line


def _syntax_error(text: str, error: yaml.MarkedYAMLError) -> ContentError:
    mark, context = error.problem_mark, error.context_mark
    cause = f"not valid YAML: {error.problem}"
    if error.context and context:
        cause += f" ({error.context} from line {context.line + 1})"
    if mark is None:
        return ContentError(cause)
    lines = text.split("\n")
    line = min(mark.line, len(lines) - 1)
    if found := lines[line][mark.column : mark.column + 20].strip():
        cause += f" at {found!r}"
    if lines[line].lstrip(" ").startswith("\t"):
        cause = "not valid YAML: the line is indented with a tab; use spaces"
    elif odd := _LOOK_ALIKES.search("".join(lines[max(line - 1, 0) : line + 2])):
        cause += f"; a {unicodedata.name(odd.group()).lower()} stands on or beside this line"
    return ContentError(cause, line + 1)
