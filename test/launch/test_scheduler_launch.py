"""scheduler.launch.py serves a job in its namespace, and Ctrl-C ends it cleanly."""

import os
import unittest
from pathlib import Path
from tempfile import TemporaryDirectory

import launch_testing
import pytest
from launch_testing.asserts import assertExitCodes
from rcl_interfaces.srv import GetParameters

from agv_scheduler.dispatch.journal.database import reading
from support.launch_files import launched
from support.ros_nodes import CELL, ROOT, Probe, job
from support.ros_scenarios import assert_cell_scheduler_serves_a_job


@pytest.mark.launch_test
def generate_test_description():
    folder = TemporaryDirectory()
    params_file = Path(folder.name, "params.yaml")
    defaults = (ROOT / "config" / "scheduler.yaml").read_text()
    # The launch argument has to win over a plant in the file.
    params_file.write_text(defaults.replace("seed: 0", "seed: 7\n    plant_file: other.yaml"))
    description = launched(
        "scheduler.launch.py", plant_file=CELL, namespace="floor", params_file=params_file
    )
    return description, {"folder": folder}


class TestWhileRunning(unittest.TestCase):
    def test_a_job_gets_an_answer_a_goal_and_a_plan(self):
        with Probe("floor") as probe:
            assert_cell_scheduler_serves_a_job(probe)

    def test_a_job_is_in_the_namespaces_journal_by_default(self):
        with Probe("floor") as probe:
            probe.submit(job("J1"))
        journal = Path(os.environ["ROS_HOME"], "agv_scheduler", "floor", "journal.sqlite")
        with reading(journal) as connection:
            assert connection.execute("SELECT id FROM jobs").fetchall() == [("J1",)]

    def test_the_parameter_file_counts_in_a_namespace(self):
        with Probe("floor") as probe:
            reply = probe.call(
                GetParameters, "get_parameters", GetParameters.Request(names=["seed"])
            )
        assert reply.values[0].integer_value == 7


@launch_testing.post_shutdown_test()
class TestAfterCtrlC(unittest.TestCase):
    def test_the_scheduler_has_ended_cleanly(self, proc_info, proc_output, folder):
        folder.cleanup()
        assertExitCodes(proc_info)
        assert not any(b"Traceback" in line.text for line in proc_output)
