"""Drive a scenario's robots in Gazebo Harmonic with the planner and the follower, on simulated time."""

from tempfile import TemporaryDirectory

from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription
from mapf_lra_ros.ros.common.arguments import parameter_arguments
from mapf_lra_ros.ros.launching import argument_value, likely_typos
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, fleet_nodes, gazebo_arguments


def start(context):
    given = context.launch_configurations
    scenario, headless = given["scenario"], argument_value("headless", given["headless"], bool)
    nodes, folder = fleet_nodes(scenario), TemporaryDirectory(prefix="mapf_lra_world_")
    gz_args, bridge = gazebo_arguments(scenario, folder.name, headless=headless)
    gz_sim = PathJoinSubstitution([FindPackageShare("ros_gz_sim"), "launch", "gz_sim.launch.py"])
    return [
        *(LogInfo(msg=text) for text in likely_typos(given, ["scenario", "headless"])),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(gz_sim), launch_arguments=[("gz_args", gz_args), ("on_exit_shutdown", "true")]
        ),
        Node(package="ros_gz_bridge", executable="parameter_bridge", parameters=[bridge], output="screen"),
        *(
            Node(package="mapf_lra_ros", executable=name, ros_arguments=parameter_arguments(values), output="screen")
            for name, values in nodes.items()
        ),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=str(EXAMPLE), description="a scenario file"),
            DeclareLaunchArgument("headless", default_value="false", description="run Gazebo with no window"),
            OpaqueFunction(function=start),
        ]
    )
