"""`mapf-lra demo`: the planner, the follower and the simulator drive an example fleet over DDS."""

from __future__ import annotations

import argparse
import math
from contextlib import ExitStack

from ..ros.common.signals import on_ending_signals
from .compile import compile_all_kernels
from .failures import exit_code_of
from .messages import answer
from .ros_setup import require_ros

HELP = "start the planner, follower and simulator nodes, send them an example, and drive its robots to their goals"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help="a scenario file in place of the example")


def run(args: argparse.Namespace) -> int:
    require_ros()
    from ..ros.common.exit_deadline import ExitDeadline
    from ..ros.common.runner import TO_LEAVE_ROS
    from ..ros.simulation.bringup import EXAMPLE, read_sendable_fleet
    from ..ros.simulation.demo import run_demo

    scenario = args.scenario or EXAMPLE
    problem = read_sendable_fleet(scenario)
    compile_all_kernels()
    on_ending_signals(_interrupt)
    deadline = ExitDeadline()
    with ExitStack() as leaving_ros:
        code = exit_code_of(lambda: run_demo(scenario, problem, answer, leaving_ros))
        deadline.allow(TO_LEAVE_ROS, code)
        deadline.start()
    deadline.allow(math.inf, code)
    return code


def _interrupt() -> None:
    """Tidy up as after Ctrl-C. A closing terminal sends several signals, and the later ones must not cut that short."""
    on_ending_signals(lambda: None)
    raise KeyboardInterrupt
