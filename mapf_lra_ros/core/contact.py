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
_PIECES_A_SLICE, _MOST_SLICES = 6, 512  # time is cut into slices, in each of which a track has one bounding box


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
def _speed(knots: NDArray, piece: int) -> float:
    a, b = knots[piece], knots[piece + 1]
    length = math.sqrt((b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2 + (b[3] - a[3]) ** 2)
    return length / (b[0] - a[0]) if length > 0 else 0.0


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
    pace = _speed(knots, p) + _speed(knots, q)  # the most by which a second of lag changes the distance
    for _ in range(80 if low < high else 0):  # the least distance is convex in the lag
        third = (high - low) / 3
        early, late = _at_lag(knots, p, q, low + third)[0], _at_lag(knots, p, q, high - third)[0]
        if min(early, late) - pace * third >= reach:
            return math.inf, 0.0
        if early < late:
            high -= third
        else:
            low += third
    return _at_lag(knots, p, q, low)


@kernel
def knots_of(first: NDArray, arrive: NDArray, depart: NDArray, places: NDArray, knots: NDArray) -> None:
    """Write two knots for each waypoint. Track k owns the waypoints `first[k]` to `first[k + 1]`. Time never falls."""
    for k in range(len(first) - 1):
        clock = -math.inf
        for row in range(2 * first[k], 2 * first[k + 1]):
            knots[row, 0] = clock = max(clock, depart[row // 2] if row % 2 else arrive[row // 2])
            for axis in range(3):
                knots[row, 1 + axis] = places[row // 2, axis]


@kernel
def _move_boxes_on(tracks: Tracks, early: float, late: float, boxes: NDArray, pieces: NDArray) -> None:
    """Write for each track the range of its pieces between two times, and the box that its disk then stays in."""
    knots = tracks.knots
    for k in range(len(boxes)):
        piece, last, radius = pieces[k, 0], tracks.first[k + 1] - 1, tracks.radius[k]
        while piece < last and knots[piece + 1, 0] < early:
            piece += 1
        left, right, low, high, pieces[k, 0] = math.inf, -math.inf, math.inf, -math.inf, piece
        while piece < last and knots[piece, 0] <= late:
            for time in (early, late):
                x, y = _place(knots, piece, time, 1), _place(knots, piece, time, 2)
                left, right, low, high = min(left, x), max(right, x), min(low, y), max(high, y)
            piece += 1
        boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3] = left - radius, right + radius, low - radius, high + radius
        pieces[k, 1] = piece


@kernel
def _first_contact(tracks: Tracks, pieces: NDArray, a: int, b: int, margin: float, lag: float) -> tuple[float, float]:
    """Return the time and depth of the first contact between two tracks' pieces; the depth is zero if there is none."""
    bare, pair = tracks.radius[a] + tracks.radius[b], a * len(tracks.radius) + b
    listed = np.searchsorted(tracks.close, pair)
    margin = tracks.gaps[listed] if listed < len(tracks.close) and tracks.close[listed] == pair else margin
    for p in range(pieces[a, 0], pieces[a, 1]):
        for q in range(pieces[b, 0], pieces[b, 1]):
            if tracks.knots[q, 0] > tracks.knots[p + 1, 0] + lag:
                break
            if tracks.knots[q + 1, 0] < tracks.knots[p, 0] - lag:
                continue
            # No plan can mend two given motions, so between those only real contact counts.
            given = p - tracks.first[a] < tracks.fixed[a] and q - tracks.first[b] < tracks.fixed[b]
            reach = bare if given else bare + margin
            distance, time = _closest(tracks.knots, p, q, 0.0 if given else lag, reach - TOLERANCE)
            if distance < reach - TOLERANCE:
                return time, reach - distance
    return 0.0, 0.0


@kernel
def _sort_by_left(boxes: NDArray, order: NDArray) -> None:
    """Sort by insertion, which is quick because boxes move little from one slice to the next."""
    for i in range(1, len(order)):
        k = order[i]
        while i and boxes[order[i - 1], 0] > boxes[k, 0]:
            order[i], i = order[i - 1], i - 1
        order[i] = k


@kernel_with_memory
def contacts(
    tracks: Tracks, order: NDArray, changed: NDArray[np.bool_], margin: float, lag: float, most: int
) -> list[tuple[int, int, float, float]]:
    """Return (track, track, time, depth) for up to `most` pairs that come too close, of which one is `changed`.

    In each slice of time the boxes are swept from left to right. `order` lists the tracks, best from left to right.
    """
    knots, count, begin, end, longest = tracks.knots, len(tracks.radius), math.inf, -math.inf, 0
    boxes, pieces = np.empty((count, 4)), np.empty((count, 2), np.int64)
    newest, older = np.empty(count, np.int64), np.empty(most, np.int64)  # chain what is found for each first track
    for k in range(count):
        begin, end = min(begin, knots[tracks.first[k], 0]), max(end, knots[tracks.first[k + 1] - 1, 0])
        longest, pieces[k, 0], newest[k] = max(longest, tracks.first[k + 1] - tracks.first[k]), tracks.first[k], -1
    slices, swept = min(longest // _PIECES_A_SLICE + 1, _MOST_SLICES), np.empty((count, 4))
    found = [(0, 0, 0.0, 0.0) for _ in range(0)]
    for s in range(slices):
        early, late = begin + (end - begin) * s / slices, begin + (end - begin) * (s + 1) / slices
        _move_boxes_on(tracks, early - lag - TOLERANCE, late + lag + TOLERANCE, boxes, pieces)
        _sort_by_left(boxes, order)
        for i in range(count):
            for side in range(4):
                swept[i, side] = boxes[order[i], side]
        for i in range(count):
            j = i + 1
            while j < count and swept[j, 0] - swept[i, 1] < margin:
                if max(swept[i, 2] - swept[j, 3], swept[j, 2] - swept[i, 3]) < margin:
                    a, b = min(order[i], order[j]), max(order[i], order[j])
                    known = newest[a]
                    while known >= 0 and found[known][1] != b:
                        known = older[known]
                    wanted = known < 0 and a < tracks.agents and (changed[a] or changed[b])
                    time, depth = _first_contact(tracks, pieces, a, b, margin, lag) if wanted else (0.0, 0.0)
                    if depth > 0:
                        older[len(found)], newest[a] = newest[a], len(found)
                        found.append((a, b, time, depth))
                        if len(found) == most:
                            return found
                j += 1
    return found
