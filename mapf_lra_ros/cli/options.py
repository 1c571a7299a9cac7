"""Flags that several subcommands share: the planner's options, and what makes a plan fit to drive."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ..core.errors import not_negative, positive

if TYPE_CHECKING:
    from ..core.options import Options
    from ..core.problem import Problem

_ROBOT_FLAGS = {
    "turn_rate": "rad/s at which every robot turns on the spot",
    "acceleration": "m/s² at which every robot speeds up and brakes",
    "turn_acceleration": "rad/s² at which every robot starts and ends a turn",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_option_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """Add a flag for each field of `Options`, or for those named in `only`."""
    from ..core.options import Options

    group = parser.add_argument_group("planning")
    for option in fields(Options):
        if only is None or option.name in only:
            choices = option.metadata["choices"]
            group.add_argument(
                _flag(option.name),
                type=type(option.default),
                default=option.default,
                metavar="|".join(choices) or ("N" if isinstance(option.default, int) else "X"),
                help=f"{option.metadata['help']} (default: %(default)s)",
            )


def options_from(args: argparse.Namespace) -> Options:
    """Return the options that the flags give, or refuse them."""
    from ..core.options import Options

    return Options(**{option.name: getattr(args, option.name) for option in fields(Options) if option.name in args})


def add_driving_flags(parser: argparse.ArgumentParser) -> None:
    """Add the robots' limits and the margins. Each is None unless given, and then overrides the scenario."""
    group = parser.add_argument_group("driving")
    for name, text in _ROBOT_FLAGS.items():
        group.add_argument(_flag(name), type=float, metavar="X", help=text)
    group.add_argument("--margin-m", type=float, metavar="X", help="metres to keep between any two robots' rims")
    group.add_argument("--margin-s", type=float, metavar="X", help="seconds that a robot may be late with no contact")


def with_driving_flags(problem: Problem, args: argparse.Namespace) -> Problem:
    """Return the problem with the robots' limits and the margins that were given."""
    given = {name: getattr(args, name) for name in _ROBOT_FLAGS}
    limits: dict[str, Any] = {name: positive(value, _flag(name)) for name, value in given.items() if value is not None}
    if limits:
        problem = replace(problem, agents=tuple(replace(agent, **limits) for agent in problem.agents))
    if args.margin_m is not None:
        problem = replace(problem, margin_m=not_negative(args.margin_m, "--margin-m"))
    if args.margin_s is not None:
        problem = replace(problem, margin_s=not_negative(args.margin_s, "--margin-s"))
    return problem
