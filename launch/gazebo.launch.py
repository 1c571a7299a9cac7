"""Drive a scenario's robots in Gazebo with the planner and the follower, through ros_gz_bridge, on simulated time."""

from tempfile import TemporaryDirectory

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown

from launch import LaunchDescription
from mapf_lra_ros.ros.launching import argument_value, likely_typos
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, bridged_nodes, write_scenario_world
from mapf_lra_ros.ros.simulation.launch_actions import fleet_actions, gazebo_actions


def start(context):
    given = context.launch_configurations
    scenario, headless = given["scenario"], argument_value("headless", given["headless"], bool)
    nodes, folder = bridged_nodes(scenario), TemporaryDirectory(prefix="mapf_lra_world_")
    return [
        *(LogInfo(msg=text) for text in likely_typos(given, ["scenario", "headless"])),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        *gazebo_actions(*write_scenario_world(scenario, folder.name), headless=headless),
        *fleet_actions(nodes),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=str(EXAMPLE), description="a scenario file"),
            DeclareLaunchArgument("headless", default_value="false", description="run Gazebo with no window"),
            OpaqueFunction(function=start),
        ]
    )
