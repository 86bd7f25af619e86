"""Messages that are lost, doubled, late or many, and clocks that jump."""

import pytest

from agv_scheduler import Job
from agv_scheduler.dispatch import (
    Goal,
    GoalStatus,
    JobArrived,
    JobPhase,
    JobProgress,
    Notice,
    PlanUpdate,
    Refusal,
    VehicleReport,
)
from agv_scheduler.dispatch.state import shop
from support.dispatcher_driver import Driver
from support.scenario_runs import WatchedRun, fault
from support.small_shops import job, small_problem


@pytest.mark.parametrize("messages", [{"lost": 0.4}, {"doubled": 1}, {"late": 0.6, "delay": 1}])
def test_lost_doubled_and_late_messages_have_the_same_outcome(messages):
    jobs = [job(f"J{number}", {"lathe": 8}, {"mill": 3}) for number in range(5)]
    problem = small_problem(*jobs, lathe={"input_capacity": 1}, mill={"queue": "any"})
    run = WatchedRun(problem, messages=messages).finish()
    assert {run.outcome(it.id) for it in problem.jobs} == {(JobPhase.DONE, "store")}


def test_a_network_outage_only_costs_time():
    problem = small_problem(*(job(f"J{number}", {"lathe": 8}) for number in range(4)))
    run = WatchedRun(problem, fault("network_outage", 15, duration=60)).finish()
    assert len(run.alarms(at=70)) >= 4
    assert run.alarms(at=78) == []


def test_two_hundred_jobs_at_once_are_accepted_and_the_first_goal_waits_for_no_search():
    arrivals = [JobArrived(Job(**job(f"J{number}", {"lathe": 5}))) for number in range(200)]
    driver = Driver().send(*arrivals)
    assert [it.phase for it in driver.all(JobProgress)] == [JobPhase.WAITING] * 200
    assert (len(driver.all(PlanUpdate)), driver.goal.action, driver.status.replans) == (
        1,
        "pick",
        0,
    )


def test_a_job_past_the_limit_on_open_jobs_is_refused(monkeypatch):
    monkeypatch.setattr(shop, "MAX_JOBS", 1)
    [answer] = Driver().arrive({"lathe": 5}).arrive({"lathe": 5}, name="K").commands
    assert answer.refusal is Refusal.TOO_MANY_JOBS


def test_a_job_that_fits_no_vehicle_is_refused_with_the_reason():
    [answer] = Driver().arrive({"lathe": 5}, size=3).commands
    assert (answer.refusal, answer.message) == (
        Refusal.INVALID_JOB,
        "size: size 3 fits no vehicle; the largest holds 2",
    )


def test_a_clock_that_jumps_back_is_reported_and_holds_nothing_up():
    driver = Driver().send(VehicleReport("a", "store", stamp=5000), at=5000)
    pick = driver.arrive({"lathe": 30}).goal
    driver.arrive({"mill": 5}, name="K").search()
    driver.send(VehicleReport("a", "store", ("J",), pick.id, GoalStatus.DONE, stamp=3), at=3)
    assert [it.text for it in driver.all(Notice)] == ["the clock jumped back by 4997.0 s"]
    assert driver.all(Goal)
    assert driver.status.expected_finish < 200
    assert driver.search(at=6)


def test_a_sender_whose_clock_was_set_back_is_believed_after_the_settle_time():
    driver = Driver().send(VehicleReport("a", "store", stamp=5000))
    pick = driver.arrive({"lathe": 30}).goal
    done = VehicleReport("a", "store", ("J",), pick.id, GoalStatus.DONE, stamp=3)
    assert driver.send(done).all(Goal) == []
    assert driver.send_until_settled(done).goal.action == "drop"
