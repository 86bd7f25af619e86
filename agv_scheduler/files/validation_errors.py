"""Turns the model's validation errors into the words and places of the user's file."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import islice
from typing import Any, get_args
from unicodedata import is_normalized

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from agv_scheduler.files.document import Document
from agv_scheduler.files.errors import MAX_MESSAGES, InputMessage, first_errors, shorten
from agv_scheduler.files.time_strings import is_time, time_error
from agv_scheduler.model.fields import KeyPath, unknown_name

_ACCENTS = " (names that look alike differ if one has its accent as a separate character)"
_DECIMAL_COMMA = "if these digits follow a decimal comma, write a point: a comma ends a value here"
_NO_SPACE = "a colon needs a space after it"
_MAPPING = "should be a mapping of `key: value` pairs"
_EXPECTATIONS = {
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
    "dict_type": _MAPPING,
    "finite_number": "should be a finite number",
    "float_parsing": "should be a number such as 90 or 1.5",
    "float_type": "should be a number",
    "int_from_float": "should be a whole number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "model_type": _MAPPING,
    "string_type": "should be text",
    "tuple_type": "should be a list",
}


def explain_errors(
    error: ValidationError, model: type[BaseModel], document: Document
) -> list[InputMessage]:
    """Describe the first few of pydantic's errors, in the order of their lines."""
    causes = _causes(error.errors(include_url=False), model, document)
    return first_errors([document.message_at(*it) for it in islice(causes, MAX_MESSAGES + 1)])


def _causes(
    details: Iterable[ErrorDetails], model: type[BaseModel], document: Document
) -> Iterator[tuple[KeyPath, str]]:
    for detail in details:
        place, kind = detail["loc"], detail["type"]
        if kind == "extra_forbidden":
            cause = _unknown_key(str(place[-1]), _model_at(model, place[:-1]))
            if detail["input"] is None and _follows_a_comma(place, document):
                cause = f"unknown key; {_DECIMAL_COMMA}"
            elif detail["input"] is None and ":" in str(place[-1]):
                cause = f"unknown key; {_NO_SPACE}"
            yield place, cause
        elif kind == "missing":
            owner = _model_at(model, place[:-1])
            if missing := _missing_key(str(place[-1]), owner, document.value_at(place[:-1])):
                yield place[:-1], missing
        elif kind in ("too_short", "string_too_short"):
            # A list also counts as too short where its entries were refused.
            if not detail["input"]:
                is_key = place[-1] == "[key]"
                yield (place[:-1] if is_key else place), "should not be empty"
        elif kind == "shop_rule":
            yield place, detail["msg"] + ("" if is_normalized("NFC", detail["msg"]) else _ACCENTS)
        elif (
            kind == "float_parsing"
            and is_time(place)
            and (time_cause := time_error(detail["input"]))
        ):
            yield place, time_cause
        elif detail["input"] is None and _follows_a_comma(place, document):
            yield place, f"has no value; {_DECIMAL_COMMA}"
        elif detail["input"] is None and ":" in str(place[-1]):
            yield place, f"has no value; {_NO_SPACE}"
        elif kind in ("value_error", "number_type", "too_many"):
            yield place, _plain_message(detail)
        else:
            expectation = _EXPECTATIONS.get(kind) or _plain_message(detail)
            yield place, f"{expectation}, but is {_describe_value(detail['input'])}"


def _follows_a_comma(place: KeyPath, document: Document) -> bool:
    """Whether a key may be the digits after a decimal comma.

    In `{lathe: 70,5}`, YAML takes the 5 for another key.
    """
    return str(place[-1]).isdecimal() and isinstance(document.value_at(place[:-1]), dict)


def _plain_message(detail: ErrorDetails) -> str:
    return detail["msg"].removeprefix("Input ").removeprefix("Value error, ")


def _unknown_key(key: str, owner: type[BaseModel]) -> str:
    if _nearest(key, owner.model_fields):
        return unknown_name("key", shorten(key), owner.model_fields)
    return f"unknown key {shorten(key)!r}; the keys here are {', '.join(owner.model_fields)}"


def _missing_key(key: str, owner: type[BaseModel], given: Any) -> str | None:
    """The error text for a missing key; None if the error for its misspelling says enough."""
    fields = owner.model_fields
    unknown_keys = (name for name in islice(given or (), 100) if name not in fields)
    misspelt = next((name for name in unknown_keys if _nearest(name, fields) == key), None)
    if misspelt is None and key == "jobs":
        return "the key 'jobs' is missing; add it, or give a table of jobs after the plant"
    if misspelt is None:
        return f"the key {key!r} is missing"
    if owner.model_config.get("extra") == "forbid":
        return None
    return f"the key {key!r} is missing; is {shorten(misspelt)!r} a misspelling of it?"


def _nearest(key: str, known: Iterable[str]) -> str | None:
    return next(iter(get_close_matches(shorten(key).casefold(), list(known), n=1)), None)


def _model_at(model: type[BaseModel], place: KeyPath) -> type[BaseModel]:
    for step in place:
        if isinstance(step, str) and step in model.model_fields:
            model = _model_in(model.model_fields[step].annotation) or model
    return model


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if arguments := get_args(annotation):
        return next(filter(None, map(_model_in, arguments)), None)
    is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    return annotation if is_model else None


def _describe_value(value: Any) -> str:
    if value is None:
        return "empty or null"
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    if isinstance(value, bool):
        return str(value).lower()
    return shorten(repr(value))
