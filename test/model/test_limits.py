import pytest
from pydantic import ValidationError

from agv_scheduler import Job, Problem
from agv_scheduler.model import limits
from support.small_shops import small_problem


@pytest.mark.parametrize(
    ("key", "limit"),
    [
        ("stations", limits.MAX_STATIONS),
        ("vehicles", limits.MAX_VEHICLES),
        ("jobs", limits.MAX_JOBS),
    ],
)
def test_a_list_past_its_limit_is_refused_before_its_items_are_looked_at(key, limit):
    with pytest.raises(ValidationError) as refused:
        Problem(**{**small_problem().model_dump(), key: [None] * (limit + 1)})
    [detail] = refused.value.errors()
    assert detail["msg"] == f"{limit + 1:,} {key} are more than the limit of {limit:,}"


def test_a_job_may_reach_its_limits_and_not_pass_them():
    name, route = "x" * limits.MAX_ID_LENGTH, [{"lathe": 1}] * limits.MAX_OPERATIONS
    assert Job(id=name, operations=route).id == name
    with pytest.raises(ValidationError, match="at most 256 characters"):
        Job(id=name + "x", operations=route)
    with pytest.raises(ValidationError, match="1,001 operations are more than the limit"):
        Job(id=name, operations=[*route, {"lathe": 1}])
