"""Each kind of alarm is known to the ROS message and to the manual."""

import re
from pathlib import Path

import pytest

from agv_scheduler.dispatch.protocol.status import AlarmKind

ROOT = Path(__file__).parents[2]
MESSAGE, MANUAL = "msg/Alarm.msg", "docs/shop-floor.md"

each_kind = pytest.mark.parametrize("kind", [kind.name for kind in AlarmKind])


def message_constants():
    text = (ROOT / MESSAGE).read_text("utf-8")
    return {
        name: int(code) for name, code in re.findall(r"^uint8 KIND_(\w+) *= *(\d+)", text, re.M)
    }


@each_kind
def test_the_message_has_a_constant_of_its_own_for_the_kind(kind):
    constants = message_constants()
    line = f"uint8 KIND_{kind}={max(constants.values()) + 1}"
    assert kind in constants, f"add `{line}` to {MESSAGE}, and build the package again"
    sharing = [name for name, code in constants.items() if code == constants[kind]]
    assert sharing == [kind], f"{' and '.join(sharing)} have the same number in {MESSAGE}"


@each_kind
def test_the_manual_has_a_row_for_the_kind(kind):
    start = f"| `{kind}` |"
    has_row = any(it.startswith(start) for it in (ROOT / MANUAL).read_text("utf-8").splitlines())
    assert has_row, f"add `{start} meaning | what to do |` to the table of alarms in {MANUAL}"
