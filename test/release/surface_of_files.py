"""Describes the keys of the files that users write, from their JSON Schemas."""

import json

from bridge_runs import fleet_file_schema
from command_line import run_command

from agv_scheduler import Plan, Scenario


def file_keys():
    schemas = {
        "plant": json.loads(run_command("schema")),
        "fleet": fleet_file_schema(),
        "scenario": Scenario.model_json_schema(),
        "plan": Plan.model_json_schema(),
    }
    return {name: _value(it, it["$defs"])["keys"] for name, it in schemas.items()}


def _value(schema, definitions):
    described = {"types": []}
    for option in _options(schema, definitions):
        types = option.get("type", [])
        described["types"] += [types] if isinstance(types, str) else types
        if "enum" in option:
            described["choices"] = described.get("choices", []) + option["enum"]
        if "default" in option:
            default = option["default"]
            described["default"] = default if isinstance(default, dict) else json.dumps(default)
        for key, member in option.get("properties", {}).items():
            entry = described.setdefault("keys", {})[key] = _value(member, definitions)
            if key in option.get("required", ()):
                entry["required"] = True
        for inner in (option.get("items"), option.get("additionalProperties")):
            if isinstance(inner, dict):
                described["each"] = _value(inner, definitions)
    return {**described, "types": sorted(set(described["types"]))}


def _options(schema, definitions):
    """The schema itself, and all that it refers to or offers as alternatives."""
    yield schema
    if "$ref" in schema:
        yield from _options(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    for keyword in ("anyOf", "oneOf", "allOf"):
        for option in schema.get(keyword, ()):
            yield from _options(option, definitions)
