"""A position and a heading in a named frame."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple


class Pose(NamedTuple):
    """Metres and radians in a frame. An empty frame means the roadmap's, and an empty level is not known."""

    position: tuple[float, ...]
    yaw: float | None = None
    frame: str = ""
    level: str = ""


Transform = Callable[[Pose, str], Pose]  # into the named frame; raises InputError if it cannot
