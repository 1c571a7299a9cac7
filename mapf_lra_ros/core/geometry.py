"""Unsafe intervals of two disks in straight motion, in closed form.

A move is (origin, velocity, duration). An interval is open, and empty when its low end is above its high end.
"""

from __future__ import annotations

import math

from .jit import kernel

Vector = tuple[float, float, float]
Move = tuple[Vector, Vector, float]
Interval = tuple[float, float]

# Planners shrink the sum of two radii by this many metres, half of what the validator allows. Touching then survives
# rounding, and whatever is proved about the smaller disks holds for the real ones.
SLACK = 5e-7
TINY = 1e-300  # added to a divisor that may be zero


@kernel
def _plus(a: Vector, scale: float, b: Vector) -> Vector:
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def move_between(origin: Vector, target: Vector, duration: float) -> Move:
    """Return the move from one point to another."""
    rate = 1.0 / duration if duration > 0 else 0.0
    return origin, _plus((0.0, 0.0, 0.0), rate, _plus(target, -1.0, origin)), duration


@kernel
def _while_within(offset: Vector, velocity: Vector, reach: float) -> Interval:
    """Return the times t, of any sign, at which `offset + t * velocity` is shorter than `reach`."""
    rate = _dot(velocity, velocity)
    nearest = -_dot(offset, velocity) / rate if rate > 0 else 0.0
    miss = _plus(offset, nearest, velocity)  # the discriminant would lose a small radius far from the origin
    room = reach * reach - _dot(miss, miss)
    if room <= 0 or reach <= 0:
        return math.inf, -math.inf
    half = math.sqrt(room / rate) if rate > 0 else math.inf
    return nearest - half, nearest + half


@kernel
def passing_interval(point: Vector, move: Move, reach: float) -> Interval:
    """Return the times since the start of `move` at which it is within `reach` of `point`."""
    low, high = _while_within(_plus(move[0], -1.0, point), move[1], reach)
    if high <= 0 or low >= move[2]:
        return math.inf, -math.inf
    return max(low, 0.0), min(high, move[2])


@kernel
def lag_interval(a: Move, b: Move, reach: float) -> Interval:
    """Return the lags (start of `a` minus start of `b`) at which the two moves come within `reach`.

    In the plane of the two clocks the colliding set is an ellipse cut by a rectangle. The lag is b's clock minus a's,
    which is extreme on a side of the rectangle or where a line of equal lag touches the ellipse.
    """
    low, high = math.inf, -math.inf
    for clock in (0.0, a[2]):
        first, last = passing_interval(_plus(a[0], clock, a[1]), b, reach)
        low, high = min(low, first - clock), max(high, last - clock)
    for clock in (0.0, b[2]):
        first, last = passing_interval(_plus(b[0], clock, b[1]), a, reach)
        low, high = min(low, clock - last), max(high, clock - first)
    offset, closing = _plus(a[0], -1.0, b[0]), _plus(a[1], -1.0, b[1])
    rate = _dot(closing, closing)
    if rate > 0:
        along, drift = _dot(offset, closing) / rate, _dot(b[1], closing) / rate
        across = _plus(_plus((0.0, 0.0, 0.0), drift, closing), -1.0, b[1])
        for lag in _while_within(_plus(offset, -along, closing), across, reach):
            clock = lag * drift - along
            if 0 <= clock <= a[2] and 0 <= clock + lag <= b[2]:
                low, high = min(low, lag), max(high, lag)
    return low, high
