"""Starts the scheduler and a simulated fleet. It also takes scheduler.launch.py's arguments."""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

# A node ends when this process does, which launch does not see to after SIGTERM.
END_WITH_LAUNCH = {"AGV_SCHEDULER_LAUNCH_PID": str(os.getpid())}


def is_our_node(action: object) -> bool:
    """Say whether a launch action is a node of this package."""
    return isinstance(action, Node) and action.node_package == "agv_scheduler"


def shut_down_on_exit(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    """End the launch because one node has exited, with an error if that node failed."""
    if context.is_shutdown:
        return None
    if event.returncode:
        # The only way to make `ros2 launch` exit with an error.
        raise RuntimeError(f"{event.process_name} failed with exit code {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has ended")


def generate_launch_description() -> LaunchDescription:
    """Declare the launch arguments, and start the scheduler, the fleet and the optional page."""
    share = FindPackageShare("agv_scheduler")
    five_stations = PathJoinSubstitution([share, "config", "five_station_shop.yaml"])
    fleet_arguments = [
        ("problem_file", str, five_stations, "The plant and its jobs, as JSON or YAML"),
        ("trace_file", str, "", "Where to write the trace; empty: nowhere"),
        ("speed", float, "100", "Shop seconds for each wall-clock second"),
        ("noise", float, "0", "Scale each time by a random factor within this of 1"),
        ("seed", int, "0", "Seed of the noise and of message faults"),
        ("scenario_file", str, "", "The faults to happen; empty: none"),
        ("solid_vehicles", bool, "false", "Let a vehicle take up its dock until its next goal"),
        ("exit_when_finished", bool, "true", "End the launch when all jobs are done"),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, _, default, description in fleet_arguments
    ]
    # The scheduler's arguments that have other defaults here, and those of the live page.
    declarations += [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (
            (
                "plant_file",
                LaunchConfiguration("problem_file"),
                "The scheduler's plant",
            ),
            ("use_sim_time", "true", "Follow the fleet's clock"),
            ("journal_file", "none", "None, or a second run would find its jobs done"),
            ("live_page", "false", "Show the shop on a web page, on loopback"),
            ("live_port", "8080", "The live page's port; 0: any free one"),
        )
    ]
    scheduler = IncludeLaunchDescription(
        PathJoinSubstitution([share, "launch", "scheduler.launch.py"]),
        launch_arguments=[("plant_file", LaunchConfiguration("plant_file"))],
    )
    fleet = Node(
        package="agv_scheduler",
        executable="simulated_fleet",
        name="simulated_fleet",
        namespace=LaunchConfiguration("namespace"),
        parameters=[
            {
                name: ParameterValue(LaunchConfiguration(name), value_type=kind)
                for name, kind, _, _ in fleet_arguments
            }
        ],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
        output="screen",
        additional_env=END_WITH_LAUNCH,
    )
    live_page = Node(
        package="agv_scheduler",
        executable="live_page",
        name="live_page",
        namespace=LaunchConfiguration("namespace"),
        parameters=[
            {
                "plant_file": ParameterValue(LaunchConfiguration("plant_file"), value_type=str),
                "port": ParameterValue(LaunchConfiguration("live_port"), value_type=int),
            }
        ],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
        output="screen",
        additional_env=END_WITH_LAUNCH,
        condition=IfCondition(LaunchConfiguration("live_page")),
    )
    return LaunchDescription(
        [
            RegisterEventHandler(
                OnProcessExit(target_action=is_our_node, on_exit=shut_down_on_exit)
            ),
            # Each namespace has its own clock, so that two simulations can run side by side.
            GroupAction([*declarations, SetRemap("/clock", "clock"), scheduler, fleet, live_page]),
        ]
    )
