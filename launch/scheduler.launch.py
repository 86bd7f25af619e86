"""Starts the scheduler alone, for a shop floor with its own vehicles and stations."""

import os

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue
from launch_ros.substitutions import FindPackageShare

# A node ends when this process does, which launch does not see to after SIGTERM.
END_WITH_LAUNCH = {"AGV_SCHEDULER_LAUNCH_PID": str(os.getpid())}


def generate_launch_description() -> LaunchDescription:
    """Declare the launch arguments, and start the `scheduler` node with them."""
    default_params = PathJoinSubstitution(
        [FindPackageShare("agv_scheduler"), "config", "scheduler.yaml"]
    )
    arguments = [
        ("plant_file", None, "The plant, as JSON or YAML"),
        ("journal_file", "auto", "A path; auto: under $ROS_HOME; none: a restart forgets all jobs"),
        ("namespace", "", "Namespace of the node and its topics"),
        ("use_sim_time", "false", "Follow /clock"),
        ("params_file", default_params, "The scheduler's parameters"),
        ("autostart", "true", "Configure and activate without a lifecycle manager"),
        ("log_level", "info", "debug, info, warn, error or fatal"),
    ]
    overrides = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in (
            ("plant_file", str),
            ("journal_file", str),
            ("use_sim_time", bool),
            ("autostart", bool),
        )
    }
    # With substitutions launch reads the file, so a missing one is an error and not a warning.
    params_file = ParameterFile(LaunchConfiguration("params_file"), allow_substs=True)
    scheduler = Node(
        package="agv_scheduler",
        executable="scheduler",
        name="scheduler",
        namespace=LaunchConfiguration("namespace"),
        parameters=[params_file, overrides],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
        output="screen",
        additional_env=END_WITH_LAUNCH,
    )
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, scheduler])
