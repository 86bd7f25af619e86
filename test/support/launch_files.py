"""Start an installed launch file under launch_testing."""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest


def launched(file_name, **arguments):
    """An installed launch file with these arguments, as launch_testing wants it."""
    path = Path(get_package_share_directory("agv_scheduler"), "launch", file_name)
    texts = [(name, str(value)) for name, value in arguments.items()]
    include = IncludeLaunchDescription(str(path), launch_arguments=texts)
    return LaunchDescription([include, ReadyToTest()])
