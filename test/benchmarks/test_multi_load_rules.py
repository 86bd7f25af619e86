import random
from statistics import mean

import pytest

from agv_scheduler import Problem, check_plan
from benchmarks.arrivals import with_arrivals
from benchmarks.peers import avoidance
from benchmarks.peers.avoidance import first_visit
from benchmarks.peers.dispatch_rules import run_rule
from benchmarks.peers.fleet_avoidance import FleetAvoidance, Transfer
from benchmarks.peers.multi_load_rules import MULTI_LOAD_RULES, run_multi_load_rule
from benchmarks.plain_shops import plain_shop
from support.random_shops import random_shop
from support.small_shops import BARE, alone, job, small_problem

THERE, BACK = [{"lathe": 1}, {"mill": 1}], [{"mill": 1}, {"lathe": 1}]
each_rule = pytest.mark.parametrize("rule", MULTI_LOAD_RULES)


def tight_shop(rng):
    """A random shop with little room in any buffer, and all its jobs there at the start."""
    shop = random_shop(rng, most_jobs=16).model_dump()
    for station in shop["stations"]:
        if not station["depot"]:
            station.update(input_capacity=rng.randint(0, 1), output_capacity=rng.randint(0, 1))
    jobs = [{**it, "release": 0} for it in shop["jobs"]]
    return Problem(**{**shop, "max_wip": None, "jobs": jobs})


def starts(trace, action, station):
    return {it.job: it.start for it in trace.tasks if (it.action, it.station) == (action, station)}


@each_rule
def test_random_shops_run_to_the_end_by_the_rules(rule):
    for seed in range(40):
        problem = random_shop(random.Random(f"{rule} {seed}"), most_jobs=12)
        assert check_plan(problem, run_multi_load_rule(problem, rule)) == [], seed


@each_rule
@pytest.mark.parametrize("dead_ends", [0, 100])
def test_tight_shops_never_deadlock_however_soon_the_search_gives_up(rule, dead_ends, monkeypatch):
    monkeypatch.setattr(avoidance, "_MOST_DEAD_ENDS", dead_ends)
    for seed in range(20):
        problem = tight_shop(random.Random(f"{rule} {dead_ends} {seed}"))
        assert check_plan(problem, run_multi_load_rule(problem, rule)) == [], seed


@each_rule
def test_spare_room_is_filled(rule):
    problem = alone(small_problem(*(job(name, {"lathe": 50}, due=200) for name in "xy")))
    assert starts(run_multi_load_rule(problem, rule), "pick", "store") == {"x": 0, "y": 1}


@each_rule
def test_a_part_is_not_picked_long_before_its_machine_has_a_place(rule):
    problem = small_problem(
        job("x", {"lathe": 1000}), job("y", {"lathe": 5}, release=20), lathe=BARE
    )
    assert starts(run_multi_load_rule(problem, rule), "pick", "store")["y"] > 900


@each_rule
def test_a_vehicle_waits_for_new_jobs_and_is_still_in_time_for_a_finished_part(rule):
    problem = alone(small_problem(job("x", {"lathe": 500}), job("y", {"mill": 900}, release=100)))
    trace = run_multi_load_rule(problem, rule)
    assert starts(trace, "pick", "store")["y"] == 100
    assert starts(trace, "pick", "lathe") == {"x": 12 + 500}


@pytest.mark.parametrize("rule", ["earliest-due-date", "greedy-due"])
@pytest.mark.parametrize("urgent", [{"due": 50}, {"due": 100, "priority": 2}])
def test_the_part_that_is_due_first_or_matters_more_goes_first(rule, urgent):
    jobs = job("x", {"lathe": 50}, due=100), job("y", {"mill": 50}, **urgent)
    assert run_multi_load_rule(alone(small_problem(*jobs, capacity=1)), rule).tasks[0].job == "y"


@pytest.mark.parametrize(("rule", "second"), [("greedy", "short"), ("earliest-due-date", "due")])
def test_a_rack_takes_its_parts_in_the_order_of_the_rule(rule, second):
    problem = small_problem(
        job("first", {"lathe": 200}),
        job("long", {"lathe": 60}, release=20, due=900),
        job("due", {"lathe": 50}, release=40, due=300),
        job("short", {"lathe": 10}, release=60, due=800),
        lathe={"queue": "any"},
    )
    assert run_multi_load_rule(problem, rule).operations[1].job == second


def test_the_greedy_rule_beats_the_single_load_rule_in_a_multi_load_shop():
    problem = with_arrivals(plain_shop("plain-choice"), 20, 130, random.Random(0))
    greedy, nearest = (
        mean(trace.job_ends()[it.id] - it.release for it in problem.jobs)
        for trace in (run_multi_load_rule(problem, "greedy"), run_rule(problem, "nearest-vehicle"))
    )
    assert greedy < 0.8 * nearest


@pytest.mark.parametrize(("capacity", "is_safe"), [(1, False), (2, True)])
def test_parts_may_face_each_other_only_if_a_vehicle_can_swap_them(capacity, is_safe):
    jobs = job("x", *THERE), job("y", *BACK)
    problem = alone(small_problem(*jobs, lathe=BARE, mill=BARE, capacity=capacity))
    guard = FleetAvoidance(problem.plant)
    x, y = (first_visit(problem, it) for it in problem.jobs)
    assert guard.try_transfer(Transfer("a", x))
    assert guard.try_transfer(Transfer("a", x, x.onward[0]))
    assert guard.try_transfer(Transfer("a", y)) == is_safe
    assert guard.loads["a"] == ([y] if is_safe else [])
