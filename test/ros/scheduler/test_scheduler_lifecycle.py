"""The real scheduler's transitions, parameters, start and end."""

import signal

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from rcl_interfaces.srv import DescribeParameters

from agv_scheduler import read_problem
from agv_scheduler.ros.conversions.event_messages import write_job_arrival
from agv_scheduler.ros.scheduler.node import SchedulerParameters
from support.ros_nodes import CELL, FIVE_STATIONS, TIMEOUT, assert_ends_cleanly, job


def start_a_long_search(probe):
    scheduler = probe.start_scheduler(FIVE_STATIONS, time_limit=3600, replan_interval=0)
    first, *others = read_problem(FIVE_STATIONS).jobs
    probe.submit(write_job_arrival(first, 0))
    for each in others:
        probe.arrivals.publish(write_job_arrival(each, 0))
    probe.until_diagnostic(
        lambda _, values: (values.get("open_jobs"), values.get("searching")) == ("22", "True")
    )
    return scheduler


def test_while_inactive_it_keeps_jobs_and_gives_no_goals(probe):
    scheduler = probe.start_scheduler(autostart=False)
    assert probe.state() == "unconfigured"
    assert probe.change_state(Transition.TRANSITION_CONFIGURE)
    probe.until(probe.arrivals.get_subscription_count)
    probe.arrivals.publish(job("J1"))
    for _ in range(2):
        probe.report_idle_cell()
        diagnostic = probe.until_diagnostic(lambda _, values: values.get("open_jobs") == "1")
    assert (diagnostic.level, diagnostic.message) == (DiagnosticStatus.WARN, "not active")
    assert not probe.goals

    assert probe.change_state(Transition.TRANSITION_ACTIVATE)
    assert probe.first_goal().job == "J1"

    assert probe.change_state(Transition.TRANSITION_DEACTIVATE)
    probe.spin_for(0.3)
    probe.goals.clear()
    probe.spin_for(1.2)
    assert not probe.goals  # not even the repeats of the goal that nobody echoed

    assert probe.change_state(Transition.TRANSITION_ACTIVATE)
    assert probe.first_goal().job == "J1"
    assert probe.change_state(Transition.TRANSITION_ACTIVE_SHUTDOWN)
    assert probe.state() == "finalized"
    assert_ends_cleanly(scheduler, scheduler.stop())


def test_after_a_cleanup_it_takes_new_parameters_and_uses_new_goal_ids(probe, tmp_path):
    scheduler = probe.start_scheduler()
    probe.submit(job("J1"))
    old_goal = probe.first_goal()
    assert "clean it up first" in probe.set_parameter("seed", 7).reason
    assert not probe.change_state(Transition.TRANSITION_CLEANUP)  # not while it is active
    assert probe.change_state(Transition.TRANSITION_DEACTIVATE)
    assert probe.change_state(Transition.TRANSITION_CLEANUP)
    probe.until_logged(scheduler, "1 open job(s), which are forgotten")

    assert probe.set_parameter("plant_file", str(tmp_path / "absent.yaml")).successful
    assert not probe.change_state(Transition.TRANSITION_CONFIGURE)
    diagnostic = probe.until_diagnostic(lambda status, _: status.level == DiagnosticStatus.ERROR)
    assert "absent.yaml" in diagnostic.message

    renamed = tmp_path / "renamed.yaml"
    renamed.write_text(CELL.read_text().replace("name: cell", "name: renamed"))
    assert probe.set_parameter("plant_file", str(renamed)).successful
    assert probe.change_state(Transition.TRANSITION_CONFIGURE)
    assert probe.change_state(Transition.TRANSITION_ACTIVATE)
    probe.goals.clear()
    probe.submit(job("J2"))
    goal = probe.first_goal()
    assert (goal.job, goal.id != old_goal.id) == ("J2", True)
    diagnostic = probe.until_diagnostic(lambda status, _: status.level == DiagnosticStatus.OK)
    assert diagnostic.hardware_id == "renamed"
    assert_ends_cleanly(scheduler, scheduler.stop())


def test_parameters_are_described_and_refuse_bad_values(probe):
    probe.start_scheduler(autostart=False)
    request = DescribeParameters.Request(names=list(SchedulerParameters.model_fields))
    descriptors = probe.call(DescribeParameters, "describe_parameters", request).descriptors
    assert [each.name for each in descriptors if each.description] == list(request.names)

    for name, value in [("time_limit", -2.0), ("threads", 0), ("repeat_period", float("nan"))]:
        result = probe.set_parameter(name, value)
        assert not result.successful
        assert name in result.reason
    assert probe.set_parameter("time_limit", 2).successful  # a whole number of seconds


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"plant_file": ""}, "plant_file is not set"),
        ({"drift_tolerance": -3.0}, "drift_tolerance"),
    ],
)
def test_a_bad_parameter_ends_it_with_the_cause(probe, parameters, cause):
    scheduler = probe.start_scheduler(**parameters)
    assert scheduler.wait(TIMEOUT) == 1
    assert cause in scheduler.output
    assert "Traceback" not in scheduler.output


def test_a_bad_plant_ends_it_with_the_file_and_the_cause(probe, tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(CELL.read_text().replace("store: {lathe:", "store: {lath:"))
    scheduler = probe.start_scheduler(plant)
    assert scheduler.wait(TIMEOUT) == 1
    assert str(plant) in scheduler.output
    assert "unknown station 'lath'" in scheduler.output
    assert "Traceback" not in scheduler.output


def test_deactivating_stops_the_search(probe):
    start_a_long_search(probe)
    assert probe.change_state(Transition.TRANSITION_DEACTIVATE)
    probe.until_diagnostic(lambda _, values: values["searching"] == "False")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_during_a_search(probe, how):
    scheduler = start_a_long_search(probe)
    assert_ends_cleanly(scheduler, scheduler.stop(how))
    assert "22 open job(s)" in scheduler.output


def test_ctrl_c_ends_it_cleanly_while_it_compiles(probe, tmp_path):
    scheduler = probe.start("scheduler", {"NUMBA_CACHE_DIR": str(tmp_path)}, plant_file=CELL)
    probe.until_logged(scheduler, "compiling")
    probe.spin_for(0.5)
    assert_ends_cleanly(scheduler, scheduler.stop())
    assert "configured" not in scheduler.output
