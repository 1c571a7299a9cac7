"""Exact distances between segments and square cells, for many at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.segments import Points, distance_to_segment

TOUCH = 1e-9  # cells by which a disk may seem to overlap a cell that it only touches


def distance_to_cell(start: Points, end: Points) -> NDArray[np.float64]:
    """Return the distance from each segment to the square of side 1 that is centred on the origin."""
    distance = np.minimum(*(np.hypot(*np.maximum(np.abs(point) - 0.5, 0.0).T) for point in (start, end)))
    for corner in np.array([[0.5, 0.5], [0.5, -0.5], [-0.5, 0.5], [-0.5, -0.5]]):
        distance = np.minimum(distance, distance_to_segment(corner, start, end))
    # They cross unless x, y or the segment's normal separates them.
    middle, half = (start + end) / 2, (end - start) / 2
    across = np.abs(middle[:, 0] * half[:, 1] - middle[:, 1] * half[:, 0])
    crossing = (np.abs(middle) <= np.abs(half) + 0.5).all(axis=1) & (across <= np.abs(half).sum(axis=1) / 2)
    return np.where(crossing, 0.0, distance)
