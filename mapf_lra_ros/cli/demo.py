"""`mapf-lra demo`: the planner, the follower and the simulator drive an example fleet over DDS."""

from __future__ import annotations

import argparse
import math
from contextlib import ExitStack
from pathlib import Path

from ..core.errors import InputError, positive
from ..ros.common.signals import on_ending_signals
from .compile import compile_all_kernels
from .failures import exit_code_of
from .inputs import check_output
from .messages import answer
from .ros_setup import require_ros

HELP = "start the planner, follower and simulator nodes, send them an example, and drive its robots to their goals"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", nargs="?", help="a scenario file in place of the example")
    parser.add_argument("--gazebo", action="store_true", help="drive the robots in Gazebo, with a window on a screen")
    parser.add_argument("--headless", action="store_true", help="with --gazebo: open no window")
    parser.add_argument(
        "--shift", type=float, metavar="SECONDS", help="keep sending robots to each other's goals for so long"
    )
    parser.add_argument("--output", metavar="FILE", help="write a page that plays the run; a name ending in .html")


def run(args: argparse.Namespace) -> int:
    if args.headless and not args.gazebo:
        raise InputError("--headless goes with --gazebo; without that the demo opens no window")
    if args.shift is not None:
        positive(args.shift, "--shift")
    if args.output:
        if Path(args.output).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{args.output}: the name must end in .html")
        check_output(args)
    require_ros()
    from ..gazebo.installation import find_gazebo
    from ..gazebo.world import check_world
    from ..ros.common.exit_deadline import ExitDeadline
    from ..ros.common.runner import TO_LEAVE_ROS
    from ..ros.simulation.bringup import EXAMPLE, GAZEBO_EXAMPLE, load_fleet
    from ..ros.simulation.demo import Demo, run_demo
    from ..ros.simulation.demo_shift import stations_of

    path = Path(args.scenario or (GAZEBO_EXAMPLE if args.gazebo else EXAMPLE))
    output = Path(args.output) if args.output else None
    demo = Demo(path, load_fleet(path), args.gazebo, args.headless, output, args.shift or 0.0)
    if demo.shift_seconds:
        stations_of(demo.fleet.problem)
    if args.gazebo:  # before the kernels take their time
        check_world(demo.fleet.problem)
        find_gazebo().find_python()
    compile_all_kernels()
    on_ending_signals(_interrupt)
    deadline = ExitDeadline()
    with ExitStack() as leaving_ros:
        code = exit_code_of(lambda: run_demo(demo, answer, leaving_ros))
        deadline.allow(TO_LEAVE_ROS, code)
        deadline.start()
    deadline.allow(math.inf, code)
    return code


def _interrupt() -> None:
    """Tidy up as after Ctrl-C. A closing terminal sends several signals, and the later ones must not cut that short."""
    on_ending_signals(lambda: None)
    raise KeyboardInterrupt
