"""How robots are driven: the follower's settings, and the limits and margins that make a plan drivable."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import InfeasibleError, InputError, NoPlanError, not_negative, positive
from ..core.plan import Result
from ..core.problem import Problem
from ..core.settings import check_settings, setting

FRAME = "map"  # of simulated robots and their roadmap
TURN_RATE = 1.0  # rad/s
ACCELERATION = 1.0  # m/s²
TURN_ACCELERATION = 3.0  # rad/s²
MARGIN_M = 0.1  # covers two robots' tracking error
MARGIN_S = 0.2  # covers a control period and the latency

# The gate keeps this share of the plan's margin between rims. The rest lets robots that are planned to pass at exactly
# the margin move on without waiting for each other at every step.
KEPT_SHARE = 0.8
_TOLERANCE_WITHOUT_MARGIN = 0.05  # metres
_TIGHT_SHARE = 1 / 4  # of the margin or the smallest radius: what is tried where the whole margin does not fit
_FLAT = 1e-3  # metres


@dataclass(frozen=True, kw_only=True)
class Driving:
    """What the follower assumes of every robot. A trajectory gives its speed and turn rate, and may give more."""

    period: float = setting(0.05, "seconds between commands", positive)
    latency: float = setting(0.1, "most seconds from sending a command until the wheels obey it", not_negative)
    acceleration: float = setting(ACCELERATION, "m/s², for a robot whose trajectory gives none", positive)
    turn_acceleration: float = setting(TURN_ACCELERATION, "rad/s², for a robot whose trajectory gives none", positive)
    look_ahead: float = setting(
        0.5, "seconds by which released motion may lead the clock; below commit_horizon", positive
    )
    odom_timeout: float = setting(0.5, "seconds after which a robot with no new pose is stopped", positive)
    tolerance: float = setting(
        0.0, "metres off its path at which a robot is lost; 0 takes it from the plan's margin", not_negative
    )

    def __post_init__(self) -> None:
        check_settings(self)

    def with_limits(self, acceleration: float | None, turn_acceleration: float | None) -> Driving:
        """Return the settings for a robot with these limits of its own, where it has any."""
        own = acceleration or self.acceleration, turn_acceleration or self.turn_acceleration
        if own == (self.acceleration, self.turn_acceleration):
            return self
        return replace(self, acceleration=own[0], turn_acceleration=own[1])

    def tolerance_for(self, margin_m: float) -> float:
        """Return the tracking error that is allowed to each robot under a plan with this margin."""
        return self.tolerance or KEPT_SHARE * margin_m / 2 or _TOLERANCE_WITHOUT_MARGIN


def check_flat(heights: Any, what: str) -> None:
    """Refuse motion that differential-drive robots on one floor cannot make."""
    if np.size(heights) and np.ptp(heights) > _FLAT:
        raise InputError(
            f"{what} runs from z = {np.min(heights):g} to {np.max(heights):g} m, but robots can be driven only on one "
            "flat floor"
        )


def drivable(problem: Problem) -> Problem:
    """Return the problem with the default turn rate, accelerations and margins wherever it sets none."""
    check_flat(problem.roadmap.positions[:, 2:], "the roadmap")
    agents = tuple(
        replace(
            agent,
            turn_rate=agent.turn_rate or TURN_RATE,
            acceleration=agent.acceleration or ACCELERATION,
            turn_acceleration=agent.turn_acceleration or TURN_ACCELERATION,
        )
        for agent in problem.agents
    )
    return replace(problem, agents=agents, margin_m=problem.margin_m or MARGIN_M, margin_s=problem.margin_s or MARGIN_S)


def margins_to_try(problem: Problem) -> list[float]:
    """Return the problem's margin in metres, and then the smaller ones for a roadmap that is too tight for it."""
    tight = _TIGHT_SHARE * min(problem.margin_m, *(agent.radius for agent in problem.agents))
    return [problem.margin_m, tight, 0.0] if problem.margin_m else [0.0]


def plan_with_room(problem: Problem, plan: Callable[[Problem], Result]) -> tuple[Problem, Result]:
    """Plan with the problem's margin in metres or, if the roadmap is too tight for it, with a smaller one."""
    wanted = problem.margin_m
    for margin in margins_to_try(problem):
        problem = replace(problem, margin_m=margin)
        try:
            result = plan(problem)
            break
        except (InfeasibleError, NoPlanError) as error:
            if not margin or getattr(error, "cancelled", False):
                raise
    if problem.margin_m < wanted:
        logging.getLogger(__name__).warning(
            f"no plan was found that keeps {wanted:g} m between the robots, so this one keeps {problem.margin_m:g} m; "
            "real robots would need more room"
        )
    return problem, result
