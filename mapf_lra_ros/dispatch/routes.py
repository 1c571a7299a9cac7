"""Cutting, shifting and measuring the routes of a plan that is being driven."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..core.path_rules import move_lengths
from ..core.plan import Route
from ..core.roadmap import STOREY

SAME_DISTANCE = 1e-6  # metres, in the sum of a route's moves
_SHORTEST_MOVE = 1e-7  # metres; a cut nearer than this to a waypoint is made on it


def on_the_way(name: str) -> str:
    """Return the id of a robot's waypoints that are on no roadmap."""
    return f"the way of {name}"


def shifted(route: Route, seconds: float) -> Route:
    return replace(route, arrive=route.arrive + seconds, depart=route.depart + seconds)


def distances_along(places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the metres along a track from the first of its places to each."""
    steps = np.diff(places, axis=0)
    return np.append(0.0, np.cumsum(move_lengths(np.hypot(steps[:, 0], steps[:, 1]), steps[:, 2:].sum(1) / STOREY)))


def changes_level(route: Route, move: int) -> bool:
    """Tell whether the move from a waypoint is on a lift or a ramp, where no robot is made to wait."""
    return move + 1 < len(route.vertices) and bool((route.positions[move, 2:] != route.positions[move + 1, 2:]).any())


def times_at(route: Route, along: NDArray[np.float64], distance: float) -> tuple[float, float]:
    """Return when a route reaches and leaves a distance, given the distance `along` it of each waypoint."""
    i = min(int(np.searchsorted(along, distance - SAME_DISTANCE)), len(along) - 1)
    if i == 0 or distance >= along[i] - SAME_DISTANCE:
        return float(route.arrive[i]), float(route.depart[i])
    time = float(np.interp(distance, along[i - 1 : i + 1], (route.depart[i - 1], route.arrive[i])))
    return time, time


def last_waypoint(route: Route, time: float) -> int:
    """Return the number of the waypoint that was last reached at a time."""
    return max(int(np.searchsorted(route.arrive, time, "right")) - 1, 0)


def moves_begun(route: Route, time: float) -> int:
    return int(np.searchsorted(route.depart, time, "left"))


def after_driving(route: Route, time: float, seconds: float) -> float:
    """Return the time on a route that lies so many seconds of driving after `time`. Waits do not count."""
    for i in range(last_waypoint(route, time), len(route.vertices) - 1):
        time = max(time, float(route.depart[i]))
        if time + seconds < route.arrive[i + 1]:
            return time + seconds
        seconds -= route.arrive[i + 1] - time
    return math.inf


def rest_of(route: Route, time: float) -> Route:
    """Return a route from where it is at a time. Its waypoint number k is the route's `last_waypoint` + k."""
    rest = route._slice(last_waypoint(route, time), len(route.vertices) - 1)
    if time <= rest.depart[0]:
        return rest
    return Route(
        route.name,
        route.radius,
        (on_the_way(route.name), *rest.vertices[1:]),
        np.vstack([route.position_at(time), rest.positions[1:]]),
        np.append(time, rest.arrive[1:]),
        np.append(time, rest.depart[1:]),
    )


def up_to(route: Route, time: float) -> Route:
    """Return a route that ends where it is at a time."""
    last, end = last_waypoint(route, time), route.position_at(time)
    if time <= route.depart[last] or math.dist(end, route.positions[last]) < _SHORTEST_MOVE:
        return route._slice(0, last)
    if math.dist(end, route.positions[last + 1]) < _SHORTEST_MOVE:
        return route._slice(0, last + 1)
    return Route(
        route.name,
        route.radius,
        (*route.vertices[: last + 1], on_the_way(route.name)),
        np.vstack([route.positions[: last + 1], end]),
        np.append(route.arrive[: last + 1], time),
        route.depart[: last + 2],
    )
