"""Plans with stops in storage. In the small shops each drive takes 10 s, and each transfer 1 s."""

import random
import runpy
from itertools import pairwise
from pathlib import Path

import pytest

from agv_scheduler import DeadlockError, Part, Problem, ShopState, Task, check_plan, solve
from agv_scheduler.choices import ALGORITHMS, OBJECTIVES
from benchmarks.random_shops import random_shop
from support.small_shops import job, small_problem

REFERENCE = Path(__file__).parents[3] / "shared" / "tools" / "check_plan.py"
NO_BUFFERS = {"input_capacity": 0, "output_capacity": 0}
LIMITS = {"generation_limit": 2, "threads": 1}


def with_storage(problem, rng):
    fields = problem.model_dump()
    depots = [it for it in fields["stations"] if it["depot"]]
    for depot in rng.sample(depots, rng.randint(1, len(depots))):
        depot["storage"] = rng.choice([1, 1, 2, 5])
    return Problem(**fields)


def random_result(seed, **options):
    rng = random.Random(seed)
    problem, objective = with_storage(random_shop(rng), rng), rng.choice(OBJECTIVES)
    return problem, objective, solve(problem, objective=objective, **LIMITS, **options)


@pytest.fixture(scope="module")
def random_results():
    return [random_result(seed) for seed in range(60)]


def stops(problem, plan):
    """The job and the depot of each stop in storage."""
    tasks = sorted(plan.tasks, key=lambda it: it.job)
    return [
        (drop.job, drop.station)
        for drop, pick in pairwise(tasks)
        if drop.job == pick.job and drop.action == "drop"
        if problem.stations_by_id[drop.station].depot
    ]


def one_vehicle(*jobs, storage, **plant):
    """Machines without buffers, one vehicle for one part, and storage at `yard`."""
    plant = {"lathe": NO_BUFFERS, "mill": NO_BUFFERS, "capacity": 1, **plant}
    fields = small_problem(*jobs, yard={"storage": storage}, **plant).model_dump()
    return Problem(**{**fields, "vehicles": fields["vehicles"][:1]})


def crossing_jobs(seconds=100):
    lathe, mill = {"lathe": seconds}, {"mill": seconds}
    return job("J", lathe, mill), job("K", mill, lathe)


def steps(plan):
    return [(task.action, task.job, task.station) for task in plan.tasks]


def test_random_plans_pass_the_checker_and_never_beat_the_bound(random_results):
    for problem, _, result in random_results:
        assert check_plan(problem, result.plan) == []
        assert result.lower_bound <= result.value + 1e-6
    assert sum(bool(stops(problem, it.plan)) for problem, _, it in random_results) >= 5


@pytest.mark.skipif(not REFERENCE.exists(), reason="the independent checker is not present")
def test_random_plans_pass_an_independent_checker(random_results):
    check = runpy.run_path(str(REFERENCE))["check"]
    for problem, _, result in random_results:
        described = problem.model_dump(mode="json")
        for station in described["stations"]:
            station["queue"] = station["queue"] or "any"
        assert not check(described, result.plan.model_dump(mode="json"))


def test_an_initial_plan_with_stops_is_never_made_worse(random_results):
    for problem, objective, first in random_results:
        if stops(problem, first.plan):
            again = solve(problem, generation_limit=0, objective=objective, initial_plan=first.plan)
            assert check_plan(problem, again.plan) == []
            assert again.value <= first.value + 1e-6


@pytest.mark.parametrize("algorithm", [it for it in ALGORITHMS if it != "hybrid"])
def test_the_papers_algorithms_plan_a_plant_with_storage(algorithm):
    for seed in range(8):
        problem, _, result = random_result(seed, algorithm=algorithm)
        assert check_plan(problem, result.plan) == []
        assert result.lower_bound <= result.value + 1e-6


def test_storage_lets_two_parts_change_machines():
    """Without it, they would deadlock if both were in the shop, so one waits for the other."""
    without = solve(one_vehicle(*crossing_jobs(1000), storage=0), **LIMITS).plan
    problem = one_vehicle(*crossing_jobs(1000), storage=1)
    plan = solve(problem, **LIMITS).plan
    assert check_plan(problem, plan) == [] and len(stops(problem, plan)) == 1
    assert plan.makespan < 2200 and without.makespan > 4000


def test_storage_that_gains_nothing_is_not_used():
    problem = one_vehicle(job("J", {"lathe": 100}, {"mill": 100}), storage=5)
    plan = solve(problem, **LIMITS).plan
    assert (plan.makespan, stops(problem, plan)) == (236, [])


def test_an_initial_plan_loses_its_stops_in_a_plant_without_storage():
    earlier = solve(one_vehicle(*crossing_jobs(), storage=1), **LIMITS).plan
    problem = one_vehicle(*crossing_jobs(), storage=0)
    assert check_plan(problem, earlier) != []
    assert check_plan(problem, solve(problem, initial_plan=earlier, **LIMITS).plan) == []


STORED = Part(job="J", operation=1, picked_at="lathe")
WAY_ON = [
    ("pick", "J", "yard"),
    ("drop", "J", "mill"),
    ("pick", "J", "mill"),
    ("drop", "J", "store"),
]


def plan_of_j(algorithm, **state):
    problem = one_vehicle(crossing_jobs()[0], storage=1)
    return solve(problem, algorithm=algorithm, state=ShopState(**state), **LIMITS).plan


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_stored_part_goes_on_from_its_depot(algorithm):
    plan = plan_of_j(algorithm, now=500, stations={"yard": {"output": [STORED]}})
    assert (steps(plan), plan.makespan) == (WAY_ON, 500 + 10 + 12 + 100 + 12)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_ordered_drop_into_storage_stays(algorithm):
    drop = Task(vehicle="a", action="drop", job="J", station="yard", start=40, end=41)
    vehicle = {"station": "yard", "free_at": 41, "parts": [STORED], "transfer": drop}
    plan = plan_of_j(algorithm, vehicles={"a": vehicle})
    assert (plan.tasks[0], steps(plan)[1:], plan.makespan) == (drop, WAY_ON, 41 + 12 + 100 + 12)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_ordered_pick_from_storage_stays(algorithm):
    pick = Task(vehicle="a", action="pick", job="J", station="yard", start=40, end=41)
    vehicle = {"station": "yard", "free_at": 41, "transfer": pick}
    plan = plan_of_j(algorithm, vehicles={"a": vehicle}, stations={"yard": {"output": [STORED]}})
    assert (plan.tasks[0], steps(plan), plan.makespan) == (pick, WAY_ON, 41 + 11 + 100 + 12)


def test_a_stored_part_counts_under_max_wip():
    problem = one_vehicle(crossing_jobs()[0], job("K", {"lathe": 5}), storage=1, max_wip=1)
    plan = solve(problem, state=ShopState(stations={"yard": {"output": [STORED]}}), **LIMITS).plan
    assert steps(plan)[:4] == WAY_ON


def test_more_stored_parts_than_places_are_refused():
    state = ShopState(stations={"yard": {"output": [STORED, Part(job="K", operation=1)]}})
    with pytest.raises(ValueError, match="2 parts in 1 places"):
        solve(one_vehicle(*crossing_jobs(), storage=1), state=state, **LIMITS)


CROSSED = {
    "lathe": {"machine": Part(job="J", operation=0)},
    "mill": {"machine": Part(job="K", operation=0)},
}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_storage_frees_two_stations_that_wait_for_each_other(algorithm):
    problem, state = one_vehicle(*crossing_jobs(), storage=1), ShopState(stations=CROSSED)
    plan = solve(problem, state=state, algorithm=algorithm, **LIMITS).plan
    assert len(stops(problem, plan)) == 1 and len(plan.tasks) == 10


def test_storage_frees_a_vehicle_whose_part_waits_for_the_machine_that_it_must_clear():
    problem = one_vehicle(job("J", {"lathe": 5}), job("K", {"lathe": 5}), storage=1)
    state = ShopState(
        stations={"lathe": CROSSED["lathe"]},
        vehicles={"a": {"station": "lathe", "parts": [Part(job="K", operation=0)]}},
    )
    plan = solve(problem, state=state, **LIMITS).plan
    assert steps(plan)[:2] == [("drop", "K", "yard"), ("pick", "J", "lathe")]


def test_storage_that_is_full_of_parts_that_wait_too_frees_nothing():
    problem = one_vehicle(*crossing_jobs(), job("L", {"lathe": 5}), storage=1)
    stations = {**CROSSED, "yard": {"output": [Part(job="L", operation=0)]}}
    with pytest.raises(DeadlockError):
        solve(problem, state=ShopState(stations=stations), **LIMITS)
