"""`mapf-lra node`: the planner node, with no need of the `ros2` command."""

from __future__ import annotations

import argparse

HELP = "run the ROS 2 planner node"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [-h] [--ros-args ...]"
    parser.epilog = "example: mapf-lra node --ros-args -p roadmap_file:=site.geojson -p time_limit:=5"


def run(args: argparse.Namespace) -> int:
    from ..ros.common.runner import run_node
    from ..ros.planner.node import PlannerNode

    return run_node(PlannerNode, args.ros_args)
