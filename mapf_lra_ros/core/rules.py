"""The validator's test of one route against the roadmap and the agent's own limits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .contact import TOLERANCE
from .jit import kernel, kernel_with_memory
from .plan import SHORTEST_HEADING
from .problem import WIDEST_BEND
from .roadmap import FITS

MISPLACED, NO_EDGE, WRONG_DURATION, TOO_EARLY, WAITS, TOO_WIDE = range(6)
_MOST_FAULTS = 5  # of one route

# An agent's own limits. A rate or acceleration of zero is unlimited, and a heading of NaN is unknown. Its first turn
# may begin at `turn_from`, and `rolling` is 1 if it reaches its first waypoint in motion.
LIMITS = np.dtype(
    [(name, np.float64) for name in ("radius", "speed", "turn_rate", "acceleration", "turn_acceleration")]
    + [(name, np.float64) for name in ("heading", "turn_from", "rolling")]
)


@kernel
def _nearest_duration(arcs: NDArray, length: float, radius: float, speed: float, took: float) -> float:
    """Return the travel time nearest to `took` among the parallel arcs that are wide enough; infinite if none is."""
    nearest = math.inf
    for arc in arcs:
        if 0 < arc.max_radius < radius - 2 * FITS:
            continue
        allowed = speed * arc.speed_fraction if arc.speed_fraction > 0 else speed
        allowed = min(allowed, arc.speed_limit) if arc.speed_limit > 0 else allowed
        needed = arc.duration if arc.duration > 0 else length / allowed
        nearest = needed if abs(needed - took) < abs(nearest - took) else nearest
    return nearest


@kernel
def _standing_time(limits: Any, angle: float, delay: float, rolling: bool) -> float:
    """Return the least stay for a turn and a delay. An agent that is not `rolling` has no need to brake."""
    rate, swing = limits.turn_rate if limits.turn_rate else math.inf, limits.turn_acceleration
    if rolling and angle <= WIDEST_BEND and not delay:
        return angle / rate
    turn = angle / rate
    if swing:  # on a short turn the full rate is never reached
        turn = turn + rate / swing if angle * swing >= rate * rate else 2 * math.sqrt(angle / swing)
    each_way = limits.speed / (2 * limits.acceleration) if limits.acceleration else 0.0
    return turn + delay + (2 if rolling else 1) * each_way


@kernel_with_memory
def broken_rules(
    roadmap: tuple[NDArray, NDArray, NDArray],
    waypoints: tuple[NDArray, NDArray, NDArray, NDArray],
    arc_ranges: tuple[NDArray, NDArray],
    first: NDArray,
    limits: NDArray,
) -> list[tuple[int, int, int, float]]:
    """Return (route, rule, its waypoint, the seconds that were needed) for the first faults of each route.

    Route k has the waypoints `first[k]` to `first[k + 1]`, and its agent's `limits[k]`.
    """
    (stops, stated, arrive, depart), faults = waypoints, []
    for k in range(len(limits)):
        own = slice(first[k], first[k + 1])
        route, ranges = (stops[own], stated[own], arrive[own], depart[own]), (arc_ranges[0][own], arc_ranges[1][own])
        for rule, i, needed in _in_route(roadmap, route, ranges, limits[k]):
            faults.append((k, rule, i, needed))
    return faults


@kernel_with_memory
def _in_route(
    roadmap: tuple[NDArray, NDArray, NDArray],
    route: tuple[NDArray, NDArray, NDArray, NDArray],
    arc_ranges: tuple[NDArray, NDArray],
    limits: Any,
) -> list[tuple[int, int, float]]:
    (places, no_wait, arcs), (stops, stated, arrive, depart) = roadmap, route
    heading, faults = limits.heading, []
    for i, stop in enumerate(stops):
        length = 0.0
        for axis in range(3):
            true = places[stop, axis] if axis < places.shape[1] else 0.0
            if not abs(stated[i, axis] - true) <= TOLERANCE:
                faults.append((MISPLACED, i, 0.0))
                break
        if i + 1 == len(stops) or len(faults) >= _MOST_FAULTS:
            break
        for axis in range(places.shape[1]):
            length += (places[stops[i + 1], axis] - places[stop, axis]) ** 2
        took = arrive[i + 1] - depart[i]
        parallel = arcs[arc_ranges[0][i] : arc_ranges[1][i]]
        needed = _nearest_duration(parallel, math.sqrt(length), limits.radius, limits.speed, took)
        if abs(needed - took) > TOLERANCE:
            faults.append((WRONG_DURATION if needed < math.inf else TOO_WIDE if len(parallel) else NO_EDGE, i, needed))
        dx, dy, angle = places[stops[i + 1], 0] - places[stop, 0], places[stops[i + 1], 1] - places[stop, 1], 0.0
        turns = limits.turn_rate or limits.acceleration or limits.turn_acceleration
        if turns and math.hypot(dx, dy) > SHORTEST_HEADING:
            if not math.isnan(heading):
                angle = abs((math.atan2(dy, dx) - heading + math.pi) % math.tau - math.pi)
            heading = math.atan2(dy, dx)
        stay = _standing_time(limits, angle, parallel[0].delay if len(parallel) else 0.0, i > 0 or limits.rolling > 0)
        if i == 0 and stay > 0:
            stay = max(stay + limits.turn_from - arrive[0], 0.0)
        if depart[i] - arrive[i] < stay - TOLERANCE:
            faults.append((TOO_EARLY, i, stay))
        elif i > 0 and no_wait[stop] and depart[i] - arrive[i] > stay + TOLERANCE:
            faults.append((WAITS, i, stay))
    return faults
