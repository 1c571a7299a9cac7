"""Flags that several subcommands share: the planner's options, and what makes a plan fit to drive."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from dataclasses import fields, replace
from typing import TYPE_CHECKING

from ..core.errors import not_negative, positive

if TYPE_CHECKING:
    from ..core.options import Options
    from ..core.problem import Problem


def add_option_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """Add a flag for each field of `Options`, or for those named in `only`."""
    from ..core.options import Options

    group = parser.add_argument_group("planning")
    for option in fields(Options):
        if only is None or option.name in only:
            choices = option.metadata["choices"]
            group.add_argument(
                f"--{option.name.replace('_', '-')}",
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
    """Add the turn rate and the margins. Each is None unless given, and then overrides the scenario."""
    group = parser.add_argument_group("driving")
    group.add_argument("--turn-rate", type=float, metavar="X", help="rad/s at which every robot turns on the spot")
    group.add_argument("--margin-m", type=float, metavar="X", help="metres to keep between any two robots' rims")
    group.add_argument("--margin-s", type=float, metavar="X", help="seconds that a robot may be late with no contact")


def with_driving_flags(problem: Problem, args: argparse.Namespace) -> Problem:
    """Return the problem with the turn rate and margins that were given."""
    if args.turn_rate is not None:
        rate = positive(args.turn_rate, "--turn-rate")
        problem = replace(problem, agents=tuple(replace(agent, turn_rate=rate) for agent in problem.agents))
    if args.margin_m is not None:
        problem = replace(problem, margin_m=not_negative(args.margin_m, "--margin-m"))
    if args.margin_s is not None:
        problem = replace(problem, margin_s=not_negative(args.margin_s, "--margin-s"))
    return problem
