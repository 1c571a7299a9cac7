"""An occupancy map as boxes: walls where it is occupied, and paint where robots stay out for another reason."""

from __future__ import annotations

import logging
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..formats import OccupancyMap
from .sdf import PAINT, Value, add, friction, paint, pose

MODEL = "walls"
MOST_BOXES = 5_000  # of each kind; Gazebo slows down with their number

_OCCUPIED_BELOW = 128  # a shade of the map's picture; keep-out zones and unmapped space are lighter


def add_walls(world: Element, occupancy: OccupancyMap, lanes: NDArray[np.float64], reach: float, height: float) -> None:
    """Append the map. `lanes` are points along the lanes, and only walls within `reach` of one can be touched."""
    link = add(add(world, "model", MODEL, static="true"), "link", "map")
    occupied = ~occupancy.free & (occupancy.grey < _OCCUPIED_BELOW) & (not occupancy.free_outside)
    near = KDTree(lanes)
    for kind, cells, tall, shade in (("wall", occupied, height, 0.25), ("barred", ~occupancy.free & ~occupied, 0, 0.6)):
        first, last = np.hsplit(rectangles(cells), 2)
        middles, sizes = occupancy.to_metres((first + last) / 2 - 0.5), (last - first) * occupancy.resolution
        away = near.query(middles)[0] - np.hypot(*sizes.T) / 2  # no more than the true distance
        if len(away) > MOST_BOXES:
            what = "its walls" if tall else "the floor that is unmapped or kept out of"
            logging.getLogger(__name__).warning(
                f"the map needs {len(away)} boxes for {what}; the world has the {MOST_BOXES} nearest to the lanes"
            )
        for number in np.argsort(away, kind="stable")[:MOST_BOXES].tolist():
            (x, y), thickness = middles[number].tolist(), tall or PAINT / 2
            place = pose(x, y, thickness / 2, yaw=occupancy.origin[2])
            box: Value = {"box": {"size": (*sizes[number].tolist(), thickness)}}
            colour = paint((shade, 1.05 * shade, 1.15 * shade))
            add(link, "visual", f"{kind}_{number}", pose=place, geometry=box, material=colour, cast_shadows="false")
            if tall and away[number] <= reach:
                add(link, "collision", f"{kind}_{number}_collision", pose=place, geometry=box, surface=friction(0.0))


def rectangles(cells: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Cover exactly the marked cells, by joining equal runs in rows that follow each other.

    Each rectangle is its first column and row, and then the column and row just beyond it.
    """
    rows, columns = np.nonzero(np.diff(np.pad(cells, ((0, 0), (1, 1))), axis=1))
    runs = np.column_stack([columns[::2], columns[1::2], rows[::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    begins = np.ones(len(runs), dtype=np.bool_)
    begins[1:] = (np.diff(runs, axis=0) != (0, 0, 1)).any(axis=1)
    first, last = runs[begins], runs[np.roll(begins, -1)]
    return np.column_stack([first[:, 0], first[:, 2], last[:, 1], last[:, 2] + 1])
