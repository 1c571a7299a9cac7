"""What the follower must know of a robot's own controller, and the margin that such a robot needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..core.errors import InputError, not_negative
from ..core.settings import check_settings, setting
from .driving import KEPT_SHARE, Driving

GOAL_TOLERANCE = 0.25  # metres; the default of Nav2's goal checkers
# Metres by which a controller strays from its path beyond its goal tolerance, by a word in the name of its plugin.
TRACKING_ERRORS = {"RegulatedPurePursuit": 0.1, "Graceful": 0.1, "DWB": 0.1, "MPPI": 0.1}
_UNKNOWN_TRACKING_ERROR = 0.15
_ROUNDING = 1e-9  # metres


@dataclass(frozen=True, kw_only=True)
class Controllers:
    """The follower's settings for `output: follow_path`."""

    controller_id: str = setting("", "the controller that follow_path asks for; empty for the server's first")
    goal_checker_id: str = setting("", "the goal checker that follow_path asks for; empty for the server's first")
    tracking_error: float = setting(
        0.0, "metres that a controller strays beyond its goal tolerance; 0 takes it from its kind", not_negative
    )

    def __post_init__(self) -> None:
        check_settings(self)

    def tracking_error_of(self, plugin: str) -> float:
        known = (error for word, error in TRACKING_ERRORS.items() if word in plugin)
        return self.tracking_error or next(known, _UNKNOWN_TRACKING_ERROR)


@dataclass(frozen=True)
class Controller:
    """The plugins that a goal names, and how far in metres the robot may then be from its path."""

    controller_id: str
    goal_checker_id: str
    progress_checker_id: str
    goal_tolerance: float
    tracking_error: float

    def check(self, driving: Driving, margin_m: float) -> None:
        """Refuse a margin or a tolerance within which the robot would not stay, and say what to set."""
        strays = self.goal_tolerance + self.tracking_error
        cures = []
        needed = 2 * strays / KEPT_SHARE
        if margin_m < needed - _ROUNDING:
            cures.append(f"the planner's margin_m to {_rounded_up(needed):g} or more (the plan has {margin_m:g})")
        if 0 < driving.tolerance < strays - _ROUNDING:
            cures.append(f"the follower's tolerance to 0, or to {_rounded_up(strays):g} or more")
        if cures:
            raise InputError(
                f"its controller stops up to {self.goal_tolerance:g} m from a goal and strays {self.tracking_error:g} "
                f"m more. Set {' and '.join(cures)}, or lower the controller server's "
                f"{self.goal_checker_id or '<goal checker>'}.xy_goal_tolerance"
            )


def _rounded_up(metres: float) -> float:
    return math.ceil(100 * (metres - _ROUNDING)) / 100
