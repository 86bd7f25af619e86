"""Stations that break down, go silent, only count, or whose parts a person moves."""

import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import (
    Goal,
    JobArrived,
    JobPhase,
    MachineStatus,
    Notice,
    PlanUpdate,
    StationCounts,
    StationOrder,
    StationReport,
    Tick,
    VehicleReport,
)
from agv_scheduler.dispatch.protocol.requests import PlacePart
from support.dispatcher_driver import Driver
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem

TIGHT = {"input_capacity": 1, "output_capacity": 1}


def jobs(prefix, count, *operations, **fields):
    return [job(f"{prefix}{number}", *operations, **fields) for number in range(count)]


def test_a_broken_machine_is_replaced_by_an_alternative_and_other_work_goes_on():
    problem = small_problem(
        *jobs("L", 4, {"lathe": 20}),
        *jobs("E", 3, {"lathe": 5, "mill": 60}, release=50),
        *jobs("M", 3, {"mill": 10}, release=50),
        lathe=TIGHT,
        mill=TIGHT,
    )
    run = WatchedRun(problem, fault("machine_breakdown", 20, station="lathe", duration=2000))
    run.finish()
    assert run.alarms(at=21) == [("MACHINE_DOWN", "lathe")]
    assert {it.station for it in run.trace.operations if it.job[0] == "E"} == {"mill"}
    assert all((end > 2020) == (name[0] == "L") for name, end in run.ends.items())
    assert run.statuses[1000].held_jobs == 4
    assert "'lathe' is out of order" in run.statuses[1000].waits[-1]


def test_a_job_that_would_get_stuck_stays_at_its_source_and_blocks_nobody():
    problem = small_problem(
        job("stuck", {"lathe": 5}, {"mill": 5}, release=5),
        *jobs("L", 3, {"lathe": 5}, release=40),
        lathe=TIGHT,
        mill=TIGHT,
    )
    run = WatchedRun(problem, fault("machine_breakdown", station="mill", duration=1000)).finish()
    assert run.goals(job="stuck")[0][0] == 1000
    assert (run.progress("stuck")[0].message, run.progress("stuck")[0].expected_finish) == (
        "on hold",
        None,
    )
    assert max(end for name, end in run.ends.items() if name != "stuck") < 300
    plans = [it.forecast for at, it in run.commands if isinstance(it, PlanUpdate) and at < 1000]
    assert max(plan.makespan for plan in plans) < 300


def test_a_part_moves_up_to_the_broken_machine_so_that_those_behind_it_get_through():
    problem = small_problem(
        job("stuck", {"lathe": 30}, {"mill": 5}),
        *jobs("L", 3, {"lathe": 5}, release=15),
        lathe=TIGHT,
        mill=TIGHT,
        capacity=1,
    )
    run = WatchedRun(problem, fault("machine_breakdown", 20, station="mill", duration=1000))
    assert max(end for name, end in run.finish().ends.items() if name != "stuck") < 300


def test_a_machine_that_works_for_ever_is_stalled_and_planned_round():
    driver = Driver().arrive({"lathe": 30}).finish(at=1)
    working = StationReport("lathe", (), "J", MachineStatus.WORKING)
    others = StationReport("mill"), VehicleReport("a", "lathe")
    driver.finish(working, at=12).send(Tick(1))
    for time, alarms in ((221, ()), (223, ("the machine of 'lathe' makes no progress",))):
        assert (
            driver.send(working, *others, Tick(5), working, *others, at=time).status.alarms
            == alarms
        )
    driver.arrive({"lathe": 1, "mill": 90}, name="K")
    assert [it.station for it in driver.all(PlanUpdate)[-1].forecast.operations()] == ["mill"]


def test_no_transfer_is_ordered_at_a_station_that_has_stopped_reporting():
    problem = small_problem(*jobs("L", 4, {"lathe": 30}), *jobs("M", 2, {"mill": 5}, release=60))
    run = WatchedRun(problem, fault("station_silence", 15, station="lathe", duration=500)).finish()
    assert run.alarms(at=26) == [("STATION_SILENT", "lathe")]
    assert [goal for time, goal in run.goals(station="lathe") if 25 < time < 515] == []
    assert max(run.ends["M0"], run.ends["M1"]) < 200


@pytest.mark.parametrize("depot", [None, "yard"])
def test_a_part_that_is_taken_out_is_missing_and_the_rest_go_on_until_it_is_back(depot):
    problem = small_problem(job("J0", {"lathe": 60}), *jobs("K", 2, {"lathe": 20}, release=5))
    taken = fault("part_removed", 30, station="lathe", job="K0", duration=500, depot=depot)
    run = WatchedRun(problem, taken).finish(keeps_the_rules=False)
    assert "'K0' is gone from 'lathe'" in run.notices
    assert run.alarms(at=400) == [("PART_MISSING", "K0")]
    assert max(run.ends["J0"], run.ends["K1"]) < 300 < run.ends["K0"]
    assert run.outcome("K0") == (JobPhase.DONE, "store")
    assert [it.job for it in run.trace.operations].count("K0") == 1


def test_a_part_that_would_end_on_the_machine_is_not_done_just_because_it_is_gone():
    driver = Driver().arrive({"lathe": 30}, sink=None).finish(at=1)
    down = {"machine_status": MachineStatus.DOWN}
    driver.finish(StationReport("lathe", ("J",), **down), at=12)
    driver.send_until_settled(StationReport("lathe", **down))
    assert (driver.status.finished_jobs, driver.status.alarms[-1]) == (
        0,
        "'J' is gone from 'lathe'",
    )


def test_a_missing_part_that_reappears_in_the_output_has_had_its_whole_run():
    driver = Driver().arrive({"lathe": 1, "mill": 99}, {"lathe": 1, "mill": 99}).finish(at=1)
    driver.finish(StationReport("lathe", (), "J", MachineStatus.WORKING), at=12)
    driver.send_until_settled(StationReport("lathe")).send_until_settled(
        StationReport("lathe", output=("J",))
    )
    assert driver.finish(at=20).goal.station == "store"


@pytest.mark.parametrize("queue", ["fifo", "any"])
def test_an_unknown_part_takes_its_place_and_is_reported(queue):
    problem = small_problem(
        *jobs("L", 3, {"lathe": 10}, release=10),
        *jobs("M", 2, {"mill": 10}, release=10),
        lathe={"input_capacity": 2, "queue": queue},
    )
    run = WatchedRun(problem, fault("part_added", station="lathe", duration=500)).finish()
    assert run.alarms(at=1) == [("UNKNOWN_PART", "lathe")]
    # A conveyor is blocked by it, while a rack has one place less.
    late = {name[0] for name, end in run.ends.items() if end > 500}
    assert late == ({"L"} if queue == "fifo" else set())


@pytest.mark.parametrize("queue", ["fifo", "any"])
def test_parts_that_are_run_out_of_order_are_believed_and_reported(queue):
    problem = small_problem(*jobs("J", 4, {"lathe": 50}, {"mill": 5}), lathe={"queue": queue})
    planned = [it.job for it in WatchedRun(problem).finish().trace.operations]
    run = WatchedRun(problem, fault("out_of_turn", 40, station="lathe"))
    assert [it.job for it in run.finish(keeps_the_rules=False).trace.operations] != planned
    assert any(notice.endswith("'lathe', out of turn") for notice in run.notices)
    assert run.shop.failures == []


@pytest.mark.parametrize("messages", [{}, {"lost": 0.3, "late": 0.3}])
def test_parts_are_tracked_through_stations_that_report_only_counts(messages):
    problem = small_problem(
        *jobs("J", 4, {"lathe": 8}, {"mill": 3}),
        *jobs("E", 4, {"mill": 2}, {"lathe": 1}, sink=None),
        lathe={"input_capacity": 2, "output_capacity": 1},
    )
    run = WatchedRun(problem, count_only=["lathe", "mill"], messages=messages).finish()
    assert not any(status.alarms for status in run.statuses.values())


def test_a_counted_part_that_nobody_sent_can_be_named():
    driver = Driver().send(StationCounts("lathe")).arrive({"lathe": 30}, release=1000)
    driver.send_until_settled(StationCounts("lathe", output=1))
    assert driver.status.alarms == ("'lathe' holds 'unknown part 1', which was not sent there",)
    driver.ask(PlacePart("J", "lathe", operations_done=1))
    assert driver.status.alarms == ()
    assert (driver.goal.action, driver.goal.station) == ("pick", "lathe")


def test_a_count_that_flickers_loses_no_identity():
    driver = Driver().send(StationCounts("lathe")).arrive({"lathe": 30}).finish(at=1)
    working = StationCounts("lathe", machine=1, machine_status=MachineStatus.WORKING)
    driver.finish(working, at=12)
    for _ in range(10):
        driver.send(StationCounts("lathe"), VehicleReport("a", "lathe"), StationReport("mill"))
        driver.send(Tick(1), working)
    assert driver.send(StationCounts("lathe", output=1)).goal.job == "J"


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (StationCounts("lathe", input=-1), "input: -1 is not a count"),
        (StationCounts("lathe", machine=2), "machine: 2 is not a count"),
        (StationCounts("lathe", output=2**31 - 1), "output: 2147483647 is not a count"),
        (StationCounts("drill"), "unknown work station 'drill'"),
        (StationCounts("mill"), "at an `any` station"),
    ],
)
def test_counts_that_cannot_be_true_are_dropped_with_one_notice(counts, cause):
    [notice] = Driver(mill={"queue": "any"}).send(counts, counts, counts).commands
    assert cause in notice.text


def two_full_stations(capacity):
    """Each of the lathe's three parts is bound for the mill, and the other way round."""
    driver = Driver(lathe=TIGHT, mill=TIGHT, capacity=capacity)
    reports, arrivals = [], []
    for here, there in (("lathe", "mill"), ("mill", "lathe")):
        first, second, third = names = [f"{here}{number}" for number in range(3)]
        reports.append(StationReport(here, (third,), second, MachineStatus.FINISHED, (first,)))
        route = [{here: 5}, {there: 5}]
        arrivals += [JobArrived(Job(id=name, operations=route, release=1e6)) for name in names]
    return driver.send(*arrivals).send_until_settled(*reports)


def test_two_full_stations_are_freed_with_spare_room_on_a_vehicle():
    driver = two_full_stations(capacity=2)
    tasks = list(driver.all(PlanUpdate)[-1].forecast.tasks())
    assert {(task.action, task.job) for task in tasks[:2]} == {
        ("pick", "lathe0"),
        ("pick", "mill0"),
    }
    assert (driver.goal.action, driver.status.alarms, driver.status.held_jobs) == ("pick", (), 0)


def test_two_full_stations_without_spare_room_name_the_cycle_and_the_part_to_take_out():
    driver = two_full_stations(capacity=1)
    assert driver.all(Goal) == []
    [alarm] = driver.status.alarm_details
    assert "'lathe0' at 'lathe' is bound for 'mill', 'mill0' at 'mill' is bound for" in alarm.text
    assert alarm.remedy.startswith("take out 'lathe0',")

    driver.send(StationReport("lathe", (), "lathe2", MachineStatus.WORKING, ("lathe1",)))
    assert driver.ask(PlacePart("lathe0", "yard")).refusal is None
    driver.send(StationReport("lathe", (), "lathe2", MachineStatus.WORKING, ("lathe1",)))
    assert (driver.status.alarms, driver.status.held_jobs) == ((), 0)


def test_its_own_plans_never_leave_two_full_stations_waiting_for_each_other():
    problem = small_problem(
        *jobs("A", 6, {"lathe": 30}, {"mill": 30}),
        *jobs("B", 6, {"mill": 30}, {"lathe": 30}),
        lathe=TIGHT,
        mill=TIGHT,
        capacity=1,
    )
    problem = problem.model_copy(update={"vehicles": problem.vehicles[:1]})
    run = WatchedRun(problem).finish()
    assert not any(isinstance(it, Notice) for _, it in run.commands)


def test_no_vehicle_is_sent_to_the_source_for_a_part_that_a_station_already_reports():
    waiting = StationReport("lathe", output=("J",))
    driver = Driver().send(waiting).arrive({"lathe": 30})
    assert driver.all(Goal) == []
    assert (driver.send_until_settled(waiting).goal.action, driver.goal.station) == (
        "pick",
        "lathe",
    )


def test_a_racks_order_stands_while_another_part_is_run_out_of_order():
    driver = (
        Driver(lathe={"queue": "any"}).arrive({"lathe": 5}, {"lathe": 5}).finish(at=1).finish(at=12)
    )
    [order] = driver.send(StationReport("lathe", ("J",))).all(StationOrder)
    driver.arrive({"lathe": 5}, name="K", release=900)
    driver.send_until_settled(StationReport("lathe", ("J",), "K", MachineStatus.WORKING))
    assert order in driver.dispatcher.repeats()
    # Both runs end unseen, and the second one's part is back in the input.
    driver.send(StationReport("lathe", ("J",), output=("K",), last_run_id=order.runs[0].id))
    [following] = driver.all(StationOrder)
    assert [(run.job, run.first_operation) for run in following.runs] == [("J", 1)]
