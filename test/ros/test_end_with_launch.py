"""A node ends with its launch, and outlives any other parent. test/launch has the real launch."""

import os
import signal
import sys

import pytest

from agv_scheduler.ros.support.launcher import LAUNCH_PID_VARIABLE
from support.orphans import adopting_orphans, exit_codes
from support.ros_nodes import CELL, TIMEOUT, assert_ends_cleanly, job
from tools.processes import node_command

PARENT = """
import subprocess, sys
child = subprocess.Popen(sys.argv[2:])
print(child.pid, flush=True)
child.wait()
"""


@pytest.fixture
def orphans():
    with adopting_orphans() as orphans:
        yield orphans


def orphan_a_scheduler(probe, orphans, script):
    """Start a scheduler from `script launch`, give it a job, and kill that parent."""
    script.write_text(PARENT)
    scheduler = node_command("scheduler", probe.namespace, plant_file=CELL, threads=1)
    parent = probe.run([sys.executable, script, "launch", *scheduler])
    orphans.append(int(probe.until(lambda: parent.output).split()[0]))
    probe.submit(job("J1"))
    parent.process.kill()
    parent.process.wait()
    return parent


def test_it_ends_cleanly_with_a_parent_that_is_ros2_launch(probe, orphans, tmp_path):
    parent = orphan_a_scheduler(probe, orphans, tmp_path / "ros2")
    assert exit_codes(orphans) == [0]
    parent.wait(TIMEOUT)
    assert "stopping with 1 open job(s)" in parent.output


def test_it_outlives_another_parent(probe, orphans, tmp_path):
    orphan_a_scheduler(probe, orphans, tmp_path / "shell")
    for _ in range(3):
        probe.until_diagnostic(lambda *_: True)
    os.kill(orphans[0], signal.SIGTERM)
    assert exit_codes(orphans) == [0]


def test_it_ends_with_a_named_launch_that_is_not_its_parent_or_has_ended_already(probe):
    launch = probe.run(["sleep", 3600])
    environment = {LAUNCH_PID_VARIABLE: str(launch.process.pid)}
    running = probe.start("live_page", environment, plant_file=CELL, port=0)
    probe.until_logged(running, "live page at")
    launch.stop(signal.SIGKILL)
    late = probe.start("live_page", environment, plant_file=CELL, port=0)
    for node in (running, late):
        assert_ends_cleanly(node, node.wait(TIMEOUT))
