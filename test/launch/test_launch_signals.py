"""The nodes end cleanly when `ros2 launch` is terminated or killed, which does not tell them."""

import re
import signal

import pytest

from support.orphans import adopting_orphans, exit_codes
from support.ros_nodes import Probe
from support.ros_scenarios import write_shop


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_no_node_outlives_the_launch(tmp_path, how):
    command = ["ros2", "launch", "agv_scheduler", "simulation.launch.py", "namespace:=signals"]
    command += [f"problem_file:={write_shop(tmp_path, 'A')}", "speed:=1"]
    with Probe("signals") as probe, adopting_orphans() as nodes:
        launch = probe.run([*command, "live_page:=true", "live_port:=0"])
        probe.until_logged(launch, "live page at")
        nodes += map(int, re.findall(r"process started with pid \[(\d+)\]", launch.output))
        probe.until_logged(launch, "started, at")
        launch.stop(how)
        assert exit_codes(nodes) == [0, 0, 0]
