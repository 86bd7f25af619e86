"""Starts the VDA 5050 bridge.

Start scheduler.launch.py beside it, with the same plant and namespace.
"""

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
    """Declare the launch arguments, and start the `vda5050_bridge` node with them."""
    default_params = PathJoinSubstitution(
        [FindPackageShare("agv_scheduler"), "config", "vda5050_bridge.yaml"]
    )
    # Not `params_file`, which the scheduler's launch file would share in a launch that has both.
    arguments = [
        ("plant_file", None, "The plant, with its network"),
        ("fleet_file", None, "Who the plant's vehicles are on MQTT"),
        ("namespace", "", "Namespace of the node and its topics"),
        ("bridge_params_file", default_params, "The broker, and the bridge's other parameters"),
        ("log_level", "info", "debug, info, warn, error or fatal"),
    ]
    files = {
        name: ParameterValue(LaunchConfiguration(name), value_type=str)
        for name in ("plant_file", "fleet_file")
    }
    params_file = ParameterFile(LaunchConfiguration("bridge_params_file"), allow_substs=True)
    bridge = Node(
        package="agv_scheduler",
        executable="vda5050_bridge",
        name="vda5050_bridge",
        namespace=LaunchConfiguration("namespace"),
        parameters=[params_file, files],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
        output="screen",
        additional_env=END_WITH_LAUNCH,
    )
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, bridge])
