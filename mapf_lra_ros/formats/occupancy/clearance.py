"""How far straight moves stay from the walls of an occupancy map. Distances are exact, to the squares of the cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...core.errors import listed, positive
from ...core.roadmap import Roadmap
from ...core.segments import Points
from ..parsing.repairs import warn
from .geometry import distance_to_cell
from .map import OccupancyMap

_HALF_DIAGONAL = math.sqrt(0.5)
_PAIRS_AT_ONCE = 2e6


class Walls:
    """The blocked cells that border on free ones. Beyond the map all is blocked. Lengths are in cells."""

    def __init__(self, occupancy: OccupancyMap) -> None:
        self._occupancy = occupancy
        free = np.pad(occupancy.free, 2)
        borders = ~free[1:-1, 1:-1] & (free[:-2, 1:-1] | free[2:, 1:-1] | free[1:-1, :-2] | free[1:-1, 2:])
        self._centres = np.argwhere(borders)[:, ::-1] - 1.0
        self._tree = KDTree(self._centres, balanced_tree=False)

    def room(self, points: Points) -> NDArray[np.float64]:
        """Return roughly how far each point is from a wall."""
        return np.asarray(self._tree.query(points)[0])

    def clearance(self, starts: Points, ends: Points, enough: float) -> NDArray[np.float64]:
        """Return each segment's distance from the nearest wall, or `enough` if it is at least that."""
        inside = self._occupancy.is_free(starts) & self._occupancy.is_free(ends)
        result = np.where(inside, enough, 0.0)
        longest = max(enough, 8.0)  # pieces this short have few walls within reach
        counts = np.where(inside, np.maximum(np.ceil(np.hypot(*(ends - starts).T) / longest), 1), 0).astype(np.intp)
        owners = np.repeat(np.arange(len(starts)), counts)
        steps = (ends - starts)[owners] / counts[owners, None]
        firsts = starts[owners] + steps * (np.arange(len(owners)) - (counts.cumsum() - counts)[owners])[:, None]
        middles, reach = firsts + steps / 2, longest / 2 + enough + _HALF_DIAGONAL
        near = np.flatnonzero(self._tree.query(middles, distance_upper_bound=reach)[0] < reach)
        batch = max(1, int(_PAIRS_AT_ONCE / min(3 * reach**2 + 1, len(self._centres) + 1)))
        for pieces in (near[first : first + batch] for first in range(0, len(near), batch)):
            pairs = KDTree(middles[pieces]).sparse_distance_matrix(self._tree, reach, output_type="ndarray")
            piece = pieces[pairs["i"]]
            offsets = firsts[piece] - self._centres[pairs["j"]]
            np.minimum.at(result, owners[piece], distance_to_cell(offsets, offsets + steps[piece]))
        return result


def edge_clearances(roadmap: Roadmap, occupancy: OccupancyMap, enough: float) -> NDArray[np.float64]:
    """Return each edge's distance in metres from the nearest cell that is not free, capped at `enough`."""
    cells, rows = occupancy.to_cells(roadmap.positions), roadmap._edge_rows
    cap = min(enough / occupancy.resolution, max(occupancy.free.shape))
    found = Walls(occupancy).clearance(cells[rows["start"]], cells[rows["end"]], cap)
    return np.minimum(found * occupancy.resolution, enough)


def warn_of_walls(roadmap: Roadmap, occupancy: OccupancyMap, radius: float) -> None:
    """Warn of the edges on which a robot of `radius` metres would overlap a cell that is not free."""
    clearances = edge_clearances(roadmap, occupancy, positive(radius, "radius"))
    close = np.flatnonzero(clearances < radius - 1e-9)
    lanes: dict[frozenset[int], str] = {}
    for i in close[np.argsort(clearances[close], kind="stable")]:
        start, end = roadmap._edge_rows[i].tolist()[:2]
        lanes.setdefault(frozenset((start, end)), f"{roadmap.ids[start]} -> {roadmap.ids[end]} ({clearances[i]:.2f} m)")
    if lanes:
        count = "1 edge is" if len(lanes) == 1 else f"{len(lanes)} edges are"
        warn(f"{count} too close to a wall or unknown space for a radius of {radius:g} m: {listed([*lanes.values()])}")
