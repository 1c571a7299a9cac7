"""Drive a scenario's robots with the planner, the follower and the built-in simulator."""

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchDescription
from mapf_lra_ros.ros.common.arguments import parameter_arguments
from mapf_lra_ros.ros.launching import argument_value, likely_typos
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, simulated_nodes


def start(context):
    given = context.launch_configurations
    numbers = {name: argument_value(name, given[name], float) for name in ("delay_probability", "real_time_factor")}
    return [
        *(LogInfo(msg=text) for text in likely_typos(given, ["scenario", *numbers])),
        *(
            Node(package="mapf_lra_ros", executable=name, ros_arguments=parameter_arguments(values), output="screen")
            for name, values in simulated_nodes(given["scenario"], **numbers).items()
        ),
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
