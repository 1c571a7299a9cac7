"""The validator's test for contact: the least distance between two tracks, found directly.

It shares no code with the planners' unsafe intervals, so that one mistake cannot be in both.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import kernel, kernel_with_memory

TOLERANCE = 1e-6  # metres and seconds
_SLICES = 64  # of time, each with a bounding box for each track


class Tracks(NamedTuple):
    """Piecewise straight motion. Track k owns the rows `first[k]` to `first[k + 1]` of `knots`: time, x, y, z.

    Its first `fixed[k]` pieces were given, not planned. Tracks from number `agents` on are obstacles. Tracks
    a < b keep only `gaps[i]` metres, not the margin, if `close[i]`, which is sorted, is a × the number of tracks + b.
    """

    knots: NDArray[np.float64]
    first: NDArray[np.int64]
    fixed: NDArray[np.int64]
    radius: NDArray[np.float64]
    agents: int
    close: NDArray[np.int64]
    gaps: NDArray[np.float64]


@kernel
def _place(knots: NDArray, piece: int, time: float, axis: int) -> float:
    span = knots[piece + 1, 0] - knots[piece, 0]
    share = min(max((time - knots[piece, 0]) / span, 0.0), 1.0) if span > 0 else 0.0
    return knots[piece, axis] + share * (knots[piece + 1, axis] - knots[piece, axis])


@kernel
def _along(knots: NDArray, p: int, q: int, t0: float, u0: float, t1: float, u1: float) -> tuple[float, float]:
    """Return the least distance, and p's time then, as the two pieces' clocks run from (t0, u0) to (t1, u1)."""
    x = _place(knots, p, t0, 1) - _place(knots, q, u0, 1)
    y = _place(knots, p, t0, 2) - _place(knots, q, u0, 2)
    z = _place(knots, p, t0, 3) - _place(knots, q, u0, 3)
    dx = _place(knots, p, t1, 1) - _place(knots, q, u1, 1) - x
    dy = _place(knots, p, t1, 2) - _place(knots, q, u1, 2) - y
    dz = _place(knots, p, t1, 3) - _place(knots, q, u1, 3) - z
    square = dx * dx + dy * dy + dz * dz
    share = min(max(-(x * dx + y * dy + z * dz) / square, 0.0), 1.0) if square > 0 else 0.0
    return math.sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2 + (z + share * dz) ** 2), t0 + share * (t1 - t0)


@kernel
def _at_lag(knots: NDArray, p: int, q: int, lag: float) -> tuple[float, float]:
    """Return the least distance, and p's time then, while q's clock reads `lag` more than p's."""
    begin, end = max(knots[p, 0], knots[q, 0] - lag), min(knots[p + 1, 0], knots[q + 1, 0] - lag)
    return _along(knots, p, q, begin, begin + lag, end, end + lag)


@kernel
def _closest(knots: NDArray, p: int, q: int, most_lag: float, reach: float) -> tuple[float, float]:
    """Return the least distance of two pieces over all lags up to `most_lag`, or any distance not below `reach`."""
    low, high = max(-most_lag, knots[q, 0] - knots[p + 1, 0]), min(most_lag, knots[q + 1, 0] - knots[p, 0])
    if low > high:
        return math.inf, 0.0
    for axis in range(1, 4):
        mine, theirs = (knots[p, axis], knots[p + 1, axis]), (knots[q, axis], knots[q + 1, axis])
        if min(mine) - max(theirs) >= reach or min(theirs) - max(mine) >= reach:
            return math.inf, 0.0
    for _ in range(80 if low < high else 0):  # the least distance is convex in the lag
        third = (high - low) / 3
        if _at_lag(knots, p, q, low + third)[0] < _at_lag(knots, p, q, high - third)[0]:
            high -= third
        else:
            low += third
    return _at_lag(knots, p, q, low)


@kernel_with_memory
def _slice_up(tracks: Tracks, lag: float) -> tuple[NDArray, NDArray]:
    """Return, for each track and slice of time widened by `lag`, the box it stays in and its range of pieces."""
    knots, count = tracks.knots, len(tracks.radius)
    begin, end = math.inf, -math.inf
    for row in range(len(knots)):
        begin, end = min(begin, knots[row, 0]), max(end, knots[row, 0])
    boxes, pieces = np.empty((count, _SLICES, 4)), np.empty((count, _SLICES, 2), np.int64)
    for k in range(count):
        piece, last = tracks.first[k], tracks.first[k + 1] - 1
        for s in range(_SLICES):
            early = begin + (end - begin) * s / _SLICES - lag - TOLERANCE
            late = begin + (end - begin) * (s + 1) / _SLICES + lag + TOLERANCE
            while piece < last and knots[piece + 1, 0] < early:
                piece += 1
            left, right, low, high, p = math.inf, -math.inf, math.inf, -math.inf, piece
            while p < last and knots[p, 0] <= late:
                for time in (early, late):
                    x, y = _place(knots, p, time, 1), _place(knots, p, time, 2)
                    left, right, low, high = min(left, x), max(right, x), min(low, y), max(high, y)
                p += 1
            boxes[k, s, 0], boxes[k, s, 1], boxes[k, s, 2], boxes[k, s, 3] = left, right, low, high
            pieces[k, s, 0], pieces[k, s, 1] = piece, p
    return boxes, pieces


@kernel
def _first_contact(
    tracks: Tracks, boxes: NDArray, pieces: NDArray, a: int, b: int, margin: float, lag: float
) -> tuple[float, float]:
    """Return the time and depth of the first contact of two tracks; the depth is zero if there is none."""
    bare = tracks.radius[a] + tracks.radius[b]
    for s in range(_SLICES):
        apart_x = max(boxes[a, s, 0] - boxes[b, s, 1], boxes[b, s, 0] - boxes[a, s, 1])
        apart_y = max(boxes[a, s, 2] - boxes[b, s, 3], boxes[b, s, 2] - boxes[a, s, 3])
        if max(apart_x, apart_y) >= bare + margin:
            continue
        for p in range(pieces[a, s, 0], pieces[a, s, 1]):
            for q in range(pieces[b, s, 0], pieces[b, s, 1]):
                # No plan can mend two given motions, so between those only real contact counts.
                given = p - tracks.first[a] < tracks.fixed[a] and q - tracks.first[b] < tracks.fixed[b]
                reach = bare if given else bare + margin
                distance, time = _closest(tracks.knots, p, q, 0.0 if given else lag, reach)
                if distance < reach - TOLERANCE:
                    return time, reach - distance
    return 0.0, 0.0


@kernel_with_memory
def contacts(
    tracks: Tracks, changed: NDArray[np.bool_], margin: float, lag: float, most: int
) -> list[tuple[int, int, float, float]]:
    """Return (track, track, time, depth) for up to `most` pairs that come too close, of which one is `changed`."""
    boxes, pieces = _slice_up(tracks, lag)
    found, count, pair = [], len(tracks.radius), 0
    for a in range(tracks.agents):
        for b in range(a + 1, count):
            gap = margin
            if pair < len(tracks.close) and tracks.close[pair] == a * count + b:
                gap, pair = tracks.gaps[pair], pair + 1
            if changed[a] or changed[b]:
                time, depth = _first_contact(tracks, boxes, pieces, a, b, gap, lag)
                if depth > 0:
                    found.append((a, b, time, depth))
                    if len(found) == most:
                        return found
    return found
