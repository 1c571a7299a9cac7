"""A LIF edge's NURBS trajectory, as a chain of straight pieces."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.segments import distance_to_segment
from ..parsing.fields import Field

TOLERANCE = 0.01  # metres between the curve and its pieces

_MOST_DEGREE = 15
_MOST_POINTS = 10_000
_PROBES = np.linspace(0.0, 1.0, 17)  # where along a piece its distance from the curve is measured
_AT_PROBES = 0.95 * TOLERANCE  # leaves room for what the curve does between the probes


def flatten(trajectory: Field) -> NDArray[np.float64]:
    """Return points along the curve, both ends included."""
    from scipy.interpolate import BSpline

    controls = list(trajectory["controlPoints"].items())
    points = np.array([[point["x"].coordinate(), point["y"].coordinate()] for point in controls])
    weights = np.array([weight.positive() if (weight := point.get("weight")) else 1.0 for point in controls])
    knots = np.array([knot.number() for knot in trajectory["knotVector"].items()])
    degree = field.whole() if (field := trajectory.get("degree")) else 1
    if not 1 <= degree <= _MOST_DEGREE or len(points) <= degree:
        trajectory.fail(f"a curve of degree {degree} with {len(points)} control points is no NURBS that can be drawn")
    if len(knots) != len(points) + degree + 1:
        wanted = f"{len(points) + degree + 1} knots for degree {degree} and {len(points)} control points"
        trajectory["knotVector"].fail(f"the knotVector needs {wanted}, not {len(knots)}")
    breaks, repeats = np.unique(knots[degree : len(knots) - degree], return_counts=True)
    if (knots[1:] < knots[:-1]).any() or len(breaks) < 2 or (repeats[1:-1] > degree).any():
        trajectory["knotVector"].fail("the knotVector must rise, and repeat no inner knot more often than the degree")
    spline = BSpline(knots, np.column_stack([(points - points[0]) * weights[:, None], weights]), degree)
    with np.errstate(all="ignore"):
        while len(breaks) <= _MOST_POINTS:
            samples = spline(breaks[:-1, None] + np.diff(breaks)[:, None] * _PROBES)
            samples = samples[..., :2] / samples[..., 2:]
            if not np.isfinite(samples).all():
                break
            rough = distance_to_segment(samples, samples[:, :1], samples[:, -1:]).max(axis=1) > _AT_PROBES
            if not rough.any():
                return np.vstack([samples[:, 0], samples[-1, -1]]) + points[0]
            breaks = np.sort(np.concatenate([breaks, (breaks[:-1] + breaks[1:])[rough] / 2]))
    trajectory.fail(f"the curve cannot be followed to {TOLERANCE} m with {_MOST_POINTS:,} pieces; check its units")
