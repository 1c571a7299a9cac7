"""Points and straight segments, many at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # the last axis holds the coordinates, and the others broadcast


def nearest_on_segment(point: Points, start: Points, end: Points) -> Points:
    """Return the place on each segment that is nearest to its point."""
    along = end - start
    squared = np.einsum("...i,...i", along, along)
    share = np.clip(np.einsum("...i,...i", point - start, along) / np.where(squared > 0, squared, 1.0), 0.0, 1.0)
    return start + share[..., None] * along


def distance_to_segment(point: Points, start: Points, end: Points) -> NDArray[np.float64]:
    """Return the distance from each point to its segment."""
    gap = point - nearest_on_segment(point, start, end)
    return np.sqrt(np.einsum("...i,...i", gap, gap))
