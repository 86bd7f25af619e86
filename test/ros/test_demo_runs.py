"""What `make demo` runs."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest

from agv_scheduler import read_plan
from support.live_page import page_state
from support.ros_nodes import ROOT, TIMEOUT, assert_ends_cleanly, write_json
from support.ros_scenarios import assert_trace_keeps_the_rules, write_shop
from tools.demo import RUN_SECONDS
from tools.demo_common import choose_speed


def start_demo(probe, *arguments):
    path = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    return probe.run([sys.executable, "-m", "tools.demo", *arguments], {"PYTHONPATH": path})


def test_it_shows_replans_checks_the_trace_and_prints_the_makespan(probe, tmp_path):
    problem, trace = write_shop(tmp_path, "größe: #1"), tmp_path / "my trace's.json"
    demo = start_demo(probe, problem, f"--trace={trace}", "--speed=50")
    assert_ends_cleanly(demo, demo.wait(TIMEOUT))
    assert_trace_keeps_the_rules(problem, trace)
    assert re.search(r"t=[\d.]+ replan \d+ \(job_arrived", demo.output)
    assert re.search(r"Shared trips: \d+ of \d+ picks", demo.output)
    assert re.search(r"Makespan: [\d.]+ s", demo.output)


def test_it_passes_on_noise_and_a_scenario(probe, tmp_path):
    problem, trace = write_shop(tmp_path, "A"), tmp_path / "trace.json"
    scenario = write_json(
        tmp_path / "faults.json", {"faults": [{"kind": "cancel", "job": "A 5", "at": 31}]}
    )
    flags = [f"--trace={trace}", "--speed=80", "--noise=0.3", "--seed=2", f"--scenario={scenario}"]
    demo = start_demo(probe, problem, *flags)
    assert_ends_cleanly(demo, demo.wait(TIMEOUT))
    assert "The trace is not checked" in demo.output
    operations = read_plan(trace).operations
    assert any(abs(it.end - it.start - round(it.end - it.start)) > 0.01 for it in operations)


def test_it_serves_the_live_page_and_leaves_no_process_when_it_is_stopped(probe, tmp_path):
    demo = start_demo(probe, write_shop(tmp_path, "A"), "--speed=1", "--live=0")
    probe.until_logged(demo, "started")
    state = page_state(demo.output)
    probe.until(lambda: state()["replans"] and (state()["status"] or {}).get("open_jobs"))
    pid = demo.process.pid
    nodes = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    assert len(nodes) == 3
    assert demo.stop(signal.SIGTERM) == 130
    assert "Traceback" not in demo.output
    assert not any(Path("/proc", node).exists() for node in nodes)


def test_it_fails_on_a_missing_problem(probe, tmp_path):
    demo = start_demo(probe, tmp_path / "absent.json")
    assert demo.wait(TIMEOUT) == 1
    assert demo.output.startswith(f"demo: {tmp_path / 'absent.json'}")


@pytest.mark.parametrize(
    ("makespan", "tasks", "speed"),
    [(96, 26, 4.8), (4475, 264, 220), (0.5, 4, 0.025), (44_000, 11_000, 200), (0, 0, 1)],
)
def test_the_speed_follows_the_shops_time_scale_and_size(makespan, tasks, speed):
    assert choose_speed(makespan, tasks, RUN_SECONDS) == speed
