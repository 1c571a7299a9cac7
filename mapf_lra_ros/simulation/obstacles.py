"""Which obstacles robots can be driven among."""

from __future__ import annotations

from ..core.errors import InputError, listed
from ..core.problem import Problem


def check_standing(problem: Problem) -> None:
    """Refuse obstacles that come, go or move. Robots are kept apart by waiting, and these would wait for nobody."""
    if names := [
        o.name for o in problem.obstacles if o.times[0] > 0 or not o.stays or (o.positions != o.positions[0]).any()
    ]:
        raise InputError(
            f"robots can be driven only among obstacles that stand still from start to end, unlike {listed(names)}: "
            "nothing would make a moving obstacle wait for a late robot. Give it a position, or make it an agent"
        )
