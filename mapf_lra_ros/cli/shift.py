"""`mapf-lra shift`: how much a fleet can do on a site, when it learns its stops one at a time."""

from __future__ import annotations

import argparse
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import TYPE_CHECKING

from .inputs import add_problem_arguments, check_output, read_problem
from .messages import answer, say
from .options import add_option_flags, options_from

if TYPE_CHECKING:
    from ..simulation.shift import ShiftResult

HELP = "run a fleet through its stops, revealed one at a time, and count how many it makes"
_TIME_LIMIT = 1.0  # seconds for one plan
_LINE_EVERY = 5.0  # seconds between lines in a log
_MOST_STUCK = 20
_HOUR = 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from ..core.options import Options

    add_problem_arguments(parser)
    parser.add_argument("--seconds", type=float, required=True, metavar="S", help="the length of the shift")
    parser.add_argument("--output", metavar="FILE", help="write the motion as driven to this plan file")
    parser.add_argument("--delta", type=float, metavar="X", help="as for plan (default: 0.05, or 0 for a large fleet)")
    add_option_flags(parser, only={option.name for option in fields(Options)} - {"delta"})
    parser.set_defaults(time_limit=_TIME_LIMIT)


def run(args: argparse.Namespace) -> int:
    from ..core.plan import Result, Status
    from ..formats import write_plan
    from ..simulation.shift import Shift, usual_delta
    from .progress import compile_kernels, on_signals

    if args.output:
        check_output(args)
    problem = read_problem(args).problem
    args.delta = usual_delta(problem) if args.delta is None else args.delta
    shift, end = Shift(problem, args.seconds, options_from(args)), threading.Event()
    compile_kernels()
    with on_signals(lambda *_: end.set()), _progress(args.seconds) as show:
        result = shift.run(show, end)
    if args.output:
        cost = sum(agent.weight * result.driven[agent.name].arrival for agent in problem.agents)
        status: Status = "cancelled" if end.is_set() else "time_limit"
        driven = Result(result.driven, status, "global", "sum_of_costs", cost, 0.0, result.planning_seconds)
        write_plan(driven, args.output)
    for name, reason in list(result.stuck.items())[:_MOST_STUCK]:
        say(f"warning: {name} has no plan to its next stop: {reason}")
    answer(_summary(result))
    return 0


@contextmanager
def _progress(seconds: float) -> Iterator[Callable[[float, int], None]]:
    def line(now: float, stops: int) -> str:
        return f"{now:7.1f} s of {seconds:g}  stops so far: {stops}"

    if sys.stderr is not None and sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True, highlight=False).status("") as status:
            yield lambda *state: status.update(f"{line(*state)}  [dim]Ctrl-C ends the shift[/dim]")
        return
    due = time.monotonic()

    def log(now: float, stops: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            say(line(now, stops))
            due = time.monotonic() + _LINE_EVERY

    yield log


def _summary(result: ShiftResult) -> str:
    counts, shares = result.stops.values(), result.shares
    rate = sum(counts) * _HOUR / result.seconds if result.seconds else 0.0
    return (
        f"{sum(counts)} stops made in {result.seconds:g} s: {rate:.0f} stops an hour, "
        f"from {min(counts)} to {max(counts)} for each robot\n"
        f"robots' time: {shares.driving:.1%} driving and turning, {shares.dwelling:.1%} dwelling, "
        f"{shares.waiting:.1%} waiting, {shares.idle:.1%} with no work\n"
        f"planning took {result.planning_seconds:.1f} s"
    )
