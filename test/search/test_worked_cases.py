"""Optima worked out from the rules. Each drive takes 10 s, and each pick or drop 1 s."""

import pytest

from agv_scheduler import Problem, check_plan, solve
from support.small_shops import job, small_problem


def alone(problem):
    return Problem(**{**problem.model_dump(), "vehicles": problem.vehicles[:1]})


def best(problem, **arguments):
    result = solve(problem, generation_limit=12, **arguments)
    assert check_plan(problem, result.plan) == []
    return result


def makespan(problem):
    return best(problem).plan.makespan


def test_a_shop_without_jobs_has_an_empty_plan():
    plan = best(small_problem()).plan
    assert (plan.makespan, plan.tasks, plan.operations) == (0, (), ())


def test_one_job_takes_two_legs_and_its_operation():
    assert makespan(small_problem(job("J", {"lathe": 30}))) == 12 + 30 + 12


def test_a_job_without_a_sink_ends_with_its_operation():
    assert makespan(small_problem(job("J", {"lathe": 30}, sink=None))) == 12 + 30


def test_a_job_waits_for_its_release():
    assert makespan(small_problem(job("J", {"lathe": 30}, release=100))) == 154


def test_a_job_without_operations_is_one_leg():
    assert makespan(small_problem(job("J", sink="yard"))) == 12


@pytest.mark.parametrize(("size", "expected"), [(1, 2 + 10 + 2), (2, 12 + 10 + 12)])
def test_small_parts_share_a_trip_and_large_ones_cannot(size, expected):
    jobs = [job(name, sink="yard", size=size) for name in "JK"]
    assert makespan(alone(small_problem(*jobs))) == expected


def test_only_the_large_vehicle_of_a_mixed_fleet_takes_a_large_part():
    fields = small_problem(job("J", {"lathe": 5}, size=2)).model_dump()
    fleet = [{"id": "small"}, {"id": "large", "capacity": 2, "start": "yard"}]
    plan = best(Problem(**{**fields, "vehicles": fleet})).plan
    assert {task.vehicle for task in plan.tasks} == {"large"}
    assert plan.makespan == 10 + 10 + 5 + 10


def test_a_dock_takes_one_transfer_at_a_time():
    jobs = [job(name, {"lathe": 0}, size=2, sink=None) for name in "JK"]
    assert makespan(small_problem(*jobs, handling=4)) == 4 + 10 + 4 + 4


@pytest.mark.parametrize(("capacity", "expected"), [(1, 12 + 30 + 30), (0, 12 + 30 + 1 + 30)])
def test_without_an_input_buffer_the_drop_waits_for_the_machine(capacity, expected):
    jobs = [job(name, {"lathe": 30}, sink=None) for name in "JK"]
    assert makespan(small_problem(*jobs, lathe={"input_capacity": capacity})) == expected


@pytest.mark.parametrize(("capacity", "expected"), [(1, 12 + 60 + 12), (0, 12 + 61 + 12)])
def test_without_an_output_buffer_the_machine_waits_for_the_pick(capacity, expected):
    jobs = [job(name, {"lathe": 30}) for name in "JK"]
    assert makespan(small_problem(*jobs, lathe={"output_capacity": capacity})) == expected


def test_two_operations_at_one_station_need_no_transport():
    plan = best(small_problem(job("J", {"lathe": 5}, {"lathe": 7}))).plan
    assert (len(plan.tasks), plan.makespan) == (4, 12 + 12 + 12)


def test_a_slower_station_is_chosen_to_save_a_leg():
    problem = small_problem(job("J", {"lathe": 5}, {"lathe": 9, "mill": 1}, sink=None))
    assert makespan(problem) == 12 + 5 + 9


def test_alternative_stations_share_the_work():
    jobs = [job(name, {"lathe": 50, "mill": 55}, sink=None) for name in "JK"]
    assert makespan(small_problem(*jobs)) == 12 + 55


@pytest.mark.parametrize(
    ("queue", "expected"), [("any", 42 + 5 + 12 + 100), ("fifo", 12 + 60 + 117)]
)
def test_at_a_rack_a_part_can_wait_between_two_operations(queue, expected):
    long = job("long", {"lathe": 30}, {"lathe": 30}, sink=None, due=42 + 5 + 30, priority=100)
    urgent = job("urgent", {"lathe": 5}, {"mill": 100}, release=25, sink=None, due=0)
    plan = best(small_problem(long, urgent, lathe={"queue": queue}), objective="tardiness").plan
    assert plan.makespan == expected


@pytest.mark.parametrize(("queue", "first"), [("any", "long"), ("fifo", "short")])
def test_a_fifo_depot_hands_out_parts_as_listed(queue, first):
    jobs = job("short", {"mill": 1}, size=2), job("long", {"lathe": 100}, size=2)
    assert best(alone(small_problem(*jobs, store={"queue": queue}))).plan.tasks[0].job == first


@pytest.mark.parametrize(("max_wip", "expected"), [(None, 54), (1, 2 * 54)])
def test_the_wip_limit_holds_the_next_job_back(max_wip, expected):
    jobs = job("J", {"lathe": 30}), job("K", {"mill": 30})
    assert makespan(small_problem(*jobs, max_wip=max_wip)) == expected


def test_opposite_routes_without_buffers_take_turns():
    none = {"input_capacity": 0, "output_capacity": 0}
    jobs = job("J", {"lathe": 30}, {"mill": 30}), job("K", {"mill": 30}, {"lathe": 30})
    one_job = 3 * 12 + 60
    assert makespan(alone(small_problem(*jobs, lathe=none, mill=none, capacity=1))) == 2 * one_job


def test_flow_time_puts_the_short_job_first():
    jobs = job("long", {"lathe": 100}, sink=None), job("short", {"lathe": 10}, sink=None)
    assert best(small_problem(*jobs), objective="flow_time").value == (22 + 122) / 2


@pytest.mark.parametrize(("priority", "expected"), [(1, 10), (20, 100)])
def test_tardiness_weighs_lateness_by_priority(priority, expected):
    long = job("long", {"lathe": 100}, sink=None, due=112, priority=priority)
    short = job("short", {"lathe": 10}, sink=None, due=22)
    assert best(small_problem(long, short), objective="tardiness").value == expected
