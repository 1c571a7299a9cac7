"""`mapf-lra demo`: the planner, the follower and the simulator drive an example fleet over DDS."""

from __future__ import annotations

import argparse
import signal

from .messages import answer

HELP = "start the planner, follower and simulator nodes, send them an example, and drive its robots to their goals"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help="a scenario file in place of the example")


def run(args: argparse.Namespace) -> int:
    from ..ros.simulation.bringup import EXAMPLE, read_fleet
    from ..ros.simulation.demo import run_demo
    from .progress import compile_kernels

    scenario = args.scenario or EXAMPLE
    problem = read_fleet(scenario)
    compile_kernels()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it tidies up as after Ctrl-C
    return run_demo(scenario, problem, answer)
