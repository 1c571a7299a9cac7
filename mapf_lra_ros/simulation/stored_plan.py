"""Finding the limits and the margin that a stored plan allows for, since a plan file does not say."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from ..core.errors import InputError, listed
from ..core.plan import Plan
from ..core.problem import Problem
from ..core.validator import validate
from ..execution.driving import drivable, margins_to_try

_LIMITS = ("acceleration", "turn_rate", "turn_acceleration")


def as_made(given: Problem, plan: Plan) -> Problem:
    """Return the problem with as many of its limits, and of the defaults for driving, as the plan keeps.

    It warns of those that the plan lacks, which make robots late. It refuses a plan that is invalid even without them,
    or that does not keep a margin in metres that was set.
    """
    wanted = drivable(given)
    problem = next((each for each in _with_fewer_limits(given, wanted) if not validate(each, plan)), None)
    if problem is None:
        faults = min((validate(each, plan) for each in _with_fewer_limits(given, wanted)), key=len)
        more = f" (and {len(faults) - 1} more; `validate` lists them)" if len(faults) > 1 else ""
        raise InputError(f"the plan is not valid for this problem: {faults[0].message}{more}")
    if not given.margin_m:
        roomier = (replace(problem, margin_m=margin) for margin in margins_to_try(wanted))
        problem = next(each for each in roomier if not validate(each, plan))
    warn = logging.getLogger(__name__).warning
    pairs = list(zip(problem.agents, wanted.agents))
    if lacking := [key for key in _LIMITS if any(getattr(a, key) != getattr(b, key) for a, b in pairs)]:
        warn(f"the plan does not allow for the robots' {listed(lacking)}, so they will be late")
    if problem.margin_m < wanted.margin_m:
        usual, kept = wanted.margin_m, problem.margin_m
        warn(f"the plan does not keep {usual:g} m between the robots, so it is driven with {kept:g} m")
    return problem


def _with_fewer_limits(given: Problem, wanted: Problem) -> Iterator[Problem]:
    """Yield the problem with each limit as it is wanted, as it was given, and left out."""
    choices = [
        dict.fromkeys(
            [
                *(tuple(getattr(agent, key) for agent in each.agents) for each in (wanted, given)),
                (None,) * len(given.agents),
            ]
        )
        for key in _LIMITS
    ]
    for choice in product(*choices):
        agents = (replace(agent, **dict(zip(_LIMITS, own))) for agent, *own in zip(given.agents, *choice))
        yield replace(given, agents=tuple(agents), margin_s=0.0)
