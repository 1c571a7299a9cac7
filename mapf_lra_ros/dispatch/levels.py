"""A building as the live fleet sees it: one roadmap in three dimensions, with its levels a `STOREY` above each other.

Routes, poses and obstacles then carry their level in their third coordinate, and all geometry keeps levels apart with
no further care. Levels have names only where requests come in and plans go out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.labels import Labels
from ..core.roadmap import STOREY, Roadmap, in_space
from ..core.segments import distance_to_segment


def levels_of(roadmap: Roadmap, before: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the names of a roadmap's levels. Those that were there `before` keep their order, and so their height."""
    names = [] if roadmap._levels == (None,) else [level or "" for level in roadmap._levels]
    return tuple(dict.fromkeys([*(name for name in before if name in names), *names]))


def stacked(roadmap: Roadmap, levels: Sequence[str]) -> Roadmap:
    """Return the roadmap with heights in place of its levels, if it has several."""
    if len(levels) < 2:
        return roadmap
    places, labels, rows = in_space(roadmap.positions), Labels(), roadmap._edge_rows.copy()
    places[:, 2] = STOREY * np.array([levels.index(level or "") for level in roadmap._levels])[roadmap._level_of]
    numbers = np.array([labels.number(label.zones, device=label.device) for label in roadmap._labels])
    rows["label"] = numbers[rows["label"]]
    vertex_labels = numbers[roadmap._vertex_labels]
    return Roadmap._from_arrays(
        roadmap.ids, places, rows, roadmap._no_wait, roadmap._aliases, labels.all, vertex_labels
    )


def storeys_near(roadmap: Roadmap, position: Sequence[float], distance: float) -> list[int]:
    """Return the storeys of a stacked roadmap that have a vertex or a lane within so many metres, seen from above."""
    point, places = np.array(position[:2]), roadmap.positions
    starts, ends = (np.vstack([places[roadmap._arcs[end]], places]) for end in ("start", "end"))
    near = (starts[:, 2] == ends[:, 2]) & (distance_to_segment(point, starts[:, :2], ends[:, :2]) <= distance)
    return [round(height / STOREY) for height in np.unique(starts[near, 2])]
