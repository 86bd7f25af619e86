"""What the objectives prefer. Each drive takes 10 s, and each pick or drop 1 s."""

import math
from collections import Counter

import pytest

from agv_scheduler import Problem, check_plan, simulate, solve
from agv_scheduler.choices import OBJECTIVES
from support.driving import driving, needless_drive, spaced_jobs
from support.small_shops import job, small_problem

LIMITS = {"generation_limit": 3, "threads": 1}


def planned(problem, **options):
    return solve(problem, **LIMITS, **options).plan


def simulated(problem, **options):
    return simulate(problem, **LIMITS, **options).trace


both_ways = pytest.mark.parametrize("make", [planned, simulated])


def order_at(station, plan):
    operations = sorted(plan.operations, key=lambda it: it.start)
    return [it.job for it in operations if it.station == station]


@both_ways
@pytest.mark.parametrize(("due", "first"), [(None, "short0"), (5000, "short0"), (330, "long")])
def test_under_balanced_a_due_date_beats_flow_time(make, due, first):
    short = [job(f"short{number}", {"lathe": 30}) for number in range(4)]
    problem = small_problem(*short, job("long", {"lathe": 300}, due=due))
    order = order_at("lathe", make(problem, objective="balanced"))
    assert order.index("long") == (0 if first == "long" else 4)


@both_ways
@pytest.mark.parametrize(("priority", "position"), [(0, 2), (1, 1), (10, 0)])
def test_under_balanced_priority_counts_without_a_due_date(make, priority, position):
    jobs = job("short", {"lathe": 50}), job("long", {"lathe": 200})
    problem = small_problem(*jobs, job("J", {"lathe": 100}, priority=priority))
    assert order_at("lathe", make(problem, objective="balanced")).index("J") == position


@both_ways
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("due", "expected"), [(None, "CBA"), (330, "ACB")])
def test_equal_makespans_are_told_apart_by_tardiness_and_then_flow_time(make, seed, due, expected):
    jobs = job("A", {"lathe": 300}, due=due), job("B", {"lathe": 200}), job("C", {"lathe": 100})
    plan = make(small_problem(*jobs), objective="makespan", seed=seed)
    assert (plan.makespan, order_at("lathe", plan)) == (624, list(expected))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_plans_with_equal_ends_are_told_apart_by_driving(objective, seed):
    """The second part can ride along with the first, or follow in time on another trip."""
    jobs = [job(name, {"lathe": 100}, sink=None) for name in "JK"]
    problem = small_problem(*jobs, handling=0)
    plan = planned(problem, objective=objective, seed=seed)
    assert (plan.makespan, driving(problem, plan)) == (210, 10)


@both_ways
@pytest.mark.parametrize("weight", [0.1, 1_000_000])
def test_a_weight_for_driving_saves_the_trips_that_gain_no_time(make, weight):
    problem = needless_drive()
    plan = make(problem, driving_weight=weight)
    assert check_plan(problem, plan) == []
    assert (plan.makespan, driving(problem, plan)) == (3800, 200)


def test_the_value_counts_the_weighted_driving():
    result = solve(needless_drive(), driving_weight=0.5, **LIMITS)
    assert result.lower_bound <= result.value == 3800 + 0.5 * 200


@both_ways
@pytest.mark.parametrize("weight", [-1, 1_000_001, math.inf, math.nan])
def test_a_bad_weight_for_driving_is_refused(make, weight):
    with pytest.raises(ValueError, match="driving_weight"):
        make(needless_drive(), driving_weight=weight)


@both_ways
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_equal_plans_share_the_work(make, objective):
    problem = spaced_jobs()
    plan = make(problem, objective=objective)
    transfers = Counter(task.vehicle for task in plan.tasks)
    assert len(transfers) == 3 and max(transfers.values()) <= 2 * min(transfers.values())
    one_cart = Problem(**{**problem.model_dump(), "vehicles": problem.vehicles[:1]})
    alone = make(one_cart, objective=objective)
    assert plan.job_ends() == alone.job_ends()
    assert driving(problem, plan) == driving(one_cart, alone)
