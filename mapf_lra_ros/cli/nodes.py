"""`mapf-lra planner`, `follower` and the like: the nodes, with no need of the `ros2` command."""

from __future__ import annotations

import argparse
import os
from importlib import import_module

from ..ros.common.signals import on_ending_signals
from ..ros.executables import EXECUTABLES, Executable
from .ros_setup import require_ros


class NodeCommand:
    """It has the `HELP`, `add_arguments` and `run` of a subcommand's module."""

    def __init__(self, executable: Executable, summary: str = "") -> None:
        self._executable = executable
        self.HELP = summary or f"run the ROS 2 node that {executable.purpose}"

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.usage = "%(prog)s [-h] [--ros-args ...]"
        parser.epilog = f"example: %(prog)s --ros-args -p {self._executable.example}"

    def run(self, args: argparse.Namespace) -> int:
        require_ros()
        on_ending_signals(lambda: os._exit(0))  # until the runner takes over, there is nothing to close
        from ..ros.common.runner import run_node

        module = import_module(f"..ros.{self._executable.module}", __package__)
        run_node(getattr(module, self._executable.class_name), args.ros_args)


NODE_COMMANDS = {
    **{name: NodeCommand(executable) for name, executable in EXECUTABLES.items()},
    "node": NodeCommand(EXECUTABLES["planner"], "the same as planner"),
}
