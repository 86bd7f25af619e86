"""What colcon installs, and whether it agrees with the code."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import yaml
from ament_index_python import get_package_prefix

import agv_scheduler
from agv_scheduler.ros.nodes.vda5050_bridge import BridgeParameters
from agv_scheduler.ros.scheduler.node import SchedulerParameters
from agv_scheduler.ros.simulation.fleet import SimulatedFleetParameters
from agv_scheduler.ros.simulation.vda5050_fleet import SimulatedVda5050FleetParameters
from agv_scheduler.ros.support.parameters import UNSET
from support.ros_nodes import ROOT

PREFIX = Path(get_package_prefix("agv_scheduler"))
SHARE = PREFIX / "share" / "agv_scheduler"


def test_launch_files_and_config_are_installed():
    for folder in ("config", "launch"):
        sources = {path.name for path in (ROOT / folder).iterdir() if path.is_file()}
        assert {path.name for path in (SHARE / folder).glob("*.*")} == sources


def test_the_command_line_is_installed():
    command = [PREFIX / "lib" / "agv_scheduler" / "agv-scheduler", "--help"]
    assert "simulate" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_ros_package_has_the_version_of_the_python_one():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == agv_scheduler.__version__


def test_the_parameter_file_lists_every_default():
    listed = yaml.safe_load((SHARE / "config" / "scheduler.yaml").read_text())
    defaults = SchedulerParameters().model_dump(exclude={"plant_file", "journal_file", "autostart"})
    assert listed["/**/scheduler"]["ros__parameters"] == {
        name: UNSET if value is None else value for name, value in defaults.items()
    }


def test_the_manual_names_every_parameter():
    manual = (ROOT / "docs" / "ros.md").read_text()
    names = [*SchedulerParameters.model_fields, *SimulatedFleetParameters.model_fields]
    assert [name for name in names if f"| `{name}` |" not in manual] == []


def test_the_bridges_file_and_manual_have_every_parameter():
    listed = yaml.safe_load((SHARE / "config" / "vda5050_bridge.yaml").read_text())
    defaults = BridgeParameters().model_dump(exclude={"plant_file", "fleet_file"})
    assert listed["/**/vda5050_bridge"]["ros__parameters"] == {
        name: UNSET if value is None else value for name, value in defaults.items()
    }
    manual = (ROOT / "docs" / "vda5050.md").read_text()
    names = {*BridgeParameters.model_fields, *SimulatedVda5050FleetParameters.model_fields}
    assert [
        name
        for name in names - {*SimulatedFleetParameters.model_fields}
        if f"`{name}`" not in manual
    ] == []
