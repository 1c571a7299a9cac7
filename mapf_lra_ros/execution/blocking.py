"""The gate's geometry: how far each robot can drive before it would meet motion that another has still to make.

A track is rows of `knots`: time, x, y, storey. Piece p runs from row p to row p + 1. In the plane of two robots'
clocks, the times at which two pieces are too close form a convex set. In a valid plan it misses the diagonal, so it
lies wholly on one side, and any one of its points tells which robot goes first.

Pieces on different storeys never meet. A robot on a lift or ramp is in the way only where it is now, on the nearer
level.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..core.jit import kernel, kernel_with_memory

_SLACK = 2e-6  # metres; above the validator's tolerance, so that robots which only touch do not block each other
_NEVER = 2.0  # a share of a segment that is past its end


@kernel
def _place(knots: NDArray, piece: int, time: float) -> complex:
    span = knots[piece + 1, 0] - knots[piece, 0]
    share = (time - knots[piece, 0]) / span if span > 0 else 0.0
    begin, end = complex(knots[piece, 1], knots[piece, 2]), complex(knots[piece + 1, 1], knots[piece + 1, 2])
    return begin + share * (end - begin)


@kernel
def _nearest(point: complex, begin: complex, step: complex) -> float:
    """Return the share of the segment from `begin` to `begin + step` at which it is nearest to `point`.

    `core.segments` does this for arrays. A kernel needs it for single numbers, with no allocation.
    """
    square = step.real**2 + step.imag**2
    return min(max(((point - begin) * step.conjugate()).real / square, 0.0), 1.0) if square > 0 else 0.0


@kernel
def _enters_disk(begin: complex, step: complex, radius: float) -> float:
    """Return the share of a segment, which begins outside the disk round the origin, at which it enters."""
    square, product = step.real**2 + step.imag**2, begin * step.conjugate()
    room = radius**2 * square - product.imag**2
    return (-product.real - math.sqrt(room)) / square if room > 0 and product.real < 0 else _NEVER


@kernel
def _enters(begin: complex, step: complex, other: complex, other_step: complex, reach: float) -> float:
    """Return the share of one segment at which it first comes within `reach` of another; above 1 if it never does."""
    if abs(begin - other - _nearest(begin, other, other_step) * other_step) < reach:
        return 0.0
    share = min(_enters_disk(begin - other, step, reach), _enters_disk(begin - other - other_step, step, reach))
    length = abs(other_step)
    if length > 0:
        turn = other_step.conjugate() * (1.0 / length)  # lays the other segment along the x axis
        start, move = (begin - other) * turn, step * turn
        if start.imag * move.imag < 0:
            side = max(abs(start.imag) - reach, 0.0) / abs(move.imag)  # a blocked robot starts on the very border
            if 0 <= start.real + side * move.real <= length:
                share = min(share, side)
    return max(share, 0.0)


@kernel
def _leads_away(begin: complex, step: complex, other: complex, other_step: complex, bare: float) -> bool:
    """Tell whether a move begins clear of a segment and gets no nearer to it, as when a blocked robot turns back."""
    away = begin - other - _nearest(begin, other, other_step) * other_step
    return abs(step) > 0 and abs(away) >= bare - _SLACK and (away * step.conjugate()).real >= 0


@kernel
def _gives_way(
    knots: NDArray, p: int, q: int, since: float, other_since: float, bare: float, margin: float, kept: float
) -> float:
    """Return when piece p, from `since` on, first nears an earlier part of piece q from `other_since` on."""
    for axis in (1, 2):
        mine, theirs = (knots[p, axis], knots[p + 1, axis]), (knots[q, axis], knots[q + 1, axis])
        if min(mine) - max(theirs) >= bare + margin or min(theirs) - max(mine) >= bare + margin:
            return math.inf
    s0, s1 = max(knots[p, 0], since), knots[p + 1, 0]
    u0, u1 = max(knots[q, 0], other_since), knots[q + 1, 0]
    spare = math.inf  # between the rims when both are on time; robots may start closer than the margin
    early, late = max(s0, u0), min(s1, u1)
    if early <= late:
        apart = _place(knots, p, early) - _place(knots, q, early)
        change = _place(knots, p, late) - _place(knots, q, late) - apart
        spare = abs(apart + _nearest(0j, apart, change) * change) - bare
    reach = bare + min(margin, kept * max(spare, 0.0)) - _SLACK
    begin, other = _place(knots, p, s0), _place(knots, q, u0)
    step, other_step = _place(knots, p, s1) - begin, _place(knots, q, u1) - other
    reach -= _SLACK * (step == 0)  # a robot that was stopped on the very border may stand there until it turns back
    share = _enters(begin, step, other, other_step, reach)
    if share > 1 or _leads_away(begin, step, other, other_step, bare):
        return math.inf
    time, other_time = s0 + share * (s1 - s0), u0 + _nearest(begin + share * step, other, other_step) * (u1 - u0)
    return time if other_time <= time or spare < -_SLACK else math.inf  # a plan that collides blocks both robots


@kernel
def _runs_into(knots: NDArray, p: int, since: float, other: complex, bare: float) -> float:
    """Return when piece p, from `since` on, would touch a robot that stands at `other`."""
    s0, s1 = max(knots[p, 0], since), knots[p + 1, 0]
    begin = _place(knots, p, s0)
    share = _enters(begin, _place(knots, p, s1) - begin, other, 0j, bare - _SLACK)
    return s0 + share * (s1 - s0) if share <= 1 else math.inf


@kernel
def _storey(knots: NDArray, piece: int, time: float) -> int:
    """Return the level that is nearest at a time."""
    span = knots[piece + 1, 0] - knots[piece, 0]
    share = (time - knots[piece, 0]) / span if span > 0 else 0.0
    return round(knots[piece, 3] + share * (knots[piece + 1, 3] - knots[piece, 3]))


@kernel
def _piece_at(knots: NDArray, piece: int, time: float) -> int:
    while knots[piece + 1, 0] <= time:
        piece += 1
    return piece


@kernel_with_memory
def free_until(
    knots: NDArray[np.float64],
    first: NDArray[np.int64],
    radius: NDArray[np.float64],
    clocks: NDArray[np.float64],
    releases: NDArray[np.float64],
    horizons: NDArray[np.float64],
    margin: float,
    kept: float,
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the time on its track up to which each robot is free, and the robot that then blocks it or -1.

    Robot i's track begins at row `first[i]`. It has driven it up to `clocks[i]`, is known to be free up to
    `releases[i]`, and is examined up to `horizons[i]`. Rims are kept `margin` apart, or the share `kept` of what the
    plan leaves between them if that is less.
    """
    count = len(radius)
    free, blockers, present = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    for j in range(count):
        present[j] = _piece_at(knots, first[j], clocks[j])
    for i in range(count):
        free[i], blockers[i] = horizons[i], -1
        p = _piece_at(knots, present[i], releases[i])
        while knots[p, 0] < free[i]:
            storey = knots[p, 3]
            for j in range(count if storey == knots[p + 1, 3] else 0):
                if j == i:
                    continue
                bare, q, time = radius[i] + radius[j], present[j], math.inf
                if _storey(knots, q, clocks[j]) == storey:
                    # On one level and under one plan this never binds, unless a robot is put down in another's way.
                    room = margin if knots[q, 3] != knots[q + 1, 3] and clocks[j] < knots[p + 1, 0] else 0.0
                    time = _runs_into(knots, p, releases[i], _place(knots, q, clocks[j]), bare + room)
                while max(knots[q, 0], clocks[j]) < min(knots[p + 1, 0], free[i]):
                    if knots[q, 3] == knots[q + 1, 3] == storey:
                        time = min(time, _gives_way(knots, p, q, releases[i], clocks[j], bare, margin, kept))
                    q += 1
                if time < free[i]:
                    free[i], blockers[i] = time, j
            p += 1
    return free, blockers
