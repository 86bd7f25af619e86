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
from support.dispatcher_driver import Desk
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
    desk = Desk().hear(*arrivals)
    assert [it.phase for it in desk.all(JobProgress)] == [JobPhase.WAITING] * 200
    assert (len(desk.all(PlanUpdate)), desk.goal.action, desk.status.replans) == (1, "pick", 0)


def test_a_job_past_the_limit_on_open_jobs_is_refused(monkeypatch):
    monkeypatch.setattr(shop, "MAX_JOBS", 1)
    [answer] = Desk().arrive({"lathe": 5}).arrive({"lathe": 5}, name="K").said
    assert answer.refusal is Refusal.TOO_MANY_JOBS


def test_a_job_that_fits_no_vehicle_is_refused_with_the_reason():
    [answer] = Desk().arrive({"lathe": 5}, size=3).said
    assert (answer.refusal, answer.message) == (
        Refusal.INVALID_JOB,
        "size: size 3 fits no vehicle; the largest holds 2",
    )


def test_a_clock_that_jumps_back_is_reported_and_holds_nothing_up():
    desk = Desk().hear(VehicleReport("a", "store", stamp=5000), at=5000)
    pick = desk.arrive({"lathe": 30}).goal
    desk.arrive({"mill": 5}, name="K").search()
    desk.hear(VehicleReport("a", "store", ("J",), pick.id, GoalStatus.DONE, stamp=3), at=3)
    assert [it.text for it in desk.all(Notice)] == ["the clock jumped back by 4997.0 s"]
    assert desk.all(Goal)
    assert desk.status.expected_finish < 200
    assert desk.search(at=6)


def test_a_sender_whose_clock_was_set_back_is_believed_after_the_settle_time():
    desk = Desk().hear(VehicleReport("a", "store", stamp=5000))
    pick = desk.arrive({"lathe": 30}).goal
    done = VehicleReport("a", "store", ("J",), pick.id, GoalStatus.DONE, stamp=3)
    assert desk.hear(done).all(Goal) == []
    assert desk.insist(done).goal.action == "drop"
