"""The dispatcher, fed by hand. Each drive takes 10 s, and each pick or drop 1 s."""

import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import (
    Goal,
    GoalStatus,
    JobArrived,
    JobPhase,
    JobProgress,
    MachineStatus,
    Notice,
    PlanOutcome,
    PlanUpdate,
    Refusal,
    ReplanReason,
    StationOrder,
    StationReport,
    VehicleReport,
)
from support.dispatcher_driver import Driver
from support.small_shops import job


def test_the_first_goal_does_not_wait_for_a_search():
    driver = Driver().arrive({"lathe": 30})
    assert driver.goal == Goal("run7-g1", "a", "pick", "store", "J")
    assert [update.outcome for update in driver.all(PlanUpdate)] == [PlanOutcome.INSERTED]
    assert driver.all(JobProgress) == [JobProgress("J", JobPhase.WAITING, "store", 0, 1, 54)]


def test_a_goal_is_repeated_until_it_is_echoed():
    driver = Driver().arrive({"lathe": 30})
    goal = driver.goal
    assert driver.dispatcher.repeats() == [goal]
    driver.finish(status=GoalStatus.DRIVING)
    assert (driver.commands, driver.dispatcher.repeats()) == ([], [])


def test_a_pick_waits_for_the_stations_report_not_for_the_clock():
    driver = Driver().arrive({"lathe": 30}).finish(at=1)
    driver.finish(StationReport("lathe", (), "J", MachineStatus.WORKING), at=12)
    assert driver.send(at=500).all(Goal) == []
    assert driver.status.waits == ("'a' waits for 'lathe' to finish 'J', to pick 'J' at 'lathe'",)
    assert driver.send(StationReport("lathe", output=("J",))).goal.action == "pick"


def test_a_vehicle_is_sent_ahead_to_a_full_station_and_drops_once_there_is_room():
    driver = Driver(lathe={"input_capacity": 1}).send(StationReport("lathe", input=("unknown",)))
    driver.arrive({"lathe": 30}).finish(at=1)
    assert (driver.goal.action, driver.goal.station) == ("move", "lathe")
    assert driver.finish(at=11).all(Goal) == []
    assert driver.status.alarms == ("'lathe' holds 'unknown', which was not sent there",)
    assert driver.send(StationReport("lathe")).goal.action == "drop"


def test_a_rack_is_told_what_to_run_once_it_has_the_part():
    driver = Driver(lathe={"queue": "any"}).arrive({"lathe": 30}).finish(at=1).finish(at=12)
    assert driver.all(StationOrder) == []
    [order] = driver.send(StationReport("lathe", input=("J",))).all(StationOrder)
    assert [(run.job, run.first_operation) for run in order.runs] == [("J", 0)]


def test_a_run_that_is_echoed_while_its_part_still_waits_does_not_end_the_job():
    driver = (
        Driver(lathe={"queue": "any"}).arrive({"lathe": 30}, sink=None).finish(at=1).finish(at=12)
    )
    [order] = driver.send(StationReport("lathe", input=("J",))).all(StationOrder)
    driver.send(StationReport("lathe", input=("J",), last_run_id=order.runs[0].id))
    assert driver.status.open_jobs == 1
    assert driver.send(StationReport("lathe", last_run_id=order.runs[0].id)).status.open_jobs == 0


def test_a_job_that_is_announced_early_is_picked_at_its_release():
    driver = Driver().arrive({"lathe": 30}, release=100)
    driver.search()
    assert driver.all(Goal) == []
    # It first wakes when the pick is no longer far off, by the longest hold of 6 times 12 s.
    assert driver.dispatcher.wake_at(0) == 100 - 72
    assert (driver.send(at=28).all(Goal), driver.dispatcher.wake_at(28)) == ([], 100)
    assert driver.send(at=100).goal.action == "pick"


def test_a_repeated_job_has_no_effect_and_a_clash_of_ids_is_refused():
    driver = Driver().arrive({"lathe": 30}).send(at=5).arrive({"lathe": 30})
    assert [type(command) for command in driver.commands] == [JobProgress]
    [answer] = driver.arrive({"lathe": 31}).commands
    assert (answer.refusal, driver.status.open_jobs) == (Refusal.ID_IN_USE, 1)


def test_a_job_that_cannot_run_is_refused_with_the_reason():
    [answer] = Driver().arrive({"drill": 30}).commands
    assert (answer.phase, answer.refusal) == (JobPhase.REFUSED, Refusal.INVALID_JOB)
    assert "unknown station 'drill'" in answer.message


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (StationReport("store"), "unknown work station 'store'"),
        (StationReport("lathe", ("J",), "J"), "it lists 'J' twice"),
        (VehicleReport("z", "store"), "unknown vehicle 'z'"),
        (VehicleReport("a", "yard", stamp=1), "older than the last one"),
    ],
)
def test_a_report_that_cannot_be_true_is_dropped_with_a_notice(report, cause):
    [notice] = Driver().send(VehicleReport("a", "store", stamp=2), report).commands
    assert cause in notice.text


def test_a_failing_goal_is_tried_again_and_then_raises_an_alarm():
    driver = Driver({"goal_attempts": 2}).arrive({"lathe": 30}).finish(status=GoalStatus.FAILED)
    assert [type(command) for command in driver.commands] == [Notice]
    assert driver.send(at=2).goal == Goal("run7-g2", "a", "pick", "store", "J")
    assert driver.finish(status=GoalStatus.FAILED).send(at=60).all(Goal) == []
    assert "failed 2 goals in a row (jammed)" in driver.status.alarms[0]
    assert driver.send(VehicleReport("a", "store")).goal.action == "pick"


def test_searches_say_why_and_keep_their_distance():
    driver = Driver({"replan_interval": 5}).arrive({"lathe": 30})
    assert driver.search() == [ReplanReason.JOB_ARRIVED]
    driver.send(at=1).arrive({"mill": 5}, name="K")
    assert (driver.search(), driver.dispatcher.wake_at(1)) == (None, 5)
    assert driver.search(at=5) == [ReplanReason.JOB_ARRIVED]


def test_an_overdue_transfer_is_drift():
    driver = Driver().arrive({"lathe": 30})
    driver.search()
    assert driver.dispatcher.wake_at(0) == 1 + 10
    assert driver.search(at=10) is None
    assert driver.search(at=11) == [ReplanReason.DRIFT]


def test_a_flickering_buffer_causes_a_bounded_number_of_replans():
    driver = Driver({"drift_tolerance": 1e6}, mill={"input_capacity": 1}).arrive({"lathe": 976})
    driver.search()
    reasons = []
    for second in range(1, 500):
        driver.send(StationReport("mill", input=("unknown",) * (second % 2)), at=second)
        reasons += driver.search() or []
        assert driver.all(Goal) == []
    # The plan is 1,000 s long, so they are at least 100 s apart.
    assert reasons == [ReplanReason.BUFFER_FULL] * 5


def test_a_buffer_counts_as_full_once_its_last_place_is_promised():
    driver = Driver({"drift_tolerance": 1e6}, lathe={"output_capacity": 2}).arrive({"lathe": 30})
    driver.search()
    driver.finish(at=1).finish(StationReport("lathe", (), "J", MachineStatus.WORKING), at=12)
    assert driver.search() is None
    driver.send(StationReport("lathe", (), "J", MachineStatus.WORKING, ("unknown",)))
    [cause] = driver.dispatcher.next_search(12).causes
    assert cause.detail == "the last place in the output of 'lathe' is promised"


def test_a_pick_that_ends_during_a_search_is_not_ordered_again():
    driver = Driver().arrive({"lathe": 30})
    search = driver.dispatcher.next_search(0)
    result = search.run()
    driver.finish(at=1)
    driver.dispatcher.finish_search(result, 1)
    [update] = driver.send().all(PlanUpdate)
    assert [task.action for task in update.forecast.plan.tasks] == ["drop", "pick", "drop"]
    assert driver.all(Goal) == []


def test_every_job_that_a_new_plan_moves_is_published_a_few_at_a_time():
    names = [f"J{number}" for number in range(12)]
    driver = Driver().send(*(JobArrived(Job(**job(name, {"lathe": 30}))) for name in names))
    driver.search(at=1000)
    published = [[progress.job for progress in driver.send().all(JobProgress)] for _ in range(3)]
    assert published == [names[:8], names[8:], []]


def test_a_failed_search_leaves_the_plan_in_place():
    driver = Driver().arrive({"lathe": 30})
    driver.dispatcher.next_search(0)
    driver.dispatcher.finish_search(None, 0)
    [update] = driver.send().all(PlanUpdate)
    assert (update.outcome, update.forecast.plan.makespan) == (PlanOutcome.KEPT, 54)
