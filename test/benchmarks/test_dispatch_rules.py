import random

import pytest

from agv_scheduler import check_plan
from benchmarks.peers import avoidance
from benchmarks.peers.avoidance import Avoidance, first_visit
from benchmarks.peers.dispatch_rules import RULES, run_rule
from support.random_shops import random_shop
from support.shared_problems import best_known_problems
from support.small_shops import BARE, alone, job, small_problem

each_rule = pytest.mark.parametrize("rule", RULES)


def picks(trace):
    return [(task.job, task.station) for task in trace.tasks if task.action == "pick"]


@each_rule
@pytest.mark.parametrize("dead_ends", [0, 100])
def test_random_shops_run_to_the_end_by_the_rules(rule, dead_ends, monkeypatch):
    monkeypatch.setattr(avoidance, "_MOST_DEAD_ENDS", dead_ends)
    for seed in range(60):
        problem = random_shop(random.Random(seed), most_jobs=12)
        trace = run_rule(problem, rule)
        assert (check_plan(problem, trace), trace.shared_picks()) == ([], 0), seed


@each_rule
def test_the_benchmark_problems_run_to_the_end_by_the_rules(rule):
    for problem, _ in best_known_problems():
        if len(problem.jobs) <= 40:
            assert check_plan(problem, run_rule(problem, rule)) == [], problem.name


@pytest.mark.parametrize(
    ("rule", "second"), [("first-come", ("y", "store")), ("nearest-vehicle", ("x", "lathe"))]
)
def test_one_rule_serves_the_oldest_call_and_the_other_the_nearest(rule, second):
    problem = alone(small_problem(job("x", {"lathe": 0}), job("y", {"mill": 5})))
    assert picks(run_rule(problem, rule))[1] == second


def admits_both(first, second, **limits):
    problem = small_problem(job("x", *first), job("y", *second), lathe=limits, mill=limits)
    guard = Avoidance(problem.plant)
    starts = [first_visit(problem, it) for it in problem.jobs]
    return all(guard.try_move(start, start.onward[0]) for start in starts)


def test_only_a_move_that_must_end_in_deadlock_is_refused():
    there, back = [{"lathe": 1}, {"mill": 1}], [{"mill": 1}, {"lathe": 1}]
    assert not admits_both(there, back, **BARE)
    assert admits_both(there, [{"mill": 1}], **BARE)
    # One free place is enough for the two to pass each other.
    assert admits_both(there, back, input_capacity=1, output_capacity=0)
