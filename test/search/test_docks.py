"""Plans keep to a depot's docks, and know what a visit costs a dock on a network."""

import random
from itertools import pairwise

import pytest

from agv_scheduler import Problem, ShopState, VehicleState, check_plan, solve
from agv_scheduler.model.dock_visits import DockTimes, dock_times
from agv_scheduler.search import lower_bound
from benchmarks.random_shops import random_shop
from support.small_shops import job, small_problem
from support.vda5050_fleet import LANES, POINTS, loop_network, network, shop_data


def plan_of(problem, **options):
    plan = solve(problem, generation_limit=3, threads=1, **options).plan
    assert check_plan(problem, plan) == []
    return plan


def with_docks(problem, rng):
    stations = [
        {**it.model_dump(), "docks": rng.choice([1, 1, 2]) if it.depot else None}
        for it in problem.stations
    ]
    return Problem(**{**problem.model_dump(), "stations": stations})


@pytest.mark.parametrize(("docks", "makespan"), [(None, 20), (2, 20), (1, 25)])
def test_two_vehicles_take_turns_at_a_depot_with_one_dock(docks, makespan):
    jobs = (job(name, sink="yard") for name in "AB")
    problem = small_problem(*jobs, store={"docks": docks}, capacity=1, handling=5)
    assert plan_of(problem).makespan == makespan
    assert lower_bound(problem, ShopState(), "makespan") == makespan


def test_the_checker_refuses_more_transfers_than_docks():
    jobs = [job(name, sink="yard") for name in "AB"]
    plan = plan_of(small_problem(*jobs, capacity=1))
    narrow = small_problem(*jobs, capacity=1, yard={"docks": 1})
    [violation] = check_plan(narrow, plan)
    assert violation.rule == "dock"
    assert violation.message.startswith("the dock of 'yard' has room for 1, but")


@pytest.mark.parametrize("seed", range(40))
def test_plans_of_random_shops_keep_to_the_docks_and_to_the_bound(seed):
    rng = random.Random(seed)
    problem = with_docks(random_shop(rng), rng)
    objective = rng.choice(["makespan", "flow_time"])
    result = solve(problem, generation_limit=1, threads=1, objective=objective)
    assert check_plan(problem, result.plan) == []
    assert lower_bound(problem, ShopState(), objective) <= result.value + 1e-6


def test_a_spur_costs_its_way_out_its_way_in_and_a_lane_each():
    problem = Problem(**shop_data())
    assert dock_times(problem.network)["lathe"] == DockTimes(2 + 5 + 5 + 2, way_round=2 + 2 + 2 + 2)


def test_a_dock_on_a_loop_costs_two_lanes_and_making_way_costs_a_lap():
    problem = Problem(**shop_data(network=loop_network()))
    assert dock_times(problem.network)["lathe"] == DockTimes(5 + 5, way_round=40)


def test_vehicles_start_on_their_parking_places():
    assert plan_of(Problem(**shop_data(vehicles=1, jobs=1))).tasks[0].start == 2 + 5 + 2


def test_a_vehicle_sets_out_from_the_node_that_its_state_names():
    state = ShopState(vehicles={"v1": VehicleState(station="mill", node="a", free_at=1)})
    problem = Problem(**shop_data(vehicles=1, jobs=1))
    assert solve(problem, state=state, generation_limit=1).plan.tasks[0].start == 1 + 2


def test_another_vehicle_comes_onto_a_dock_only_after_the_changeover():
    problem = Problem(**shop_data(jobs=9))
    times, changes = dock_times(problem.network), 0
    tasks = sorted(plan_of(problem).tasks, key=lambda task: (task.station, task.start))
    for first, second in pairwise(tasks):
        if first.station == second.station and first.vehicle != second.vehicle:
            changes += 1
            assert second.start >= first.end + times[first.station].changeover
    assert changes


def test_a_second_dock_lets_two_vehicles_load_at_once():
    docks = {"store": ["store", "store2"], "lathe": "lathe", "mill": "mill"}
    layout = network(f"{LANES} a-store2", {**POINTS, "store2": (-4, 0)}, docks=docks)
    jobs = [job("A", {"lathe": 50}), job("B", {"mill": 50})]
    problem = Problem(**{**shop_data(vehicles=2, capacity=1, network=layout), "jobs": jobs})
    assert [task.start for task in plan_of(problem).tasks[:2]] == [9, 9]


def test_a_vehicle_drives_from_the_input_dock_to_the_output_dock():
    docks = {"store": "store", "lathe": {"drop": "lathe", "pick": "out"}, "mill": "mill"}
    layout = network(f"{LANES} d-out", {**POINTS, "out": (34, 0)}, docks=docks)
    problem = Problem(**{**shop_data(vehicles=1, network=layout), "jobs": [job("A", {"lathe": 1})]})
    _, drop, pick, _ = plan_of(problem).tasks
    assert pick.start - drop.end == 2 + 5 + 2
