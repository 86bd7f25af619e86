import pytest

from agv_scheduler import solve
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.search.cost import DEADLOCK_COST, OBJECTIVE_FUNCTIONS, Cost
from support.small_shops import job, small_problem

TIE_BREAKS = ("tardiness", "weighted_flow_time", "driving", "task_end_sum")


def cost(**terms):
    return Cost(**dict.fromkeys(Cost._fields, 0) | terms)


def test_each_objective_has_its_function():
    assert OBJECTIVE_FUNCTIONS.keys() == set(OBJECTIVES)


def test_an_overrun_deadline_outweighs_any_value():
    on_time = cost(overrun=0, value=900, task_end_sum=900)
    assert on_time.improves_on(cost(overrun=1, value=10, task_end_sum=10))
    assert on_time.improves_on(DEADLOCK_COST)


@pytest.mark.parametrize("term", TIE_BREAKS)
def test_a_tie_break_outweighs_those_after_it_but_is_no_improvement(term):
    lesser_terms = dict.fromkeys(TIE_BREAKS[TIE_BREAKS.index(term) + 1 :], 1000)
    sooner, later = cost(value=50, **{term: 80}, **lesser_terms), cost(value=50, **{term: 90})
    assert sooner < later
    assert not sooner.improves_on(later)


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("makespan", 154),
        ("flow_time", 54),
        ("tardiness", 3 * 14),
        ("balanced", 10 * 14 + 54 + 154 / 20),
    ],
)
def test_the_value_of_one_job_that_takes_54_seconds(objective, value):
    problem = small_problem(job("J", {"lathe": 30}, release=100, due=140, priority=3))
    assert solve(problem, generation_limit=0, objective=objective).value == pytest.approx(value)
