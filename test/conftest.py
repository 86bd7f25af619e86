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
    config.addinivalue_line("markers", "needs_ros: needs ROS, although it is not under test/ros")
    # Not a fixture, since launch tests get none.
    stack = ExitStack()
    stack.enter_context(private_domain())
    config.add_cleanup(stack.close)


class SkippedModule(pytest.Module):
    reason = ""

    def collect(self):
        pytest.skip(self.reason)


def has_ros():
    return bool(find_spec("rclpy") and find_spec("agv_scheduler.msg"))


def reason_to_skip_ros_tests():
    """Say why the tests that need ROS are skipped. In CI they are not, so that they fail."""
    if has_ros() or (os.environ.get("CI") and platform.machine() == "x86_64"):
        return None
    return "ROS or the built messages are missing; `make test` sets up both"


def reason_to_skip_module(path):
    """Say why a module under test/ros or test/launch is skipped without being imported."""
    is_launch_test = path.is_relative_to(TESTS / "launch")
    # Not `launch`, which also finds the project's folder of that name.
    has_launch = find_spec("launch_ros") and find_spec("launch_testing")
    if is_launch_test and has_ros() and not has_launch:
        return "launch is not installed; test/ros runs the same scenarios as plain processes"
    if is_launch_test or path.is_relative_to(TESTS / "ros"):
        return reason_to_skip_ros_tests()
    return None


def pytest_runtest_setup(item):
    if item.get_closest_marker("needs_ros") and (reason := reason_to_skip_ros_tests()):
        pytest.skip(reason)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(module_path, parent):
    if reason := reason_to_skip_module(module_path):
        module = SkippedModule.from_parent(parent, path=module_path)
        module.reason = reason
        return module
    return None
