"""The scheduler and the simulated fleet as separate processes."""

import json
import signal
import sys

from rosgraph_msgs.msg import Clock

from agv_scheduler import msg
from agv_scheduler.ros import topics
from support.ros_nodes import CELL, ROOT, TIMEOUT, Probe, assert_ends_cleanly, job, write_json
from support.ros_scenarios import SPEED, assert_trace_keeps_the_rules, write_shop


def start_fleet(probe, problem, **parameters):
    parameters = {"speed": SPEED, "exit_when_finished": True, **parameters}
    trace = problem.with_suffix(".trace")
    return probe.start("simulated_fleet", problem_file=problem, trace_file=trace, **parameters)


def assert_runs_to_the_end(probe, problem, fleet, scheduler):
    probe.until(lambda: fleet.process.poll() is not None)
    assert_ends_cleanly(fleet, fleet.wait(TIMEOUT))
    assert_trace_keeps_the_rules(problem, problem.with_suffix(".trace"))
    probe.until_diagnostic(lambda _, values: values["finished_jobs"] == "5")
    assert_ends_cleanly(scheduler, scheduler.stop())


def test_the_scheduler_may_start_first(probe, tmp_path):
    problem = write_shop(tmp_path, "A")
    scheduler = probe.start_scheduler(problem, use_sim_time=True)
    probe.until_logged(scheduler, "active")
    assert_runs_to_the_end(probe, problem, start_fleet(probe, problem), scheduler)


def test_by_default_the_scheduler_keeps_solid_vehicles_out_of_each_others_way(probe, tmp_path):
    problem = write_shop(tmp_path, "A")
    shop = json.loads(problem.read_text())
    shop["stations"][0]["docks"] = 1
    shop["vehicles"].append({"id": "agv3", "start": "lathe"})
    write_json(problem, {**shop, "waiting_places": [{"id": "bay", "near": "lathe"}]})
    scheduler = probe.start_scheduler(problem, use_sim_time=True)
    fleet = start_fleet(probe, problem, solid_vehicles=True)
    assert_runs_to_the_end(probe, problem, fleet, scheduler)


def test_the_fleet_may_start_first_and_holds_its_clock_meanwhile(probe, tmp_path):
    problem = write_shop(tmp_path, "A")
    ticks = []
    probe.node.create_subscription(Clock, "clock", ticks.append, 1)
    # A bystander that the fleet must not take for the scheduler.
    overheard = probe.listen(topics.JOB_ARRIVALS)
    fleet = start_fleet(probe, problem)
    probe.until(lambda: len(ticks) > 20 and len(overheard) > 1)
    assert all(tick == Clock() for tick in ticks)
    assert {arrival.id for arrival in overheard} == {"A 9"}

    assert_runs_to_the_end(probe, problem, fleet, probe.start_scheduler(problem, use_sim_time=True))


def test_two_cells_in_two_namespaces_do_not_receive_each_others_messages(tmp_path):
    with Probe("east") as east, Probe("west") as west:
        cells = []
        for probe in (east, west):
            problem = write_shop(tmp_path, probe.namespace)
            cells.append((probe, problem, probe.start_scheduler(problem, use_sim_time=True)))
        # A run is so short that it could be over before its probe has been discovered.
        for probe in (east, west):
            probe.submit(job(f"{probe.namespace} refused", size=99))
        runs = [
            (probe, problem, start_fleet(probe, problem, speed=speed), scheduler)
            for (probe, problem, scheduler), speed in zip(cells, (SPEED, SPEED / 2), strict=True)
        ]
        for run in runs:
            assert_runs_to_the_end(*run)
        for probe in (east, west):
            jobs = {each.job for each in [*probe.goals, *probe.statuses] if each.job}
            assert {name.split()[0] for name in jobs} == {probe.namespace}
            # With one clock for both, time would jump to and fro.
            stamps = [(each.header.stamp.sec, each.header.stamp.nanosec) for each in probe.goals]
            assert stamps == sorted(stamps)


def test_ctrl_c_in_mid_run_ends_both_and_leaves_the_old_trace(probe, tmp_path):
    problem = write_shop(tmp_path, "A")
    problem.with_suffix(".trace").write_text("old")
    nodes = [
        probe.start_scheduler(problem, use_sim_time=True),
        start_fleet(probe, problem, speed=1),
    ]
    probe.until(lambda: probe.goals)
    for node in nodes:
        node.process.send_signal(signal.SIGINT)  # a terminal's, before the one that launch sends
    for node in nodes:
        assert_ends_cleanly(node, node.stop())
    assert problem.with_suffix(".trace").read_text() == "old"


def test_the_fleet_fails_when_the_shop_stands_still(probe, tmp_path):
    problem = write_shop(tmp_path, "A")
    scheduler = probe.start_scheduler(problem, use_sim_time=True)
    fleet = start_fleet(probe, problem, speed=15, stall_timeout=1)
    probe.until(lambda: probe.goals)
    scheduler.stop()
    assert fleet.wait(TIMEOUT) == 1
    assert "stalled" in fleet.output


def test_the_fleet_fails_when_the_scheduler_has_another_plant(probe, tmp_path):
    probe.start_scheduler(CELL)
    fleet = start_fleet(probe, write_shop(tmp_path, "A"))
    assert fleet.wait(TIMEOUT) == 1
    assert "refused job 'A 9'" in fleet.output
    assert "unknown station 'mill'" in fleet.output


def test_the_fleet_refuses_a_trace_that_it_could_not_write(probe, tmp_path):
    trace = tmp_path / "absent" / "trace.json"
    fleet = probe.start("simulated_fleet", problem_file=write_shop(tmp_path, "A"), trace_file=trace)
    assert fleet.wait(TIMEOUT) == 1
    assert f"{trace}: cannot be written" in fleet.output
    assert "Traceback" not in fleet.output


def test_the_fleet_drops_a_bad_goal_with_a_warning(probe, tmp_path):
    fleet = start_fleet(probe, write_shop(tmp_path, "A"))
    goals = topics.TRANSPORT_GOALS.publisher(probe.node)
    probe.until_logged(fleet, "action: 9", lambda: goals.publish(msg.TransportGoal(action=9)))
    assert_ends_cleanly(fleet, fleet.stop(signal.SIGTERM))


def test_a_shop_without_jobs_ends_at_once(probe, tmp_path):
    shop = json.loads(write_shop(tmp_path, "A").read_text())
    problem = write_json(tmp_path / "empty.json", {**shop, "jobs": []})
    probe.start_scheduler(problem, use_sim_time=True)
    fleet = start_fleet(probe, problem)
    assert_ends_cleanly(fleet, fleet.wait(TIMEOUT))
    assert "makespan 0.0 s" in fleet.output


def test_the_example_controllers_carry_jobs_to_their_end(probe):
    def run_example(name, *arguments):
        namespace = ["--ros-args", "-r", f"__ns:=/{probe.namespace}"]
        return probe.run([sys.executable, ROOT / "examples" / name, *arguments, *namespace])

    scheduler = probe.start_scheduler(CELL)
    run_example("vehicle_controller.py")
    run_example("station_controller.py")
    probe.until_logged(scheduler, "active")
    source = run_example("submit_jobs.py", "J1", "J2", "J3")
    probe.until(lambda: source.process.poll() is not None)
    assert_ends_cleanly(source, source.wait(TIMEOUT))
    assert all(f"{job}: done" in source.output for job in ("J1", "J2", "J3"))
    assert "[WARN]" not in scheduler.output
    assert_ends_cleanly(scheduler, scheduler.stop())
