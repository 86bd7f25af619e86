import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from agv_scheduler.files.schema import schema_text
from support.small_shops import job, small_problem

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads(schema_text())
PUBLISHED = json.loads((ROOT / "docs/plant.schema.json").read_text())
STARTER = (ROOT / "agv_scheduler/cli/starter/plant.yaml").read_text()


def schema_errors(data, schema=SCHEMA):
    Draft202012Validator.check_schema(schema)
    return [error.message for error in Draft202012Validator(schema).iter_errors(data)]


@pytest.mark.parametrize("schema", [SCHEMA, PUBLISHED], ids=["made", "published"])
def test_the_project_s_own_files_keep_the_schema(schema):
    shop = yaml.safe_load((ROOT / "config/five_station_shop.yaml").read_text())
    dumped = small_problem(job("a", {"lathe": 1}, sink=None)).model_dump(mode="json")
    assert [schema_errors(it, schema) for it in (yaml.safe_load(STARTER), shop, dumped)] == [
        [],
        [],
        [],
    ]


@pytest.mark.parametrize(
    "change",
    [
        {"travel_time": "travel.csv"},
        {"travel_time": {"file": "shop.xlsx", "sheet": "far", "time_unit": "min"}},
        {"vehicles": [{"id": 7, "load_time": "0:00:05"}]},
        {"network": {"lif": "layout.json"}},
        {"$schema": "plant.schema.json"},
    ],
)
def test_the_schema_allows_what_the_readers_add_to_the_model(change):
    assert schema_errors({**yaml.safe_load(STARTER), **change}) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("input_capacity: 1", "input_capcity: 1"),
        ("queue: any}", "queue: rack}"),
        ("unload_time: 5", "unload_time: -5"),
        ("unload_time: 5", "unload_time: soon"),
        ("{lathe: 30,", "{lathe: [30],"),
    ],
)
def test_the_schema_finds_a_mistake(old, new):
    assert len(schema_errors(yaml.safe_load(STARTER.replace(old, new)))) == 1


def test_the_published_schema_has_every_key():
    def keys(schema):
        models = {**schema["$defs"], "": schema}
        return {name: list(model.get("properties", ())) for name, model in models.items()}

    assert keys(PUBLISHED) == keys(SCHEMA), "run: agv-scheduler schema > docs/plant.schema.json"
