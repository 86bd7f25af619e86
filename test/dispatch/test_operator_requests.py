import math

import pytest

from agv_scheduler.dispatch import (
    Goal,
    JobPhase,
    JobProgress,
    MachineStatus,
    Refusal,
    ReplanReason,
    StationReport,
)
from agv_scheduler.dispatch.protocol.requests import (
    CancelJob,
    PlacePart,
    ReplanNow,
    SetPaused,
    SetPriority,
    SetStationInService,
    SetVehicleInService,
)
from support.dispatcher_driver import Driver
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem

PICK, DROP = "pick", "drop"


@pytest.mark.parametrize(
    ("at", "steps"),
    [
        (1, []),
        (3, [(PICK, "store"), (DROP, "store")]),
        (6, [(PICK, "store"), (DROP, "store")]),
        (17, [(PICK, "store"), (DROP, "lathe"), (PICK, "lathe"), (DROP, "store")]),
    ],
    ids=["before its pick", "during its pick", "after its pick", "during its drop"],
)
def test_a_cancelled_part_is_taken_to_a_depot_and_the_other_part_on_board_goes_on(at, steps):
    route = ({"lathe": 1}, {"mill": 1})
    problem = small_problem(
        job("other", *route), job("J", *route, sink="yard"), store={"queue": "fifo"}, handling=2
    )
    problem = problem.model_copy(update={"vehicles": problem.vehicles[:1]})
    run = WatchedRun(problem, fault("cancel", at, job="J")).finish(keeps_the_rules=False)
    assert (run.trace.shared_picks() > 0) == bool(steps)
    assert (run.steps("J"), run.outcome("J")) == (steps, (JobPhase.CANCELLED, "store"))
    assert (len(run.steps("other")), run.outcome("other")) == (6, (JobPhase.DONE, "store"))
    assert run.shop.failures == []


def test_a_cancelled_part_goes_to_the_depot_that_is_named():
    driver = Driver().arrive({"lathe": 30})
    pick = driver.goal
    assert driver.ask(CancelJob("J", "yard")).refusal is None
    assert driver.finish(goal=pick, at=1).goal.station == "yard"


def test_cancelling_frees_a_station_from_a_part_that_waits_for_a_broken_machine():
    closed = {"input_capacity": 0, "output_capacity": 0}
    problem = small_problem(job("J", {"lathe": 5}, {"mill": 5}), lathe=closed)
    run = WatchedRun(
        problem, fault("station_silence", 1, station="mill"), fault("cancel", 100, job="J")
    )
    assert run.finish(keeps_the_rules=False).ends["J"] < 130


def test_a_higher_priority_puts_a_job_first():
    jobs = [job(name, {"lathe": 100}, due=0, release=0 if name == "A" else 20) for name in "ABC"]
    problem = small_problem(*jobs, lathe={"queue": "any"})
    for favourite in "BC":
        actions = {30: SetPriority(favourite, 50)}
        run = WatchedRun(problem, actions=actions, settings={"objective": "tardiness"}).finish()
        assert [it.job for it in run.trace.operations][1] == favourite


def test_nothing_new_is_ordered_during_a_pause():
    problem = small_problem(*(job(name, {"lathe": 5}) for name in "AB"), lathe={"queue": "any"})
    run = WatchedRun(problem, actions={5: SetPaused(True), 100: SetPaused(False)}).finish()
    assert [time for time, _ in run.goals() if 5 < time < 100] == []
    assert min(it.start for it in run.trace.operations) == 100
    assert run.statuses[50].paused


def test_a_station_that_is_out_of_service_gets_no_work_until_it_is_back():
    problem = small_problem(
        job("either", {"lathe": 5, "mill": 50}, release=5), job("only", {"lathe": 5}, release=5)
    )
    actions = {1: SetStationInService("lathe", False), 300: SetStationInService("lathe", True)}
    run = WatchedRun(problem, actions=actions).finish()
    assert [(it.job, it.station) for it in run.trace.operations] == [
        ("either", "mill"),
        ("only", "lathe"),
    ]
    assert run.statuses[200].waits == ("on hold: 'only' ('lathe' is out of service)",)


def test_a_vehicle_that_is_out_of_service_gets_no_work():
    problem = small_problem(*(job(name, {"lathe": 5}, release=5) for name in "ABCD"))
    run = WatchedRun(problem, actions={1: SetVehicleInService("a", False)}).finish()
    assert run.goals(vehicle="a") == []
    assert (run.statuses[20].vehicles_out, run.statuses[20].alarms) == (("a",), ())


def test_a_replan_can_be_asked_for():
    driver = Driver({"drift_tolerance": 1e6}).arrive({"lathe": 30})
    driver.search()
    assert driver.search(at=5) is None
    driver.ask(ReplanNow())
    assert driver.search() == [ReplanReason.OPERATOR]


def test_a_part_that_is_put_in_a_depot_goes_on_from_the_operation_that_is_named():
    driver = Driver().arrive({"lathe": 30}, {"mill": 5}).finish(at=1)
    driver.finish(StationReport("lathe", (), "J", MachineStatus.WORKING), at=12)
    driver.send(StationReport("lathe")).ask(PlacePart("J", "yard", operations_done=1))
    assert driver.all(JobProgress) == [JobProgress("J", JobPhase.WAITING, "yard", 1, 2, 51)]
    assert driver.finish(at=23).goal.station == "mill"


def test_a_finished_part_that_is_carried_to_its_sink_is_done():
    driver = Driver().arrive({"lathe": 30}, release=99)
    driver.ask(PlacePart("J", "store", operations_done=1))
    assert (driver.all(JobProgress)[0].phase, driver.all(Goal)) == (JobPhase.DONE, [])


@pytest.mark.parametrize(
    ("request_", "refusal", "cause"),
    [
        (CancelJob("X"), Refusal.UNKNOWN_JOB, "unknown job 'X'"),
        (CancelJob("gone"), Refusal.JOB_ENDED, "'gone' is already cancelled"),
        (CancelJob("J", "mill"), Refusal.INVALID_VALUE, "'mill' is not a depot"),
        (SetPriority("J", math.nan), Refusal.INVALID_VALUE, "priority: nan"),
        (SetPriority("J", -1), Refusal.INVALID_VALUE, "priority: -1"),
        (SetVehicleInService("A", False), Refusal.UNKNOWN_VEHICLE, "did you mean 'a'?"),
        (SetStationInService("lath", False), Refusal.UNKNOWN_STATION, "did you mean 'lathe'?"),
        (PlacePart("J", "yard"), Refusal.PART_IN_USE, "'a' has been told to move 'J'"),
        (PlacePart("later", "yard", 2), Refusal.INVALID_VALUE, "operations_done: 2"),
        (PlacePart("later", "mill"), Refusal.INVALID_VALUE, "'mill' can do no operation"),
        (PlacePart("later", "lathe"), Refusal.INVALID_VALUE, "'lathe' does not report 'later'"),
    ],
)
def test_a_request_is_refused_with_a_code_and_its_cause_and_changes_nothing(
    request_, refusal, cause
):
    driver = Driver().arrive({"lathe": 30})
    for name in ("later", "gone"):
        driver.arrive({"lathe": 5}, name=name, release=500)
    driver.ask(CancelJob("gone"))
    answer = driver.ask(request_)
    assert (answer.refusal, driver.commands) == (refusal, [])
    assert cause in answer.message
