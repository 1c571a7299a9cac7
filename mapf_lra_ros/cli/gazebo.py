"""`mapf-lra gazebo`: write a scenario as a Gazebo world and a bridge file."""

from __future__ import annotations

import argparse

from .inputs import add_problem_arguments, read_problem
from .messages import say

HELP = "write a Gazebo world with one differential-drive robot for each agent, and its bridge file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--output", metavar="DIR", required=True, help="the folder for world.sdf and bridge.yaml")
    parser.add_argument("--stamped", action="store_true", help="bridge cmd_vel as TwistStamped, not Twist")


def run(args: argparse.Namespace) -> int:
    from ..gazebo.world import write_world

    scenario = read_problem(args)
    world, bridge = write_world(scenario.problem, args.output, stamped=args.stamped, occupancy=scenario.map)
    say(f"wrote {world} and {bridge}")
    return 0
