"""Withdrawals, dropped states and many jobs at once, against the real nodes."""

import runpy
import sys

import rclpy

from agv_scheduler import msg, srv
from agv_scheduler.ros import topics
from support.ros_nodes import ROOT, job, write_json


def test_a_silent_vehicle_is_told_of_its_withdrawn_goal_and_a_bad_state_names_its_cause(probe):
    probe.start_scheduler(silence_timeout=1)
    withdrawals, statuses = probe.listen(topics.GOAL_WITHDRAWALS), probe.listen(topics.SHOP_STATUS)
    jobs = [job("J1"), job("J2", duration=float("nan")), job("J3", "oven"), job("J1")]
    response = probe.call(srv.SubmitJobs, "submit_jobs", srv.SubmitJobs.Request(jobs=jobs))
    taken, invalid = msg.Answer.CODE_OK, msg.Answer.CODE_INVALID_JOB
    assert [it.code for it in response.answers] == [taken, invalid, invalid, taken]
    assert [it.job for it in response.statuses] == ["J1", "J2", "J3", "J1"]

    goal = probe.first_goal()
    bad_state = msg.VehicleState(vehicle="agv1", station="store", goal_status=9)

    def alarm():
        texts = [it.text for it in statuses[-1].alarms] if statuses else []
        return next((it for it in texts if "goal_status: 9" in it and "blocks 'J1'" in it), None)

    probe.until(alarm, lambda: probe.vehicle_states.publish(bad_state))
    probe.call(srv.SetInService, "set_vehicle_in_service", srv.SetInService.Request(id="agv1"))
    probe.until(lambda: len(withdrawals) > 1)
    assert {(it.vehicle, it.goal_id) for it in withdrawals} == {("agv1", goal.id)}


def test_the_example_vehicle_never_starts_a_withdrawn_goal_and_gives_up_one_under_way(probe):
    example = ROOT / "examples" / "vehicle_controller.py"
    probe.run([sys.executable, example, "--ros-args", "-r", f"__ns:=/{probe.namespace}"])
    states = probe.listen(topics.VEHICLE_STATES)
    goals = topics.TRANSPORT_GOALS.publisher(probe.node)
    withdrawals = topics.GOAL_WITHDRAWALS.publisher(probe.node)
    probe.until(lambda: states and withdrawals.get_subscription_count())
    withdrawals.publish(msg.GoalWithdrawal(vehicle="agv1", goal_id="overtaken"))

    def gives_up(name):
        """Withdraw a move as soon as it is echoed. On a busy machine it may end before that."""
        away = "lathe" if states[-1].station == "store" else "store"
        move = msg.TransportGoal(id=name, vehicle="agv1", station=away)
        move.action = msg.TransportGoal.ACTION_MOVE
        probe.until(lambda: states[-1].goal_id == name, lambda: goals.publish(move))
        withdrawals.publish(msg.GoalWithdrawal(vehicle="agv1", goal_id=name))
        probe.until(lambda: states[-1].goal_status != msg.VehicleState.GOAL_DRIVING)
        return states[-1].goal_status == msg.VehicleState.GOAL_FAILED

    assert any(gives_up(f"g{number}") for number in range(20))
    goals.publish(msg.TransportGoal(id="overtaken", vehicle="agv1", station="lathe"))
    gives_up("last")
    assert "overtaken" not in {it.goal_id for it in states}


def test_the_example_vehicle_fails_overlapping_goals_and_a_second_pick(probe):
    example = runpy.run_path(str(ROOT / "examples" / "vehicle_controller.py"))
    rclpy.init(args=["--ros-args", "-r", f"__ns:=/{probe.namespace}"])
    probe.callback(rclpy.shutdown)
    vehicle = example["VehicleController"]()
    probe.callback(vehicle.destroy_node)
    vehicle.state.parts.append("J1")

    def goal(name, action):
        return msg.TransportGoal(id=name, vehicle="agv1", station="lathe", job="J1", action=action)

    for name in ("first", "second"):
        vehicle.on_goal(goal(name, msg.TransportGoal.ACTION_DROP))
    assert (vehicle.state.goal_id, vehicle.state.message) == (
        "second",
        "another goal was under way",
    )
    assert vehicle.state.goal_status == msg.VehicleState.GOAL_FAILED and vehicle.hardware is None
    vehicle.on_arrival(goal("third", msg.TransportGoal.ACTION_PICK))
    assert (vehicle.state.message, vehicle.state.parts) == ("J1 is on board already", ["J1"])


def test_the_simulated_fleet_books_jobs_reports_a_low_battery_and_obeys_withdrawals(
    probe, tmp_path
):
    problem = {
        "stations": [{"id": "store", "depot": True}, {"id": "lathe"}],
        "travel_time": {"store": {"lathe": 9000}, "lathe": {"store": 9000}},
        "vehicles": [{"id": "agv1", "start": "lathe"}],
        "jobs": [{"id": "later", "release": 5000, "operations": [{"lathe": 1}]}],
    }
    low_battery = {"kind": "low_battery", "vehicle": "agv1", "at": 1}
    scenario = {"booked": ["later"], "faults": [low_battery]}
    arrivals, states = probe.listen(topics.JOB_ARRIVALS), probe.listen(topics.VEHICLE_STATES)
    availability = probe.listen(topics.VEHICLE_AVAILABILITY)
    probe.listen(topics.BUFFER_STATES)
    answers, goals, withdrawals, _ = (
        topic.publisher(probe.node)
        for topic in (
            topics.JOB_STATUS,
            topics.TRANSPORT_GOALS,
            topics.GOAL_WITHDRAWALS,
            topics.STATION_ORDERS,
        )
    )
    probe.start(
        "simulated_fleet",
        problem_file=write_json(tmp_path / "problem.json", problem),
        scenario_file=write_json(tmp_path / "scenario.json", scenario),
    )
    arrival = probe.until(lambda: arrivals)[0]
    assert (arrival.header.stamp.sec, arrival.release.sec) == (0, 5000)
    accepted = msg.JobStatus(job="later", phase=msg.JobStatus.PHASE_WAITING)
    probe.until(lambda: states and availability, lambda: answers.publish(accepted))
    assert availability[0].availability == msg.VehicleAvailability.AVAILABILITY_FINISHING

    move = msg.TransportGoal(id="g", vehicle="agv1", station="store")
    move.action = msg.TransportGoal.ACTION_MOVE
    probe.until(lambda: states[-1].goal_id == "g", lambda: goals.publish(move))
    probe.until(
        lambda: states[-1].goal_status == msg.VehicleState.GOAL_FAILED,
        lambda: withdrawals.publish(msg.GoalWithdrawal(vehicle="agv1", goal_id="g")),
    )
