import pytest

from agv_scheduler import simulate
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.dispatch.state import shop
from support.small_shops import job, small_problem

STREAM = 70


def jobs_done_before_the_long_one(objective):
    """Short, urgent jobs keep the lathe busy, and a long one that nobody waits for comes early."""
    stream = [
        job(f"S{number}", {"lathe": 30}, release=30 * max(number - 4, 0), due=0, sink=None)
        for number in range(STREAM)
    ]
    long = job("long", {"lathe": 300}, release=30, sink=None)
    problem = small_problem(*stream, long, lathe={"queue": "any"})
    ends = simulate(problem, objective=objective, generation_limit=2, threads=1).trace.job_ends()
    return sum(end < ends["long"] for end in ends.values())


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_job_starves(objective):
    assert jobs_done_before_the_long_one(objective) <= shop.STARVATION_MARGIN + 15


def test_without_the_starvation_limit_that_job_would_starve(monkeypatch):
    monkeypatch.setattr(shop, "STARVATION_MARGIN", 10**6)
    assert jobs_done_before_the_long_one("tardiness") == STREAM
