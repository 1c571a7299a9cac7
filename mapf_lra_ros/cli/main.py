"""Parse the command line and run a subcommand."""

from __future__ import annotations

import argparse
import logging
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .. import __version__
from ..core.errors import InputError, suggestion
from ..core.exit_codes import BAD_INPUT
from .failures import exit_code_of
from .messages import Warnings, silence
from .nodes import NODE_COMMANDS

# Each command that is not a node is a module of this folder, with `HELP`, `add_arguments` and `run`.
_WITHOUT_ROS = ("plan", "validate", "convert", "view", "simulate", "shift", "gazebo", "bench", "compile")
COMMANDS = (*_WITHOUT_ROS, *NODE_COMMANDS, "demo", "ros-setup")

_FIRST_ROS_ARGUMENT = re.compile(r"--ros-args$|__\w+:=")  # ROS still takes `__ns:=/site` with no flag before it
_EPILOG = (
    "exit codes: 0 success; 1 validate or simulate found a fault; 2 bad input; 3 proved infeasible; "
    "4 no plan in time; 5 the program itself failed"
)


def command_parser(name: str) -> argparse.ArgumentParser:
    """Return the parser of one subcommand."""
    command = _command(name)
    parser = argparse.ArgumentParser(prog=f"mapf-lra {name}", description=command.HELP, allow_abbrev=False)
    command.add_arguments(parser)
    return parser


def _command(name: str) -> Any:
    return NODE_COMMANDS.get(name) or import_module(f".{name.replace('-', '_')}", __package__)


def _top_parser() -> argparse.ArgumentParser:
    """Return the parser that only lists the subcommands. Their flags would need NumPy, which is slow to load."""
    parser = argparse.ArgumentParser(
        prog="mapf-lra",
        description="Plan collision-free timed paths for a fleet of robots on one roadmap.",
        epilog=_EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mapf-lra {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", title="commands")
    for name in COMMANDS:
        commands.add_parser(name, help=_command(name).HELP)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    log, handler = logging.getLogger("mapf_lra_ros"), Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        return exit_code_of(lambda: _run(list(sys.argv[1:] if argv is None else argv)))
    finally:
        log.removeHandler(handler)
        _flush()


def _run(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS:
        parser = _top_parser()
        if words and not words[0].startswith("-"):
            hint = suggestion(words[0], COMMANDS) or f"; choose from {', '.join(COMMANDS)}"
            raise InputError(f"unknown command {words[0]!r}{hint}")
        parser.parse_args(words)
        parser.print_help(sys.stderr)
        return BAD_INPUT
    name = words[0]
    for_ros = (i for i, word in enumerate(words) if name in NODE_COMMANDS and _FIRST_ROS_ARGUMENT.match(word))
    cut = next(for_ros, len(words))
    args = command_parser(name).parse_intermixed_args(words[1:cut])
    args.ros_args = words[cut:]
    return _command(name).run(args)


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            silence(stream)
