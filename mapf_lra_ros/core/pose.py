"""A position and a heading in a named frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple


class Pose(NamedTuple):
    """Metres and radians in a frame. An empty frame means the roadmap's, and an empty level is not known."""

    position: tuple[float, ...]
    yaw: float | None = None
    frame: str = ""
    level: str = ""


Transform = Callable[[Pose, str], Pose]  # into the named frame; raises InputError if it cannot


def yaw_of_quaternion(x: float, y: float, z: float, w: float) -> float:
    """It need not have unit length, and gives zero if it has none."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
