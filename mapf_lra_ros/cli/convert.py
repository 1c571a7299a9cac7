"""`mapf-lra convert`: read a roadmap of any format, say what it holds, and write it in the project's own form."""

from __future__ import annotations

import argparse

from .inputs import check_output
from .messages import say
from .roadmap_flags import add_roadmap_flags, roadmap_choices

HELP = "read a roadmap of any supported format, describe it, and write it as vertices and edges"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("roadmap", metavar="ROADMAP", help="a roadmap file, or a scenario that holds or names one")
    parser.add_argument("-o", "--output", metavar="FILE", help="a .json, .yaml or .graphml file; without it, only read")
    add_roadmap_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..core.problem import Agent
    from ..formats import collected_warnings, load_roadmap, write_roadmap
    from ..formats.roadmap_summary import summary

    if args.output is not None:
        check_output(args)
    with collected_warnings() as repairs:
        loaded = load_roadmap(args.roadmap, **roadmap_choices(args))
    described = summary(loaded.roadmap, args.radius or Agent.radius)
    lines = [f"{args.roadmap}: {loaded.format}", *described, *(f"warning: {line}" for line in repairs)]
    say("\n".join(lines))
    if args.output is not None:
        write_roadmap(loaded.roadmap, args.output)
        say(f"wrote {args.output}")
    return 0
