"""`mapf-lra validate`: check a plan file against its problem."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .inputs import add_problem_arguments, read_problem
from .messages import counted, say
from .options import add_option_flags, options_from

if TYPE_CHECKING:
    from ..core.options import Options
    from ..core.plan import Result
    from ..core.problem import Problem
    from ..core.validator import Fault

HELP = "check that a plan can be driven, has no collision, and costs what it says"

_MOST_SHOWN = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan file")
    add_option_flags(parser, only=("move_factor", "wait_factor"))


def run(args: argparse.Namespace) -> int:
    from ..core.objective import OBJECTIVES
    from ..formats import read_plan
    from ..formats.snapped_plans import as_planned

    options, problem, result = options_from(args), read_problem(args).problem, read_plan(args.plan)
    faults = all_faults(as_planned(problem, result.plan), result, options)
    for fault in faults[:_MOST_SHOWN]:
        say(fault.message)
    if faults:
        more = f", of which the first {_MOST_SHOWN} are shown" if len(faults) > _MOST_SHOWN else ""
        say(f"invalid: {counted(len(faults), 'fault')}{more}")
        return 1
    unchecked = "" if result.objective in OBJECTIVES else " (not checked: the file does not hold the prices)"
    say(f"valid: {counted(len(problem.agents), 'agent')}, {result.objective} {result.cost:.4f}{unchecked}")
    return 0


def all_faults(problem: Problem, result: Result, options: Options) -> list[Fault]:
    """Return what is wrong with the motion, or if nothing is, with the figures stated for it."""
    from ..core.validator import Fault, validate

    return validate(problem, result.plan) or [Fault(text, ()) for text in _false_figures(problem, result, options)]


def _false_figures(problem: Problem, result: Result, options: Options) -> Iterator[str]:
    from ..core.contact import TOLERANCE
    from ..core.objective import OBJECTIVES, Prices
    from ..core.plan import Plan

    cost = result.cost
    if result.objective in OBJECTIVES:
        prices = Prices.of(problem, result.objective, options.move_factor, options.wait_factor)
        cost = prices.cost(Plan(tuple(result.plan[agent.name] for agent in problem.agents)))
    slack = TOLERANCE * max(1.0, cost)
    if not abs(result.cost - cost) <= slack:
        hint = "; give the --move-factor and --wait-factor it was planned with" if result.objective == "energy" else ""
        yield f"the plan states a cost of {result.cost:.6f}, but its {result.objective} is {cost:.6f}{hint}"
    for bound in (result.lower_bound, *([result.minstep.lower_bound] if result.minstep else [])):
        if not bound <= cost + slack:
            yield f"the plan states a lower bound of {bound:.6f}, above its cost of {cost:.6f}"
