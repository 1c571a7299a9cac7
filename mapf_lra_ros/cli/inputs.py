"""The two ways to name a problem on the command line: a scenario file, or a roadmap with a table of tasks."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from typing import TYPE_CHECKING

from ..core.errors import InputError, not_negative
from .options import add_driving_flags, with_driving_flags
from .roadmap_flags import add_roadmap_flags, roadmap_choices

if TYPE_CHECKING:
    from ..formats import Scenario


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """Add everything that says what is to be planned."""
    parser.add_argument("scenario", nargs="?", metavar="SCENARIO", help="a scenario file, YAML or JSON")
    group = parser.add_argument_group("in place of a scenario")
    group.add_argument("--roadmap", metavar="FILE", help="a roadmap or map in any supported format")
    group.add_argument("--tasks", metavar="FILE", help="starts and goals: CSV, Moving AI .scen or CCBS XML")
    group.add_argument("--agents", type=int, metavar="N", help="take only the first N agents")
    group.add_argument("--speed", type=float, metavar="X", help="m/s, for agents with no speed of their own")
    add_roadmap_flags(parser)
    add_driving_flags(parser)


def read_problem(args: argparse.Namespace) -> Scenario:
    """Read the problem that the arguments name."""
    from ..formats import load_scenario, load_tasks

    given = roadmap_choices(args)
    if args.margin_m is not None:  # positions must not snap to vertices that are too close for it
        given["margin_m"] = not_negative(args.margin_m, "--margin-m")
    if args.scenario is not None:
        for flag in ("roadmap", "tasks", "agents", "speed"):
            if getattr(args, flag) is not None:
                raise InputError(f"--{flag} does not go with a scenario file, which holds the roadmap and the agents")
        scenario = load_scenario(args.scenario, **given)
    elif args.roadmap is not None and args.tasks is not None:
        scenario = load_tasks(args.roadmap, args.tasks, count=args.agents, speed=args.speed, **given)
    else:
        raise InputError("give either a scenario file, or both --roadmap and --tasks")
    return replace(scenario, problem=with_driving_flags(scenario.problem, args))


def check_output(args: argparse.Namespace) -> None:
    """Refuse, before any work is done, an output that cannot be written or that would replace an input."""
    from ..formats import check_writable

    for name in ("scenario", "roadmap", "tasks", "map", "keepout", "plan"):
        source = getattr(args, name, None)
        if source and os.path.isfile(source) and os.path.isfile(args.output) and os.path.samefile(source, args.output):
            raise InputError(f"{args.output}: --output would replace the {name} file; choose another name")
    check_writable(args.output)
