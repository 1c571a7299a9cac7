"""`mapf-lra view`: draw a plan."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

from ..core.errors import InputError
from . import validate
from .inputs import check_output, read_problem
from .messages import counted, say
from .options import options_from

HELP = "draw a plan as an interactive page, a still picture or an animation"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    validate.add_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a name ending in .html, .svg or .gif")


def run(args: argparse.Namespace) -> int:
    from ..formats import read_plan, write_atomically
    from ..formats.snapped_plans import as_planned
    from ..view.animation import animation
    from ..view.page import page
    from ..view.scene import Scene
    from ..view.still import still

    kinds: dict[str, Callable[[Scene], str | bytes]] = {".html": page, ".htm": page, ".svg": still, ".gif": animation}
    draw = kinds.get(Path(args.output).suffix.lower())
    if draw is None:
        raise InputError(f"{args.output}: the name must end in .html, .svg or .gif")
    check_output(args)
    options, scenario, result = options_from(args), read_problem(args), read_plan(args.plan)
    problem = as_planned(scenario.problem, result.plan)
    faults = validate.all_faults(problem, result, options)
    if faults:
        say(f"warning: the plan is invalid, with {counted(len(faults), 'fault')}. The first: {faults[0]}")
    scene = Scene(Path(args.scenario or args.roadmap).stem, problem, result, faults, scenario.map, scenario.map_level)
    write_atomically(args.output, draw(scene))
    say(f"wrote {args.output}")
    return 0
