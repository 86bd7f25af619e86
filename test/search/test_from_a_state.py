"""Planning a shop that is under way. Each drive takes 10 s, and each pick or drop 1 s."""

import pytest

from agv_scheduler import DeadlockError, Part, Problem, Run, ShopState, Task, solve
from support.small_shops import job, small_problem

NO_BUFFERS = {"input_capacity": 0, "output_capacity": 0}


def plan_from(problem, **state):
    return solve(problem, generation_limit=4, state=ShopState(**state)).plan


def actions(plan):
    return [(task.action, task.job, task.station) for task in plan.tasks]


def test_a_running_operation_ends_when_the_state_says():
    stations = {"lathe": {"machine": Part(job="J", operation=0, ready_at=130)}}
    plan = plan_from(small_problem(job("J", {"lathe": 50})), now=100, stations=stations)
    assert actions(plan) == [("pick", "J", "lathe"), ("drop", "J", "store")]
    assert (plan.operations[0].start, plan.makespan) == (80, 142)


def test_finished_jobs_are_left_out():
    problem = small_problem(job("J", {"lathe": 50}), job("K", {"mill": 5}))
    assert plan_from(problem, now=7, finished={"J"}).job_ends() == {"K": 7 + 29}


def test_a_part_on_board_is_dropped_by_its_own_vehicle():
    vehicles = {"b": {"station": "yard", "free_at": 20, "parts": [Part(job="J", operation=0)]}}
    plan = plan_from(small_problem(job("J", {"lathe": 5}, sink=None)), vehicles=vehicles)
    assert [(task.vehicle, task.start) for task in plan.tasks] == [("b", 30)]


def test_an_ordered_transfer_stays_though_another_vehicle_would_be_sooner():
    ordered = Task(vehicle="b", action="pick", job="J", station="store", start=40, end=41)
    vehicles = {"b": {"station": "store", "free_at": 41, "transfer": ordered}}
    plan = plan_from(small_problem(job("J", sink="yard")), vehicles=vehicles)
    assert plan.tasks[0] == ordered
    assert plan.makespan == 52


@pytest.mark.parametrize(("count", "stations"), [(1, ["lathe", "mill"]), (2, ["lathe", "lathe"])])
def test_a_run_that_a_station_was_told_stays(count, stations):
    problem = small_problem(job("J", {"lathe": 5}, {"lathe": 50, "mill": 5}))
    part = Part(job="J", operation=0, run=Run(operation_count=count))
    plan = plan_from(problem, stations={"lathe": {"input": [part]}})
    assert [operation.station for operation in plan.operations] == stations


def test_a_detour_does_not_beat_the_direct_drive():
    fields = small_problem(job("J", source="yard", sink="store")).model_dump()
    fields["travel_time"]["store"]["yard"] = 100
    problem = Problem(**{**fields, "vehicles": fields["vehicles"][:1]})
    vehicle = {"station": "lathe", "last_transfer_station": "store", "last_transfer_end": 0}
    assert plan_from(problem, now=10, vehicles={"a": vehicle}).tasks[0].start == 100


def crossed(capacity, **arguments):
    """Each machine holds a finished part that is bound for the other, and there is one vehicle."""
    jobs = job("J", {"lathe": 1}, {"mill": 1}), job("K", {"mill": 1}, {"lathe": 1})
    fields = small_problem(*jobs, lathe=NO_BUFFERS, mill=NO_BUFFERS, capacity=capacity).model_dump()
    stations = {
        "lathe": {"machine": Part(job="J", operation=0)},
        "mill": {"machine": Part(job="K", operation=0)},
    }
    problem = Problem(**{**fields, "vehicles": fields["vehicles"][:1]})
    return solve(problem, generation_limit=2, state=ShopState(stations=stations), **arguments)


def test_spare_room_on_a_vehicle_frees_two_stations_that_wait_for_each_other():
    assert [task.action for task in crossed(capacity=2).plan.tasks[:3]] == ["pick", "pick", "drop"]


@pytest.mark.parametrize(("algorithm", "deadlocked"), [("ga", True), ("mga", False)])
def test_a_paper_algorithm_says_when_all_its_chromosomes_deadlock(algorithm, deadlocked):
    result = crossed(capacity=2, algorithm=algorithm)
    assert (result.deadlocked, len(result.plan.tasks)) == (deadlocked, 8)


def test_a_deadlock_names_its_parts():
    with pytest.raises(DeadlockError, match=r"'J' \(machine 'lathe'\), 'K'") as caught:
        crossed(capacity=1)
    assert caught.value.jobs == ("J", "K")


def test_a_warm_start_takes_in_a_new_job_and_drops_a_finished_one():
    jobs = [job(name, {"lathe": 20}, {"mill": 20}) for name in "JKL"]
    old = solve(small_problem(*jobs[:2]), generation_limit=2).plan
    state = ShopState(finished={"J"})
    plan = solve(small_problem(*jobs), generation_limit=0, state=state, initial_plan=old).plan
    assert plan.job_ends().keys() == {"K", "L"}


J, K = Part(job="J", operation=0), Part(job="K", operation=0)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"stations": {"lath": {}}}, "did you mean 'lathe'"),
        ({"stations": {"store": {}}}, "a depot has no buffers"),
        ({"stations": {"lathe": {"input": [Part(job="X", operation=0)]}}}, "unknown job 'X'"),
        ({"stations": {"lathe": {"input": [J, K]}}}, "2 parts in 1 places"),
        ({"stations": {"lathe": {"input": [J], "machine": J}}}, "in another place"),
        ({"stations": {"lathe": {"input": [Part(job="J", operation=1)]}}}, "no operation 1"),
        ({"stations": {"mill": {"input": [J]}}}, "no operation 0 that 'mill' can do"),
        ({"stations": {"lathe": {"output": [J]}}}, "the only station for its operation 0"),
        ({"vehicles": {"a": {"station": "store", "parts": [J, K]}}}, "a load of 4"),
    ],
)
def test_an_impossible_state_is_refused(state, message):
    jobs = [job(name, {"lathe": 5}, size=2) for name in "JK"]
    with pytest.raises(ValueError, match=message):
        plan_from(small_problem(*jobs, lathe={"input_capacity": 1}), **state)
