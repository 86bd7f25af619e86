import json
from pathlib import Path

import pytest
import surface
from surface_changes import breaking_changes

SNAPSHOTS = sorted(Path(__file__).parent.glob("data/*/surface.json"))
PARTS = [
    pytest.param(part, marks=pytest.mark.needs_ros) if surface.needs_ros(part) else part
    for part in surface.PARTS
]
# The one exception: the node runs a shop that never stops, for which a makespan is the wrong aim.
# A program that wants the earlier plans sets `objective` to `makespan`.
NEW_DEFAULT_OBJECTIVE = (
    "nodes > scheduler > parameters > objective > default: was 'makespan', and is now 'balanced'"
)


@pytest.mark.parametrize("part", PARTS)
def test_all_that_was_released_is_still_there(part):
    today = surface.describe(part)
    assert SNAPSHOTS
    for snapshot in SNAPSHOTS:
        released = json.loads(snapshot.read_text("utf-8"))[part]
        found = breaking_changes(released, today, (part,))
        if changes := [change for change in found if change != NEW_DEFAULT_OBJECTIVE]:
            heading = f"This breaks programs written against {snapshot.parent.name}:"
            pytest.fail("\n  ".join([heading, *changes]), pytrace=False)


@pytest.mark.parametrize(
    ("released", "today", "expected"),
    [
        ({}, {"seed": {"default": "0"}}, None),
        ({}, {"new_function": {"parameters": {"path": {"required": True}}}}, None),
        ({"choices": ["a"]}, {"choices": ["b", "a"]}, None),
        ({"seed": {"required": True}}, {"seed": {"default": "0"}}, None),
        ({"seed": {"default": "0"}}, {}, "seed: is gone"),
        ({"seed": {"required": True}}, {}, "seed: is gone"),
        ({"seed": {"default": 1}}, {"seed": {"default": 1.0}}, "was 1, and is now 1.0"),
        ({"seed": {}}, {"seed": {"required": True}}, "seed: is now required"),
        ({}, {"seed": {"required": True}}, "seed: is new and required"),
        ({"choices": ["a", "b"]}, {"choices": ["a"]}, "choices: 'b' is gone"),
        ({"message fields": {}}, {"message fields": {"x": "1. bool"}}, "keeps its fields"),
    ],
)
def test_only_harmless_additions_pass(released, today, expected):
    changes = list(breaking_changes(released, today, ("part",)))
    if expected is None:
        assert changes == []
    else:
        [change] = changes
        assert change.endswith(expected)
