"""Which obstacles robots can be driven among."""

from __future__ import annotations

import numpy as np

from ..core.errors import InputError, listed
from ..core.problem import Obstacle, Problem
from ..execution.driving import check_flat


def check_standing(problem: Problem) -> None:
    """Refuse obstacles that the planner node cannot be told of: it knows disks that stand on the floor."""
    if names := [obstacle.name for obstacle in problem.obstacles if not stands(obstacle)]:
        raise InputError(
            f"robots can be driven only among obstacles that stand still from start to end, unlike {listed(names)}: "
            "nothing would make a moving obstacle wait for a late robot. Give it a position, or make it an agent"
        )
    roadmap = problem.roadmap
    for obstacle in problem.obstacles:
        heights = [places[0, 2:].sum() for places in (roadmap.positions, obstacle.positions)]
        check_flat(np.array(heights), f"with the obstacle {obstacle.name}, the site")


def stands(obstacle: Obstacle) -> bool:
    return obstacle.times[0] <= 0 and obstacle.stays and not np.ptp(obstacle.positions, axis=0).any()
