"""`mapf-lra plan`: plan a scenario, and write the plan."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from .inputs import add_problem_arguments, check_output, read_problem
from .messages import answer, counted, say
from .options import add_option_flags, options_from
from .progress import figures, plan_with_progress

if TYPE_CHECKING:
    from ..core.plan import Plan

HELP = "find collision-free timed paths, and prove how near the best they are"

_ENDINGS = {"bound_met": "bound met", "time_limit": "time limit reached", "cancelled": "cancelled"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="the plan as .json or .csv; without it, JSON goes to a pipe"
    )
    add_option_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..formats import write_plan

    options = options_from(args)
    if args.output is not None:
        check_output(args)
    problem = read_problem(args).problem
    result = plan_with_progress(problem, options)
    say(f"{result.seconds:7.2f} s  {figures(result)}  {_ENDINGS[result.status]}")
    if args.output is None and sys.stdout is not None and sys.stdout.isatty():
        _show_routes(result.plan)
    elif args.output in (None, "-"):
        write_plan(result, "-")
    else:
        write_plan(result, args.output)
        say(f"wrote {args.output}: {counted(len(problem.agents), 'agent')}, all there by {result.plan.makespan:.2f} s")
    return 0


def _show_routes(plan: Plan) -> None:
    width = max(len(route.name) for route in plan.routes)
    for route in plan.routes:
        stops = route.vertices if len(route.vertices) <= 8 else (*route.vertices[:4], "...", *route.vertices[-3:])
        answer(f"{route.name:<{width}} {route.arrival:8.2f} s  {' > '.join(stops)}")
    say("give --output plan.json to keep the plan")
