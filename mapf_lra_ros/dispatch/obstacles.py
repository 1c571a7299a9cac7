"""Disks that block the floor for now: reported obstacles, and robots that cannot move.

They narrow the roadmap's arcs, as a keep-out mask does. An arc that only leads away from a disk stays open, so a robot
that one was put down beside can still leave.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..core.contact import TOLERANCE
from ..core.plan import Route
from ..core.roadmap import Roadmap
from ..core.segments import distance_to_segment

MOST_OBSTACLES = 1000
_NO_NEARER = 1e-3  # metres by which a move may approach a disk and still count as leading away
_SPACING = 0.05  # metres between the disks that cover a route


class Disk(NamedTuple):
    """Metres, in the roadmap's frame and dimensions. One that is reported may name its `level`."""

    name: str
    position: tuple[float, ...]
    radius: float
    level: str = ""


def disks_along(route: Route) -> list[Disk]:
    """Return disks that cover a robot wherever it is on a route."""
    points = [route.positions[0]]
    for begin, end in zip(route.positions, route.positions[1:]):
        points += list(np.linspace(begin, end, max(math.ceil(math.dist(begin[:2], end[:2]) / _SPACING), 1) + 1)[1:])
    radius = math.hypot(route.radius, _SPACING / 2) if len(points) > 1 else route.radius
    return [Disk(route.name, tuple(point.tolist()), radius) for point in points]


def _approach(centres: NDArray, starts: NDArray, ends: NDArray) -> NDArray[np.float64]:
    """Return how near each move comes to a centre; infinity if it leads away."""
    least = distance_to_segment(centres, starts, ends)
    return np.where(least < np.linalg.norm(starts - centres, axis=-1) - _NO_NEARER, least, math.inf)


def narrowed(roadmap: Roadmap, disks: Sequence[Disk], margin: float, widest: float) -> Roadmap:
    """Return the roadmap with only the room that the disks leave to robots of radii up to `widest`."""
    arcs = roadmap._arcs
    if not disks or not len(arcs):
        return roadmap
    starts, ends = roadmap.positions[arcs["start"]], roadmap.positions[arcs["end"]]
    middles, half = KDTree((starts + ends)[:, :2] / 2), np.linalg.norm((ends - starts)[:, :2], axis=1).max() / 2
    room = np.full(len(arcs), math.inf)
    for disk in disks:
        near = np.array(middles.query_ball_point(disk.position[:2], half + disk.radius + margin + widest), np.intp)
        left = _approach(np.array(disk.position), starts[near], ends[near]) - disk.radius - margin + TOLERANCE
        room[near] = np.minimum(room[near], left)
    tight = (room < widest) & ((arcs["max_radius"] == 0) | (room < arcs["max_radius"]))
    if not tight.any():
        return roadmap
    arcs = arcs.copy()
    arcs["max_radius"][tight] = room[tight]
    return roadmap._with_edges(arcs[room > 0])


def first_entry(route: Route, since: float, centres: NDArray, reach: NDArray) -> float:
    """Return when a route, after the time `since`, first drives nearer to one of the centres than its `reach`."""
    first = int(np.searchsorted(route.arrive, since, "right"))
    if first == len(route.vertices) or not len(centres):
        return math.inf
    first = max(first - 1, 0)
    starts, ends = route.positions[first:-1].copy(), route.positions[first + 1 :]
    if not len(ends):
        return math.inf
    starts[0], departs = route.position_at(since), np.maximum(route.depart[first:-1], since)
    hits = _approach(centres[None], starts[:, None], ends[:, None]) < reach - 2 * TOLERANCE
    for i in np.flatnonzero(hits.any(axis=1))[:1]:
        step, offsets = ends[i] - starts[i], starts[i] - centres[hits[i]]
        square, along = step @ step, offsets @ step
        inside = np.sqrt(np.maximum(along**2 - square * ((offsets**2).sum(axis=1) - reach[hits[i]] ** 2), 0.0))
        share = max(float((-along - inside).min() / square), 0.0)
        return float(departs[i] + share * (route.arrive[first + i + 1] - departs[i]))
    return math.inf


def meets_disks(route: Route, since: float, disks: Sequence[Disk], margin: float) -> float:
    """Return when a route first comes within the margin of a disk; infinity if it does not."""
    centres, radii = np.array([disk.position for disk in disks]), np.array([disk.radius for disk in disks])
    return first_entry(route, since, centres, radii + route.radius + margin)
