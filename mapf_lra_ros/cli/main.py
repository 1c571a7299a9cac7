"""Parse the command line, run a subcommand, and turn its errors into a sentence and an exit code."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from .. import __version__
from ..core.errors import InfeasibleError, InputError, MapfError, NoPlanError, suggestion
from .messages import Warnings, say, silence
from .ros_setup import require_ros

COMMANDS = ("plan", "validate", "convert", "view", "simulate", "gazebo", "bench", "node", "demo", "ros-setup")
BAD_INPUT, INFEASIBLE, NO_PLAN, FAILED, INTERRUPTED, BROKEN_PIPE = 2, 3, 4, 5, 130, 141

_NEED_ROS = ("node", "demo")
_EXIT_CODES = {InputError: BAD_INPUT, InfeasibleError: INFEASIBLE, NoPlanError: NO_PLAN}
_EPILOG = (
    "exit codes: 0 success; 1 validate or simulate found a fault; 2 bad input; 3 proved infeasible; "
    "4 no plan in time; 5 the program itself failed"
)


def command_parser(name: str) -> argparse.ArgumentParser:
    """Return the parser of one subcommand."""
    module = _module(name)
    parser = argparse.ArgumentParser(prog=f"mapf-lra {name}", description=module.HELP, allow_abbrev=False)
    module.add_arguments(parser)
    return parser


def _module(name: str) -> ModuleType:
    return import_module(f".{name.replace('-', '_')}", __package__)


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
        commands.add_parser(name, help=_module(name).HELP)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    log, handler = logging.getLogger("mapf_lra_ros"), Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:  # from argparse, which has said why
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except Exception as error:
        if isinstance(error, BrokenPipeError) or isinstance(error.__context__, BrokenPipeError):
            return BROKEN_PIPE
        if os.environ.get("MAPF_LRA_TRACEBACK"):
            raise
        code, sentence = _explain(error)
        say(f"error: {sentence}")
        return code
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
    cut = words.index("--ros-args") if name == "node" and "--ros-args" in words else len(words)
    args = command_parser(name).parse_intermixed_args(words[1:cut])
    args.ros_args = words[cut:]
    if name in _NEED_ROS:
        require_ros()
    return _module(name).run(args)


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, MapfError):
        return next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), FAILED), str(error)
    if isinstance(error, OSError) and error.filename is not None:
        return BAD_INPUT, f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return FAILED, "out of memory"
    if isinstance(error, ModuleNotFoundError):
        package = {"z3": "z3-solver", "yaml": "pyyaml", "PIL": "pillow"}.get(error.name or "", error.name)
        return FAILED, f"the Python package {package} is not installed; docs/install.md lists what is needed"
    return FAILED, f"a fault in mapf-lra: {type(error).__name__}: {error}. Set MAPF_LRA_TRACEBACK=1 to see where"


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            silence(stream)
