"""A job that needs nothing slow or broken does not wait for what is."""

import pytest

from agv_scheduler import Problem, ShopState, simulate
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.dispatch.protocol.requests import SetVehicleInService
from agv_scheduler.search.replanning import PlanningInput, StateWithOutages, update_schedule
from support import running_shops
from support.running_shops import shop, watched, watched_flow_times
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job
from support.stopped_runs import run_until

# Alone in its shop, a watched job takes up to 97 s.
LONGEST_FLOW_TIME = 3 * 97


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "case",
    [
        running_shops.loaded_wait,
        running_shops.loaded_wait_breakdown,
        running_shops.short_runs_until_a_breakdown,
        running_shops.short_runs_until_a_breakdown_with_one_vehicle,
        running_shops.stale_hold,
        running_shops.blocked_by_a_waiting_part,
        running_shops.in_the_lathe_when_the_oven_breaks,
        running_shops.in_the_lathe_when_the_oven_overruns,
        running_shops.two_in_the_lathe_when_the_oven_breaks,
        running_shops.two_in_the_lathe_when_the_oven_overruns,
        running_shops.behind_each_other_when_the_oven_overruns,
        running_shops.last_place_under_max_wip,
        running_shops.last_place_with_storage,
        running_shops.creeping_vehicle,
        running_shops.overdue_run,
        running_shops.low_battery,
    ],
)
def test_a_job_that_could_be_done_is_done(case, objective):
    assert max(watched_flow_times(*case(), objective)) <= LONGEST_FLOW_TIME


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_job_for_now_does_not_wait_for_those_booked_for_the_next_shift(objective):
    booked = [job(f"shift{number}", {"saw": 40}, release=28_800) for number in range(60)]
    run = WatchedRun(
        shop({"saw": (2, 2)}, booked + watched({"saw": 40}, 100), capacities=[2, 2]),
        settings={"objective": objective},
        booked=[it["id"] for it in booked],
        heartbeat=4,
    )
    status = run_until(run, 200).statuses[200]
    assert (status.open_jobs, status.finished_jobs) == (60, 1)


@pytest.mark.parametrize(
    "case",
    [
        running_shops.in_the_lathe_when_the_oven_breaks,
        running_shops.in_the_lathe_when_the_oven_overruns,
    ],
)
def test_no_vehicle_holds_a_part_unless_another_job_gains(case):
    problem, scenario = case()
    jobs = [it for it in problem.jobs if not it.id.startswith("watched")]
    run = simulate(Problem.of(problem.plant, jobs), scenario=scenario, generation_limit=1)
    picked_at = {}
    for task in run.trace.tasks:
        if task.action == "pick":
            picked_at[task.job] = task.start
        else:
            assert task.start - picked_at[task.job] < 100


def test_a_job_that_comes_as_a_run_begins_to_overrun_is_not_kept_waiting_by_an_early_guess():
    problem, scenario = running_shops.in_the_lathe_when_the_oven_overruns()
    jobs = [it for it in problem.jobs if not it.id.startswith("watched")]
    problem = Problem.of(problem.plant, [*jobs, *watched({"lathe": 30}, 640)])
    assert max(watched_flow_times(problem, scenario, "balanced")) <= LONGEST_FLOW_TIME


@pytest.mark.parametrize("sink", ["store", None])
def test_a_part_in_a_rack_is_run_before_one_that_is_planned_first_and_is_far_off(sink):
    jobs = [job("far", {"oven": 900}, {"saw": 10}), job("near", {"saw": 10}, sink=sink)]
    fields = shop({"oven": (1, 1), "saw": (2, 2)}, jobs).model_dump()
    fields["stations"][2]["queue"] = "any"
    problem = Problem(**fields)
    # A plan in which the saw takes `far` first, since `near` comes late.
    late = [jobs[0], jobs[1] | {"release": 2000}]
    order = update_schedule(PlanningInput(Problem.of(problem.plant, late), ShopState()))[0].order
    state = StateWithOutages(stations={"saw": {"input": [{"job": "near", "operation": 0}]}})
    schedule, _ = update_schedule(PlanningInput(problem, state, "makespan", order))
    assert schedule.expected_ends()["near"] < 100


def test_one_stall_does_not_keep_a_vehicle_from_work():
    jobs = [job("first", {"mill": 10}, size=2), *watched({"saw": 40}, 900, 900)]
    problem = shop({"mill": (1, 1), "saw": (2, 2)}, jobs, capacities=[2, 1])
    stall = running_shops.scenario(fault("vehicle_stall", 40, vehicle="agv1", duration=600))
    trace = simulate(problem, scenario=stall, generation_limit=1, objective="balanced").trace
    assert "agv1" in {it.vehicle for it in trace.tasks if it.job.startswith("watched")}


def test_a_rush_order_waits_only_for_the_parts_that_are_under_way():
    assert max(watched_flow_times(*running_shops.rush_order(), "balanced")) <= 491


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_alarm_for_a_dead_vehicle_names_the_line_behind_its_job_and_the_remedy(objective):
    machines = ["oven", "saw", "saw", "oven"]
    jobs = [job(f"j{n}", {it: 40}, release=60 * (n - 1)) for n, it in enumerate(machines, 1)]
    fields = shop(dict.fromkeys(machines, (1, 1)), jobs, [1, 1, 1], {"queue": "fifo"}).model_dump()
    for vehicle, start in zip(fields["vehicles"], machines, strict=False):
        vehicle["start"] = start
    run = WatchedRun(
        Problem(**fields),
        fault("vehicle_breakdown", 5, vehicle="agv1", duration=1800),
        actions={300: SetVehicleInService("agv1", False)},
        settings={"objective": objective},
        heartbeat=4,
    ).finish()
    [alarm] = run.statuses[296].alarm_details
    assert alarm.subject == "agv1"
    assert "'j1'" in alarm.text and "'store'" in alarm.text
    assert "out of service" in alarm.remedy
    assert min(run.ends.values()) > 300 and max(run.ends.values()) < 600
