"""The scheduler, the bridge and vehicles as processes, through a real Mosquitto on loopback."""

import os
import signal
import sys

import pytest

from agv_scheduler import check_plan, msg, read_plan, read_problem, srv
from agv_scheduler.ros import topics
from support.ros_nodes import ROOT, TIMEOUT, assert_ends_cleanly, write_json
from support.secure_broker import PASSWORD, USER, secure_settings
from support.third_party_vehicles import vda5050_sdk, vda_5050_lib
from support.vda5050_fleet import fleet_data, need_mosquitto, shop_data
from tools.mosquitto import free_port, start_mosquitto


class Deployment:
    """Starts the broker and the nodes of one shop, each when the test asks."""

    def __init__(self, probe, folder, shop, fleet, **mqtt):
        need_mosquitto()
        self.probe, self.folder = probe, folder
        self.problem = write_json(folder / "shop.json", shop)
        self.mqtt = {"broker_host": "127.0.0.1", "broker_port": free_port(), **mqtt}
        self.mqtt["fleet_file"] = write_json(folder / "fleet.json", fleet)

    def start_broker(self, *settings):
        return self.probe.enter_context(
            start_mosquitto(self.folder, self.mqtt["broker_port"], *settings)
        )

    def start_bridge(self):
        quick = {"linger": 0.1, "resend_period": 0.5, "poll_period": 1.0}
        files = {"plant_file": self.problem, "state_file": self.folder / "state.json"}
        return self.probe.start("vda5050_bridge", **files, **quick, **self.mqtt)

    def start_shop(self, **parameters):
        self.probe.start_scheduler(
            self.problem, use_sim_time=True, drift_tolerance=1e3, stall_timeout=-1
        )
        self.shop = self.probe.start(
            "simulated_vda5050_fleet",
            problem_file=self.problem,
            trace_file=self.folder / "trace.json",
            exit_when_finished=True,
            stall_timeout=TIMEOUT,
            **self.mqtt,
            **parameters,
        )

    def assert_ends_well(self):
        self.probe.until(lambda: self.shop.process.poll() is not None)
        assert_ends_cleanly(self.shop, self.shop.wait(TIMEOUT))
        assert "cannot" not in self.shop.output
        trace = read_plan(self.folder / "trace.json")
        assert check_plan(read_problem(self.problem), trace, any_durations=True) == []
        return trace


def test_a_run_over_tls_outlasts_a_late_broker_its_restart_and_a_killed_bridge(probe, tmp_path):
    broker_settings, mqtt = secure_settings(tmp_path)
    deployment = Deployment(probe, tmp_path, shop_data(jobs=6), fleet_data(), **mqtt)
    positions, states = probe.listen(topics.VEHICLE_POSITIONS), probe.listen(topics.VEHICLE_STATES)

    def until_a_load_is_under_way():
        positions.clear()
        states.clear()
        probe.until(lambda: any(each.parts for each in states))
        positions.clear()
        probe.until(lambda: any(len(each.reserved) > 2 for each in positions))

    first_bridge = deployment.start_bridge()
    deployment.start_shop(speed=25, noise=0.3)
    probe.until_logged(first_bridge, "no link to the broker at 127.0.0.1")
    probe.until_logged(deployment.shop, "no link to the broker")
    (tmp_path / "state.json.new").mkdir()
    broker = deployment.start_broker(broker_settings)
    probe.until_logged(first_bridge, "no orders go out")
    (tmp_path / "state.json.new").rmdir()
    until_a_load_is_under_way()

    broker.stop(signal.SIGKILL)
    deployment.start_broker(broker_settings)
    probe.until(lambda: first_bridge.output.count("connected to the broker") == 2)
    until_a_load_is_under_way()

    first_bridge.stop(signal.SIGKILL)
    assert deployment.shop.process.poll() is None
    second_bridge = deployment.start_bridge()
    assert deployment.assert_ends_well().shared_picks() > 0
    assert_ends_cleanly(second_bridge, second_bridge.stop())
    said = "".join(child.output for child in probe.children) + (tmp_path / "state.json").read_text()
    assert USER not in said and PASSWORD not in said


@pytest.mark.parametrize(("find_library", "capacity"), [(vda_5050_lib, 1), (vda5050_sdk, 2)])
def test_vehicles_that_others_wrote_carry_a_whole_shop_and_charge(
    probe, tmp_path, find_library, capacity
):
    library = find_library()
    deployment = Deployment(
        probe,
        tmp_path,
        shop_data(2, jobs=4, capacity=capacity),
        fleet_data(2, library.version, library.quirks),
    )
    availability = probe.listen(topics.VEHICLE_AVAILABILITY)
    deployment.start_broker()
    bridge = deployment.start_bridge()
    deployment.start_shop(speed=30, external_vehicles=True)
    probe.until_logged(deployment.shop, "listening to the vehicles")
    probe.until_logged(deployment.shop, "started")
    for name, place, charge in (("v1", "P1", 100), ("v2", "P2", 15)):
        port = deployment.mqtt["broker_port"]
        vehicle = library.start(port, name, place, timeLapse=30, charge=charge)
        probe.children.append(probe.enter_context(vehicle))
    trace = deployment.assert_ends_well()
    assert len(trace.job_ends()) == 4
    reasons = [each.reason for each in availability if each.vehicle == "v2"]
    assert "" in reasons[reasons.index("it is charging") :]
    assert "order" not in bridge.output and "malformed" not in bridge.output


def test_an_unavailable_vehicle_shows_in_the_diagnostics_and_can_be_reset(probe, tmp_path):
    deployment = Deployment(probe, tmp_path, shop_data(1), fleet_data(1), roll_call=0.0)
    diagnostics = probe.listen(topics.DIAGNOSTICS)
    deployment.start_broker()
    bridge = deployment.start_bridge()
    probe.until(lambda: any("'v1' has not reported" in d.status[0].message for d in diagnostics))
    clients = [
        probe.node.create_client(srv.ResetVehicle, f"vda5050_bridge/{service}")
        for service in ("reset_vehicle", "clear_loads")
    ]
    probe.until(lambda: all(client.service_is_ready() for client in clients))
    probe.spin_for(0.2)  # the server may not have found the client yet
    requests = [srv.ResetVehicle.Request(vehicle=name) for name in ("v1", "v9")]
    calls = [client.call_async(request) for client in clients for request in requests]
    probe.until(lambda: all(call.done() for call in calls))
    answers = [call.result().answer for call in calls]
    codes = [answer.code for answer in answers]
    assert codes == [msg.Answer.CODE_OK, msg.Answer.CODE_UNKNOWN_VEHICLE] * 2
    assert [answer.message for answer in answers[::2]] == ["'v1' is reset", "'v1' is empty"]

    second_bridge = deployment.start_bridge()
    assert second_bridge.wait(TIMEOUT) == 1 and "another bridge is using it" in second_bridge.output
    assert_ends_cleanly(bridge, bridge.stop())


def test_the_bridge_refuses_a_plant_without_a_network(probe):
    bridge = probe.start(
        "vda5050_bridge", plant_file=ROOT / "examples" / "cell.yaml", fleet_file="x"
    )
    assert bridge.wait(TIMEOUT) == 1
    assert "the bridge needs a plant with a network" in bridge.output


def test_the_demo_runs_to_the_end_and_leaves_a_trace_with_its_matrix(probe, tmp_path):
    need_mosquitto()
    shop = write_json(tmp_path / "shop.json", shop_data(jobs=2))
    fleet, trace = write_json(tmp_path / "fleet.json", fleet_data()), tmp_path / "trace.json"
    command = [sys.executable, "-m", "tools.demo_vda5050", shop, fleet, f"--trace={trace}"]
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    demo = probe.run([*command, "--speed=50"], {"PYTHONPATH": path})
    assert_ends_cleanly(demo, demo.wait(TIMEOUT))
    assert "live page at" in demo.output and "No two vehicles met" in demo.output
    matrix = read_problem(tmp_path / "trace.problem.json")
    assert matrix.network is None
    assert check_plan(matrix, read_plan(trace), any_durations=True) == []
