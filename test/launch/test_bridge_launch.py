"""vda5050_bridge.launch.py starts the bridge in its namespace, and Ctrl-C ends it cleanly."""

import unittest
from pathlib import Path
from tempfile import TemporaryDirectory

import launch_testing
import pytest
from launch_testing.asserts import assertExitCodes

from agv_scheduler.ros import topics
from support.launch_files import launched
from support.ros_nodes import ROOT, Probe
from tools.mosquitto import free_port


@pytest.mark.launch_test
def generate_test_description():
    folder, port = TemporaryDirectory(), free_port()
    params_file = Path(folder.name, "params.yaml")
    defaults = (ROOT / "config" / "vda5050_bridge.yaml").read_text()
    own = defaults.replace("broker_port: -1", f"broker_port: {port}")
    params_file.write_text(own.replace("localhost", "127.0.0.1"))
    description = launched(
        "vda5050_bridge.launch.py",
        plant_file=ROOT / "config" / "guide_path_shop.yaml",
        fleet_file=ROOT / "config" / "guide_path_fleet.yaml",
        namespace="hall",
        bridge_params_file=params_file,
    )
    return description, {"folder": folder, "port": port}


class TestWhileRunning(unittest.TestCase):
    def test_it_tries_the_broker_of_its_parameter_file(self, port):
        with Probe("hall") as probe:
            arrays = probe.listen(topics.DIAGNOSTICS)
            (status,) = probe.until(lambda: arrays)[0].status
        assert status.name == "/hall/vda5050_bridge: fleet"
        assert f"the broker at 127.0.0.1:{port}" in status.message


@launch_testing.post_shutdown_test()
class TestAfterCtrlC(unittest.TestCase):
    def test_the_bridge_has_ended_cleanly(self, proc_info, proc_output, folder):
        folder.cleanup()
        assertExitCodes(proc_info)
        assert not any(b"Traceback" in line.text for line in proc_output)
