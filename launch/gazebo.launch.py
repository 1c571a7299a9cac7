"""Drive a scenario's robots in Gazebo Harmonic with the planner and the follower, on simulated time."""

from tempfile import TemporaryDirectory

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, fleet_nodes, gazebo_arguments


def start(context):
    scenario, folder = context.launch_configurations["scenario"], TemporaryDirectory(prefix="mapf_lra_world_")
    headless = IfCondition(LaunchConfiguration("headless")).evaluate(context)
    gz_args, bridge = gazebo_arguments(scenario, folder.name, headless=headless)
    gz_sim = PathJoinSubstitution([FindPackageShare("ros_gz_sim"), "launch", "gz_sim.launch.py"])
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(gz_sim), launch_arguments=[("gz_args", gz_args), ("on_exit_shutdown", "true")]
        ),
        Node(package="ros_gz_bridge", executable="parameter_bridge", parameters=[bridge], output="screen"),
        *(
            Node(package="mapf_lra_ros", executable=executable, parameters=[parameters], output="screen")
            for executable, parameters in fleet_nodes(scenario).items()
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
