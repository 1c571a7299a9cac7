"""Close each edge of a roadmap to the robots that would overlap a wall or a keep-out zone on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, listed, positive
from ...core.problem import LEAST, Agent
from ...core.roadmap import Roadmap
from ..parsing.repairs import warn
from .clearance import Walls
from .map import OccupancyMap

WIDEST = 2.0  # metres; an edge with this much room, and enough for the radii given, gets no `max_radius`
CLOSED = LEAST / 10  # the `max_radius` that no robot fits. Zero would mean no restriction

_DECIMALS = 6  # of a `max_radius`, so that a robot that just touches a wall fits whatever the rounding


def restrict_roadmap(
    roadmap: Roadmap,
    occupancy: OccupancyMap | None = None,
    keepout: OccupancyMap | None = None,
    radius: float = Agent.radius,
    level: str | None = None,
) -> Roadmap:
    """Return the roadmap with each edge's `max_radius` lowered to the room that a map and a keep-out mask leave it.

    That holds for robots of any size up to `WIDEST`, or up to `radius` if it is more. A warning names the edges that
    become closed to a robot of `radius` metres. In a building they show one `level`, and restrict only its edges.
    """
    radius, levels = positive(radius, "radius"), roadmap._levels
    if (occupancy or keepout) and level not in levels and (level is not None or levels[1:]):
        offer = listed([repr(name) for name in levels if name])
        problem = "a map or a keep-out mask shows one level" if level is None else f"there is no level {level!r}"
        cure = f"name one of {offer} with --map-level, or the key map_level" if offer else "the roadmap has no levels"
        raise InputError(f"{problem}; {cure}")
    rows, number = roadmap._edge_rows, levels.index(level) if level in levels else 0
    shown = (roadmap._level_of[rows["start"]] == number) & (roadmap._level_of[rows["end"]] == number)
    for cells, cause in ((occupancy, "a wall or unmapped space"), (keepout and keepout.as_mask(), "a keep-out zone")):
        if cells:
            before, rows = roadmap, roadmap._edge_rows.copy()
            rows["max_radius"][shown] = max_radii(Walls(cells), roadmap.positions, rows[shown], [radius])
            roadmap = roadmap._with_edges(rows)
            _warn_of_closed_edges(before, roadmap, radius, cause, int(shown.sum()))
    return roadmap


def max_radii(
    walls: Walls, positions: NDArray[np.float64], rows: NDArray[Any], radii: Sequence[float]
) -> NDArray[np.float64]:
    """Return each edge's `max_radius` among the walls. No edge is closed to one of the `radii` through rounding."""
    enough = max(WIDEST, *radii)
    room = walls.along(positions, rows, enough)
    widest = np.round(room, _DECIMALS)
    for radius in radii:
        widest[(widest < radius) & (room > 0) & (room >= radius - 10.0**-_DECIMALS)] = radius
    narrowed = (room < enough) & ((rows["max_radius"] == 0) | (widest < rows["max_radius"]))
    return np.where(narrowed, np.maximum(widest, CLOSED), rows["max_radius"])


def _warn_of_closed_edges(before: Roadmap, after: Roadmap, radius: float, cause: str, shown: int) -> None:
    rows = after._edge_rows
    closed = rows[(rows["max_radius"] != before._edge_rows["max_radius"]) & (rows["max_radius"] < radius)]
    lanes: dict[frozenset[int], str] = {}
    for start, end, room in np.sort(closed[["start", "end", "max_radius"]], order="max_radius").tolist():
        lanes.setdefault(frozenset((start, end)), f"{after.ids[start]} - {after.ids[end]} ({room:.2f} m)")
    if lanes:
        count = "1 edge" if len(lanes) == 1 else f"{len(lanes)} edges"
        hint = "; that is every edge, so check that the map belongs to this roadmap" * (len(closed) == shown)
        warn(f"{cause} closes {count} to a robot of radius {radius:g} m: {listed([*lanes.values()])}{hint}")
