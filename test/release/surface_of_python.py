"""Describes the names in `agv_scheduler.__all__`, without the modules that define them."""

import dataclasses
import enum
import inspect
import typing
from functools import cached_property

from pydantic import BaseModel

import agv_scheduler


def python_names():
    exported = {name: getattr(agv_scheduler, name) for name in sorted(agv_scheduler.__all__)}
    return {
        name: _class(it) if inspect.isclass(it) else {"parameters": _parameters(it)}
        for name, it in exported.items()
    }


def _class(cls):
    bases = [it.__name__ for it in cls.__mro__[1:-1] if _is_public(it)]
    own = [it for it in reversed(cls.__mro__) if _is_ours(it)]
    fields = _fields(cls)
    members = {
        name: _member(cls, name, member)
        for base in own
        for name, member in vars(base).items()
        if not name.startswith(("_", "model_")) and name not in fields
    }
    description = {"bases": bases, "fields": fields, "members": dict(sorted(members.items()))}
    if not fields and inspect.isfunction(cls.__init__):
        description["parameters"] = _parameters(cls)
    return description


def _is_ours(cls):
    return inspect.isclass(cls) and cls.__module__.startswith("agv_scheduler")


def _is_public(cls):
    if _is_ours(cls):
        return cls.__name__ in agv_scheduler.__all__
    return cls.__module__ == "builtins" or cls is BaseModel


def _fields(cls):
    if issubclass(cls, BaseModel):
        return {
            name: {"required": True}
            if field.is_required()
            else {"default": _value(field.get_default(call_default_factory=True))}
            for name, field in cls.model_fields.items()
        }
    if not (dataclasses.is_dataclass(cls) or issubclass(cls, tuple)):
        return {}
    fields = _parameters(cls)
    for name, hint in typing.get_type_hints(cls).items():
        if name in fields and (held := _unexported_record(hint)):
            fields[name]["holds"] = held
    return fields


def _unexported_record(hint):
    """A program reads the records in a result, such as its replans, without naming their class."""
    if not _is_ours(hint):
        return next(filter(None, map(_unexported_record, typing.get_args(hint))), None)
    if issubclass(hint, enum.Enum):
        return {member.name: member.value for member in hint}
    if _is_public(hint):
        return None
    return {name: field.get("holds", "value") for name, field in _fields(hint).items()}


def _member(cls, name, member):
    if isinstance(member, property | cached_property):
        return "property"
    if inspect.isroutine(method := getattr(cls, name)):
        return {"parameters": _parameters(method)}
    return "attribute"


def _parameters(function):
    parameters = (it for it in inspect.signature(function).parameters.values() if it.name != "self")
    described = {}
    for position, parameter in enumerate(parameters, 1):
        entry = described[parameter.name] = {"kind": parameter.kind.description}
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            entry["position"] = position
        if parameter.default is not parameter.empty:
            entry["default"] = _value(parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            entry["required"] = True
    return described


def _value(default):
    if isinstance(default, BaseModel):
        return {name: _value(value) for name, value in default}
    return "a function" if callable(default) else repr(default)
