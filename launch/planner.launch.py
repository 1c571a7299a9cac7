"""Start the planner node. Each of its parameters is an argument, which overrides `params_file` if it is given."""

from tempfile import TemporaryDirectory

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription
from mapf_lra_ros.ros.launching import PLANNER_ARGUMENTS, likely_typos, planner_arguments


def start(context):
    given, folder = context.launch_configurations, TemporaryDirectory(prefix="mapf_lra_launch_")
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        *(LogInfo(msg=text) for text in likely_typos(given, ["params_file", "namespace", *PLANNER_ARGUMENTS])),
        Node(
            package="mapf_lra_ros",
            executable="planner",
            namespace=given["namespace"],
            ros_arguments=planner_arguments(given, folder.name),
            output="screen",
        ),
    ]


def generate_launch_description():
    defaults = PathJoinSubstitution([FindPackageShare("mapf_lra_ros"), "config", "planner.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=defaults, description="the node's parameters"),
            DeclareLaunchArgument("namespace", default_value="", description="of the node and all its topics"),
            *(
                DeclareLaunchArgument(name, default_value="", description=declared.description)
                for name, declared in PLANNER_ARGUMENTS.items()
            ),
            OpaqueFunction(function=start),
        ]
    )
