"""The real nodes, killed, flooded, restarted and asked."""

import signal

import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock

from agv_scheduler import msg, read_problem, srv
from agv_scheduler.dispatch.journal.history import read_history
from agv_scheduler.ros import topics
from benchmarks.restarts import run_with_kills
from support.ros_nodes import TIMEOUT, assert_ends_cleanly, job, write_json
from support.ros_scenarios import SPEED, assert_trace_keeps_the_rules, write_shop
from support.scenario_runs import fault

OK = msg.Answer.CODE_OK


def run_scenario(probe, tmp_path, *faults, **scenario):
    problem = write_shop(tmp_path, "A")
    journal = tmp_path / "journal.sqlite"
    scheduler = probe.start_scheduler(problem, use_sim_time=True, journal_file=journal)
    fleet = probe.start(
        "simulated_fleet",
        problem_file=problem,
        trace_file=tmp_path / "trace.json",
        scenario_file=write_json(tmp_path / "faults.json", {"faults": faults, **scenario}),
        noise=0.3,
        speed=SPEED,
        exit_when_finished=True,
    )
    probe.until(lambda: fleet.process.poll() is not None)
    assert_ends_cleanly(fleet, fleet.wait(TIMEOUT))
    assert_ends_cleanly(scheduler, scheduler.stop())
    return problem, {it.id: it.outcome for it in read_history(journal)}


def test_two_hundred_jobs_at_once_get_a_goal_and_services_while_the_search_still_runs(
    probe, tmp_path
):
    probe.start_scheduler(time_limit=3600, journal_file=tmp_path / "journal.sqlite")
    probe.submit(job("refused", size=9))
    for number in range(200):
        probe.arrivals.publish(job(f"J{number}", duration=1.0 + number % 7))
    probe.until(lambda: len({it.job for it in probe.statuses if not it.refusal}) == 200)
    assert probe.first_goal().action == msg.TransportGoal.ACTION_PICK
    probe.until_diagnostic(lambda _, values: values["searching"] == "True")
    request = srv.CancelJob.Request(job="J199")
    assert probe.call(srv.CancelJob, "cancel_job", request).answer.code == OK


def test_a_scheduler_that_is_killed_in_mid_run_still_delivers_each_job_once(tmp_path):
    problem = read_problem(write_shop(tmp_path, "A"))
    killed, faults = run_with_kills(problem, tmp_path, kills=3, speed=20, seed=1)
    if faults:
        pytest.fail("\n".join(faults))
    assert killed == 3


def test_the_fleet_stays_for_a_scheduler_that_is_killed_during_the_last_drive(probe, tmp_path):
    fields = read_problem(write_shop(tmp_path, "A")).model_dump(mode="json")
    fields["jobs"] = [{"id": "last", "operations": [{"lathe": 1}]}]
    problem, journal = write_json(tmp_path / "last.json", fields), tmp_path / "journal.sqlite"
    scheduler = probe.start_scheduler(problem, use_sim_time=True, journal_file=journal)
    # The run is so short that a probe which is still being discovered would miss its goals.
    probe.until(lambda: probe.diagnostics and probe.node.count_publishers("transport_goals"))
    fleet = probe.start("simulated_fleet", problem_file=problem, speed=10, exit_when_finished=True)
    last_goal = (msg.TransportGoal.ACTION_DROP, "store")
    probe.until(lambda: last_goal in {(it.action, it.station) for it in probe.goals})
    scheduler.stop(signal.SIGKILL)
    scheduler = probe.start_scheduler(problem, use_sim_time=True, journal_file=journal)
    assert_ends_cleanly(fleet, fleet.wait(TIMEOUT))
    assert_ends_cleanly(scheduler, scheduler.stop())
    assert [it.outcome for it in read_history(journal)] == ["done"]


def test_a_paused_clock_is_reported_and_after_a_jump_back_the_work_goes_on(probe):
    scheduler = probe.start_scheduler(use_sim_time=True)
    clock = probe.node.create_publisher(Clock, "clock", 1)

    def at(second):
        return lambda: clock.publish(Clock(clock=Time(sec=second)))

    probe.until_logged(scheduler, "/clock is paused", at(5000))
    probe.submit(job("J1"))
    probe.until_diagnostic(lambda status, _: status.level == DiagnosticStatus.WARN)
    probe.until_logged(scheduler, "the clock jumped back by 4990.0 s", at(10))
    assert probe.first_goal().action == msg.TransportGoal.ACTION_PICK


def test_controllers_that_restart_run_no_goal_twice(probe, tmp_path):
    restarts = [
        fault("controller_restart", at, vehicle=vehicle)
        for vehicle in ("agv1", "agv2")
        for at in range(1, 200, 7)
    ]
    problem, _ = run_scenario(probe, tmp_path, *restarts)
    assert_trace_keeps_the_rules(problem, tmp_path / "trace.json")


def test_the_fleet_plays_a_scenario_with_counts_a_breakdown_and_a_cancellation(probe, tmp_path):
    _, outcomes = run_scenario(
        probe,
        tmp_path,
        fault("machine_breakdown", 10, station="mill", duration=60),
        fault("failed_drop", vehicle="agv1"),
        fault("cancel", job="A 7"),
        count_only=["lathe"],
        messages={"doubled": 0.3, "lost": 0.1},
    )
    assert outcomes == {f"A {n}": "cancelled" if n == 7 else "done" for n in range(5, 10)}


def test_operators_get_answers_and_the_shop_status_shows_what_they_did(probe):
    probe.start_scheduler(silence_timeout=1)
    statuses = probe.listen(topics.SHOP_STATUS)

    def ask(service, name, **fields):
        return probe.call(service, name, service.Request(**fields)).answer

    assert ask(srv.Command, "pause").code == OK
    assert ask(srv.SubmitJob, "submit_job", job=job("J1", due=Time(sec=1))).code == OK
    refused = ask(srv.SubmitJob, "submit_job", job=job("J2", duration=float("nan")))
    assert (refused.code, "operations.0" in refused.message) == (msg.Answer.CODE_INVALID_JOB, True)
    assert ask(srv.SetPriority, "set_priority", job="J1", priority=3.0).code == OK
    assert ask(srv.PlacePart, "place_part", job="J1", station="store").code == OK
    assert ask(srv.SetInService, "set_station_in_service", id="lathe").code == OK
    unknown = ask(srv.SetInService, "set_vehicle_in_service", id="agv2")
    assert unknown.code == msg.Answer.CODE_UNKNOWN_VEHICLE
    assert ask(srv.Command, "replan").code == OK

    statuses.clear()
    status = probe.until(lambda: statuses)[0]
    assert (status.paused, status.held_jobs, status.stations_out) == (True, 1, ["lathe"])
    assert [late.job for late in status.late_jobs] == ["J1"]
    assert [(it.kind, it.subject) for it in status.alarms] == [
        (msg.Alarm.KIND_VEHICLE_SILENT, "agv1")
    ]

    assert ask(srv.SetInService, "set_station_in_service", id="lathe", in_service=True).code == OK
    assert ask(srv.Command, "resume").code == OK
    assert probe.first_goal().job == "J1"


def test_a_second_scheduler_on_the_same_journal_refuses_to_start(probe, tmp_path):
    first = probe.start_scheduler(journal_file=tmp_path / "journal")
    probe.until_logged(first, "active")
    second = probe.start_scheduler(journal_file=tmp_path / "journal")
    assert second.wait(TIMEOUT) == 1
    assert "another scheduler has it open" in second.output
    assert "Traceback" not in second.output


def test_negative_counts_are_dropped_with_one_warning(probe):
    scheduler = probe.start_scheduler()
    counts = topics.BUFFER_COUNTS.publisher(probe.node)

    def send():
        for value in range(1, 20):
            counts.publish(msg.BufferCounts(station="lathe", input=-value))

    probe.until_logged(scheduler, "dropped a report from 'lathe'", send)
    send()
    probe.submit(job("J1"))
    assert scheduler.output.count("dropped a report") == 1


def test_the_fleet_follows_a_cancellation_that_an_operator_calls(probe, tmp_path):
    problem, journal = write_shop(tmp_path, "A"), tmp_path / "journal.sqlite"
    probe.start_scheduler(problem, use_sim_time=True, journal_file=journal)
    probe.call(srv.Command, "pause", srv.Command.Request())
    fleet = probe.start("simulated_fleet", problem_file=problem, speed=20, exit_when_finished=True)
    probe.until_logged(fleet, "started")
    cancel = probe.node.create_client(srv.CancelJob, "scheduler/cancel_job")
    assert (
        probe.call(srv.CancelJob, "cancel_job", srv.CancelJob.Request(job="A 6")).answer.code == OK
    )
    probe.call(srv.Command, "resume", srv.Command.Request())
    probe.until(lambda: any(goal.job == "A 9" for goal in probe.goals))
    cancel.call_async(srv.CancelJob.Request(job="A 9"))
    probe.until(lambda: fleet.process.poll() is not None)
    assert_ends_cleanly(fleet, fleet.wait(TIMEOUT))
    assert {it.id for it in read_history(journal) if it.outcome == "cancelled"} == {"A 6", "A 9"}
