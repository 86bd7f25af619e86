"""Keeps DDS on loopback, and skips the tests whose parts of ROS are not installed."""

import os
import platform
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest

from tools.processes import private_domain

TESTS = Path(__file__).parent

pytest.register_assert_rewrite("support")


def pytest_configure(config):
    # Not a fixture, since launch tests get none.
    stack = ExitStack()
    stack.enter_context(private_domain())
    config.add_cleanup(stack.close)


class SkippedModule(pytest.Module):
    reason = ""

    def collect(self):
        pytest.skip(self.reason)


def reason_to_skip(folder):
    if folder not in (TESTS / "ros", TESTS / "launch"):
        return None
    if not (find_spec("rclpy") and find_spec("agv_scheduler.msg")):
        if os.environ.get("CI") and platform.machine() == "x86_64":
            return None  # so that they fail
        return "ROS or the built messages are missing; `make test` sets up both"
    # Not `launch`, which also finds the project's folder of that name.
    if folder == TESTS / "launch" and not (find_spec("launch_ros") and find_spec("launch_testing")):
        return "launch is not installed; test/ros runs the same scenarios as plain processes"
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(module_path, parent):
    if reason := reason_to_skip(module_path.parent):
        module = SkippedModule.from_parent(parent, path=module_path)
        module.reason = reason
        return module
    return None
