"""`mapf-lra compile`: compile the kernels now, so that no plan and no node has to."""

from __future__ import annotations

import argparse

from .messages import say
from .progress import compile_kernels

HELP = "compile every kernel now, so that the first plan and the first start of a node are quick"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    compile_all_kernels()
    say("the kernels are compiled")
    return 0


def compile_all_kernels() -> None:
    """Compile or load the kernels of the planner, of the follower, and of the nodes' exit deadline."""
    from ..dispatch import timetable
    from ..execution import gate
    from ..ros.common import exit_deadline

    compile_kernels(timetable.warm_up, gate.warm_up, exit_deadline.warm_up)
