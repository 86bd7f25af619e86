"""simulation.launch.py runs a shop to its end, and Ctrl-C ends its nodes cleanly."""

import time
import unittest
from pathlib import Path
from tempfile import TemporaryDirectory

import launch_testing
import pytest
from launch_testing.asserts import assertExitCodes

from support.launch_files import launched
from support.live_page import page_state
from support.ros_nodes import TIMEOUT
from support.ros_scenarios import SPEED, assert_trace_keeps_the_rules, write_shop


@pytest.mark.launch_test
def generate_test_description():
    folder = TemporaryDirectory()
    problem, trace = write_shop(Path(folder.name), "A"), Path(folder.name, "trace.json")
    description = launched(
        "simulation.launch.py",
        problem_file=problem,
        trace_file=trace,
        speed=SPEED,
        noise=0.2,
        seed=3,
        solid_vehicles=True,
        namespace="simulated",
        live_page=True,
        live_port=0,
        # launch_testing counts a launch that ends by itself as a failure.
        exit_when_finished=False,
    )
    return description, {"folder": folder, "problem": problem, "trace": trace}


class TestWhileRunning(unittest.TestCase):
    def test_the_shop_finishes(self, proc_output):
        proc_output.assertWaitFor("finished: all 5 jobs done", timeout=TIMEOUT)

    def test_the_live_page_shows_it(self, proc_output):
        proc_output.assertWaitFor("live page at", timeout=TIMEOUT)
        state = page_state("".join(line.text.decode() for line in proc_output))
        deadline = time.monotonic() + TIMEOUT
        while any(it["silence"] for it in state()["vehicles"]) or not state()["replans"]:
            assert time.monotonic() < deadline
            time.sleep(0.1)
        assert [it["id"] for it in state()["stations"]] == ["lathe", "mill"]


@launch_testing.post_shutdown_test()
class TestAfterCtrlC(unittest.TestCase):
    def test_all_nodes_have_ended_cleanly(self, proc_info, proc_output):
        assert len(proc_info.process_names()) == 3
        assertExitCodes(proc_info)
        assert not any(b"Traceback" in line.text for line in proc_output)

    def test_the_scheduler_has_kept_no_journal(self, proc_output):
        assert not any(b"the journal" in line.text for line in proc_output)

    def test_the_trace_keeps_the_rules(self, folder, problem, trace):
        with folder:
            assert_trace_keeps_the_rules(problem, trace)
