"""`mapf-lra simulate`: plan a scenario or read its plan, and drive it with the follower in the built-in simulator."""

from __future__ import annotations

import argparse
import json
import math
from dataclasses import replace
from typing import TYPE_CHECKING

from .inputs import add_problem_arguments, check_output, read_problem
from .messages import answer, say
from .options import add_option_flags, options_from, with_driving_flags

if TYPE_CHECKING:
    from ..core.options import Options
    from ..core.plan import Plan
    from ..core.problem import Problem
    from ..simulation.closed_loop import DrivenRun

HELP = "plan a scenario and drive it with simulated robots that are held up at random"
_MOST_FAULTS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--plan", metavar="FILE", help="drive this plan file, and make none")
    parser.add_argument("--output", metavar="FILE", help="write every robot's pose in each period to this JSON file")
    parser.add_argument(
        "--delay-probability",
        type=float,
        default=0.0,
        metavar="P",
        help="the share of the time for which each robot is held up; --seed decides when (default: %(default)s)",
    )
    parser.add_argument("--no-gate", action="store_true", help="let robots ignore each other, to see what delays do")
    add_option_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..formats import write_atomically
    from ..simulation.closed_loop import ClosedLoop
    from ..simulation.obstacles import check_standing
    from ..simulation.simulator import check_delay_probability

    options = options_from(args)
    check_delay_probability(args.delay_probability)
    if args.output:
        check_output(args)
    given = read_problem(args).problem
    check_standing(given)
    if args.plan is None:
        problem, planned = _made_plan(given, options, args)
        made_for = problem
    else:
        problem, made_for, planned = _stored_plan(given, args.plan)
    loop = ClosedLoop(
        problem,
        planned,
        delay_probability=args.delay_probability,
        seed=options.seed,
        gated=not args.no_gate,
        made_for=made_for,
    )
    driven = loop.finish()
    if args.output:
        write_atomically(args.output, json.dumps({"period": driven.period, "agents": driven.poses}) + "\n")
    for fault in driven.faults[:_MOST_FAULTS]:
        say(f"fault: {fault}")
    if len(driven.faults) > _MOST_FAULTS:
        say(f"and {len(driven.faults) - _MOST_FAULTS} more faults")
    answer(_summary(driven, planned.makespan))
    return 1 if driven.faults else 0


def _made_plan(given: Problem, options: Options, args: argparse.Namespace) -> tuple[Problem, Plan]:
    from ..execution.driving import drivable, plan_with_room
    from .progress import plan_with_progress

    problem = with_driving_flags(drivable(given), args)
    if args.margin_m is None and not given.margin_m:
        problem, result = plan_with_room(problem, lambda tried: plan_with_progress(tried, options))
        return problem, result.plan
    return problem, plan_with_progress(problem, options).plan


def _stored_plan(given: Problem, path: str) -> tuple[Problem, Problem, Plan]:
    """Return the problem to drive, the same with only the limits that the plan allows for, and the plan."""
    from ..execution.driving import drivable
    from ..formats import read_plan
    from ..formats.snapped_plans import as_planned
    from ..simulation.stored_plan import as_made

    planned = read_plan(path).plan
    given = as_planned(given, planned)
    made_for = as_made(given, planned)
    return replace(drivable(given), margin_m=made_for.margin_m), made_for, planned


def _summary(driven: DrivenRun, planned: float) -> str:
    verdict = "the run has faults" if driven.faults else "every robot arrived with no contact"
    gap = f", least gap {driven.least_gap:.3f} m" if math.isfinite(driven.least_gap) else ""
    return (
        f"{verdict}: {driven.seconds:.1f} s (planned {planned:.1f} s){gap}, "
        f"at most {max(0.0, *driven.lateness.values()):.1f} s late, "
        f"tracking error {driven.tracking_error:.3f} m, at most {driven.goal_error:.3f} m from a goal"
    )
