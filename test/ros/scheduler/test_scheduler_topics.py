"""The real scheduler over DDS, with the test as its shop."""

import math

import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock

from agv_scheduler import msg
from agv_scheduler.ros import topics
from support.ros_nodes import Probe, assert_ends_cleanly, job
from support.ros_scenarios import assert_cell_scheduler_serves_a_job


@pytest.fixture(scope="module")
def shared():
    """One scheduler for all the bad input, which it has to outlive."""
    with Probe("bad_input") as probe:
        scheduler = probe.start_scheduler()
        probe.submit(job("first"))
        yield probe
        assert_ends_cleanly(scheduler, scheduler.stop())


def test_a_job_gets_an_answer_a_goal_and_a_plan(probe):
    scheduler = probe.start_scheduler()
    assert_cell_scheduler_serves_a_job(probe)
    probe.until_logged(scheduler, "job_arrived")
    assert_ends_cleanly(scheduler, scheduler.stop())


@pytest.mark.parametrize(
    ("arrival", "cause"),
    [
        (job("misspelt", station="lath"), "unknown station 'lath'; did you mean 'lathe'?"),
        (job("large", size=3), "fits no vehicle"),
        (job("no size", size=-1), "size"),
        (job("nan", duration=math.nan), "operations.0.lathe"),
        (job("endless", priority=math.inf), "priority"),
        (job("early", release=Time(sec=-5)), "release"),
        (job(""), "id"),
        (job("{%s}\n", source="lathe"), "not a depot"),
        (msg.JobArrival(id="no choice", operations=[msg.JobOperation()]), "operations.0"),
    ],
    ids=lambda value: getattr(value, "id", ""),
)
def test_an_invalid_job_is_refused_with_its_cause(shared, arrival, cause):
    answer = shared.submit(arrival)
    assert answer.phase == msg.JobStatus.PHASE_REFUSED
    assert answer.refusal == msg.JobStatus.REFUSAL_INVALID_JOB
    assert cause in answer.message


def test_an_id_may_come_again_only_with_the_same_content(shared):
    assert shared.submit(job("first")).phase == msg.JobStatus.PHASE_WAITING
    shared.until(
        lambda: any(each.refusal == msg.JobStatus.REFUSAL_ID_IN_USE for each in shared.statuses),
        repeating=lambda: shared.arrivals.publish(job("first", duration=2.0)),
    )


def test_a_finish_past_the_last_stamp_is_sent_as_the_last_stamp(shared):
    assert shared.submit(job("ages", duration=5e9)).expected_finish.sec == 2**31 - 1


def test_bad_states_are_dropped_with_one_warning_each(shared):
    (scheduler,) = shared.children

    def send():
        shared.vehicle_states.publish(msg.VehicleState(vehicle="agv1", goal_status=99))
        shared.vehicle_states.publish(msg.VehicleState(vehicle="ghost", station="store"))
        shared.buffer_states.publish(msg.BufferState(station="lathe", machine_status=77))

    warnings = ["goal_status: 99", "'ghost'", "machine_status: 77"]
    for _ in range(5):
        send()
    for warning in warnings:
        shared.until_logged(scheduler, warning, repeating=send)
    assert shared.submit(job("afterwards")).phase == msg.JobStatus.PHASE_WAITING
    lines = scheduler.output.splitlines()
    assert [sum(warning in line for line in lines) for warning in warnings] == [1, 1, 1]


def test_bytes_that_are_no_message_or_no_text_do_no_harm(shared):
    whole = serialize_message(job("broken?"))
    shared.arrivals.publish(whole[:20])
    shared.arrivals.publish(whole.replace(b"?", b"\xff"))
    shared.until(lambda: any(each.job == "broken\ufffd" for each in shared.statuses))


def test_a_burst_of_jobs_is_accepted_with_few_replans(probe):
    probe.start_scheduler()
    probe.submit(job("first"))
    burst = {f"J{number}": job(f"J{number}") for number in range(200)}
    for arrival in burst.values():
        probe.arrivals.publish(arrival)
    probe.until(lambda: burst.keys() <= {each.job for each in probe.statuses})
    assert all(each.phase == msg.JobStatus.PHASE_WAITING for each in probe.statuses)
    plans = probe.listen(topics.PLAN)
    assert probe.until(lambda: plans)[0].revision < 100


def test_a_goal_is_repeated_until_a_best_effort_vehicle_echoes_it(probe):
    probe.vehicle_states = probe.node.create_publisher(
        msg.VehicleState, "vehicle_states", qos_profile_sensor_data
    )
    # Without a clock, so the repeats cannot be running on simulated time.
    probe.start_scheduler(repeat_period=0.05, use_sim_time=True)
    probe.submit(job("J1"))
    goal = probe.first_goal()
    probe.until(lambda: len(probe.goals) >= 3)
    assert {each.id for each in probe.goals} == {goal.id}

    echo = msg.VehicleState(
        vehicle="agv1", station="store", goal_id=goal.id, goal_status=msg.VehicleState.GOAL_DRIVING
    )

    def falls_silent():
        probe.goals.clear()
        probe.spin_for(0.5)
        return not probe.goals

    probe.until(falls_silent, repeating=lambda: probe.vehicle_states.publish(echo))


def test_a_missing_clock_is_reported_and_a_release_waits_for_simulated_time(probe):
    scheduler = probe.start_scheduler(use_sim_time=True)
    diagnostic = probe.until_diagnostic(lambda status, _: "use_sim_time" in status.message)
    assert diagnostic.level == DiagnosticStatus.WARN
    probe.until_logged(scheduler, f"nothing publishes /{probe.namespace}/clock")

    clock = probe.node.create_publisher(Clock, "clock", 1)
    probe.submit(job("J1", release=Time(sec=5000)))
    for second in (1, 2, 3):
        probe.report_idle_cell()
        probe.until(clock.get_subscription_count)
        clock.publish(Clock(clock=Time(sec=second)))
        probe.until_diagnostic(lambda status, _: status.level == DiagnosticStatus.OK)
    assert not probe.goals

    # From here on it receives nothing but the clock.
    probe.until(lambda: probe.goals, lambda: clock.publish(Clock(clock=Time(sec=5000))))
    assert (probe.goals[0].job, probe.goals[0].header.stamp.sec) == ("J1", 5000)
