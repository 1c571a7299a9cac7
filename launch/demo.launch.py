"""Drive a scenario's robots with the planner, the follower and the built-in simulator."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchDescription
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, simulated_nodes


def start(context):
    given = context.launch_configurations
    nodes = simulated_nodes(given["scenario"], float(given["delay_probability"]), float(given["real_time_factor"]))
    return [
        Node(package="mapf_lra_ros", executable=executable, parameters=[parameters], output="screen")
        for executable, parameters in nodes.items()
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=str(EXAMPLE), description="a scenario file"),
            DeclareLaunchArgument(
                "delay_probability", default_value="0.0", description="share of the time that each robot is held up"
            ),
            DeclareLaunchArgument("real_time_factor", default_value="1.0", description="simulated seconds a second"),
            OpaqueFunction(function=start),
        ]
    )
