"""Start the planner node. An argument that is given overrides `params_file`."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription

PARAMETERS = {
    "engine": (str, "hybrid or smt"),
    "delta": (float, "stop once the cost is proved within 1 + delta of the best"),
    "objective": (str, "sum_of_costs, makespan or energy"),
    "time_limit": (float, "seconds of planning for a request; negative for no limit"),
    "start_delay": (float, "seconds from the first plan until motion begins"),
    "commit_horizon": (float, "seconds for which a new plan keeps the old motion"),
    "roadmap_file": (str, "a roadmap in any supported format"),
    "map_topic": (str, "an OccupancyGrid to build the roadmap from"),
    "robots": (str, "names, with commas between, of robots to watch from the start"),
    "radius": (float, "metres, for a robot with no radius of its own"),
    "speed": (float, "m/s, for a robot with no speed of its own"),
    "turn_rate": (float, "rad/s on the spot"),
    "margin_m": (float, "metres kept between rims"),
    "margin_s": (float, "seconds by which a robot may be late"),
    "use_sim_time": (bool, "take the time from /clock"),
}


def planner(context: LaunchContext) -> list[Node]:
    given = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, (kind, _) in PARAMETERS.items()
        if LaunchConfiguration(name).perform(context)
    }
    return [
        Node(
            package="mapf_lra_ros",
            executable="planner",
            namespace=LaunchConfiguration("namespace"),
            parameters=[LaunchConfiguration("params_file"), *([given] if given else [])],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution([FindPackageShare("mapf_lra_ros"), "config", "planner.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=defaults, description="the node's parameters"),
            DeclareLaunchArgument("namespace", default_value="", description="of the node and all its topics"),
            *(
                DeclareLaunchArgument(name, default_value="", description=text)
                for name, (_, text) in PARAMETERS.items()
            ),
            OpaqueFunction(function=planner),
        ]
    )
