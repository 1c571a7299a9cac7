"""Run real robots: the planner, and the follower that drives them.

Each parameter of either node is an argument, which overrides `params_file` if it is given.
"""

from tempfile import TemporaryDirectory

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription
from mapf_lra_ros.ros.launching import FLEET_ARGUMENTS, fleet_arguments, likely_typos


def start(context):
    given, folder = context.launch_configurations, TemporaryDirectory(prefix="mapf_lra_launch_")
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        *(LogInfo(msg=text) for text in likely_typos(given, ["params_file", "namespace", *FLEET_ARGUMENTS])),
        *(
            Node(
                package="mapf_lra_ros",
                executable=name,
                namespace=given["namespace"],
                ros_arguments=words,
                output="screen",
            )
            for name, words in fleet_arguments(given, folder.name).items()
        ),
    ]


def generate_launch_description():
    defaults = PathJoinSubstitution([FindPackageShare("mapf_lra_ros"), "config", "fleet.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=defaults, description="both nodes' parameters"),
            DeclareLaunchArgument("namespace", default_value="", description="of the nodes and all their topics"),
            *(
                DeclareLaunchArgument(name, default_value="", description=declared.description)
                for name, declared in FLEET_ARGUMENTS.items()
            ),
            OpaqueFunction(function=start),
        ]
    )
