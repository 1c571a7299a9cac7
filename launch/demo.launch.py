"""Drive a scenario's robots with the planner, the follower and the built-in simulator, and show them in RViz."""

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction

from launch import LaunchDescription
from mapf_lra_ros.ros.launching import argument_value, likely_typos
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, simulated_nodes
from mapf_lra_ros.ros.simulation.launch_actions import fleet_actions, rviz_actions


def start(context):
    given = context.launch_configurations
    numbers = {name: argument_value(name, given[name], float) for name in ("delay_probability", "real_time_factor")}
    return [
        *(LogInfo(msg=text) for text in likely_typos(given, ["scenario", "rviz", *numbers])),
        *fleet_actions(simulated_nodes(given["scenario"], **numbers)),
        *(rviz_actions() if argument_value("rviz", given["rviz"], bool) else []),
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=str(EXAMPLE), description="a scenario file"),
            DeclareLaunchArgument(
                "delay_probability", default_value="0.0", description="share of the time that each robot is held up"
            ),
            DeclareLaunchArgument("real_time_factor", default_value="1.0", description="simulated seconds a second"),
            DeclareLaunchArgument("rviz", default_value="true", description="open RViz, if it is installed"),
            OpaqueFunction(function=start),
        ]
    )
