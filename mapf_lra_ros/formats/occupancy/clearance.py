"""How far straight moves stay from the walls of an occupancy map. Distances are exact, to the squares of the cells."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from ...core.roadmap import Roadmap
from ...core.segments import Points, distance_to_segment
from .cell_distance import distance_to_cell
from .map import OccupancyMap

# A cell's square is between these two nearer to a point than its centre is.
_HALF_SIDE, _HALF_DIAGONAL = 0.5, math.sqrt(0.5)
_PIECE = 8.0  # cells; segments are cut into pieces no longer than this, so that each has few walls within reach
_PIECES_AT_ONCE = 10_000  # bounds the memory for pairs of pieces and walls


class Walls:
    """The blocked cells that border on free ones. Lengths are in cells."""

    def __init__(self, occupancy: OccupancyMap) -> None:
        self._occupancy = occupancy
        free = np.pad(occupancy.free, 2, constant_values=occupancy.free_outside)
        borders = ~free[1:-1, 1:-1] & (free[:-2, 1:-1] | free[2:, 1:-1] | free[1:-1, :-2] | free[1:-1, 2:])
        self._centres = np.argwhere(borders)[:, ::-1] - 1.0
        self._tree = KDTree(self._centres, balanced_tree=False)

    def room(self, points: Points) -> NDArray[np.float64]:
        """Return roughly how far each point is from a wall."""
        return np.asarray(self._tree.query(points)[0])

    def _nearest(self, points: Points, within: float) -> NDArray[np.float64]:
        """Return each point's distance from the nearest wall's centre, or infinity if that is not `within` reach."""
        asked = np.ones(len(points), dtype=bool)
        if len(points) > len(self._centres):  # on open floor, most are in no square of that side beside one with a wall
            walled = np.zeros((np.array(self._occupancy.free.shape[::-1]) // within).astype(np.intp) + 2, dtype=bool)

            def squares(at: NDArray[Any]) -> tuple[NDArray[np.intp], ...]:
                return tuple(np.clip(at.T / within, 0, np.array(walled.shape)[:, None] - 1).astype(np.intp))

            walled[squares(self._centres)] = True
            asked = maximum_filter(walled, 3)[squares(points)]
        distances = np.full(len(points), np.inf)
        distances[asked] = self._tree.query(points[asked], distance_upper_bound=within)[0]
        return distances

    def clearance(self, starts: Points, ends: Points, enough: float) -> NDArray[np.float64]:
        """Return each segment's distance from the nearest wall, or `enough` if it is at least that."""
        on_floor = self._occupancy.is_free(starts) & self._occupancy.is_free(ends)
        if self._occupancy.free_outside:
            starts, ends = _clipped(starts, ends, -enough - 1, max(self._occupancy.free.shape) + enough)
        counts = np.where(on_floor, np.maximum(np.ceil(np.hypot(*(ends - starts).T) / _PIECE), 1), 0).astype(np.intp)
        owners = np.repeat(np.arange(len(starts)), counts)
        steps = (ends - starts)[owners] / counts[owners, None]
        firsts = starts[owners] + steps * (np.arange(len(owners)) - (counts.cumsum() - counts)[owners])[:, None]
        middles = firsts + steps / 2
        nearest = self._nearest(middles, enough + _PIECE / 2 + _HALF_DIAGONAL)
        at_most = np.where(on_floor, enough, 0.0)  # falls to the true distance
        np.minimum.at(at_most, owners, np.maximum(nearest - _HALF_SIDE, 0.0))
        reach = at_most[owners] + np.hypot(*steps.T) / 2 + _HALF_DIAGONAL
        near = np.flatnonzero(nearest <= reach)
        for first in range(0, len(near), _PIECES_AT_ONCE):
            pieces = near[first : first + _PIECES_AT_ONCE]
            found = self._tree.query_ball_point(middles[pieces], reach[pieces], return_sorted=False)
            piece = np.repeat(pieces, list(map(len, found)))
            offsets = firsts[piece] - self._centres[np.fromiter(itertools.chain.from_iterable(found), np.intp)]
            to_centre = distance_to_segment(np.zeros(2), offsets, offsets + steps[piece])
            np.minimum.at(at_most, owners[piece], np.maximum(to_centre - _HALF_SIDE, 0.0))
            close = to_centre - _HALF_DIAGONAL <= at_most[owners[piece]]
            piece, offsets = piece[close], offsets[close]
            np.minimum.at(at_most, owners[piece], distance_to_cell(offsets, offsets + steps[piece]))
        return at_most

    def along(self, positions: Points, rows: NDArray[Any], enough: float) -> NDArray[np.float64]:
        """Return the clearance of each row of edges, capped at `enough`. Here all lengths are in metres."""
        cells, resolution = self._occupancy.to_cells(positions), self._occupancy.resolution
        found = self.clearance(cells[rows["start"]], cells[rows["end"]], enough / resolution)
        return np.where(found < enough / resolution, found * resolution, enough)


def _clipped(starts: Points, ends: Points, low: float, high: float) -> tuple[Points, Points]:
    """Return the part of each segment that lies in a square, or one of its points if none does."""
    along = ends - starts
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.sort([(low - starts) / along, (high - starts) / along], axis=0)
    enters = np.clip(np.nan_to_num(shares[0]).max(axis=1, keepdims=True), 0.0, 1.0)
    leaves = np.clip(np.nan_to_num(shares[1]).min(axis=1, keepdims=True), enters, 1.0)
    return starts + enters * along, starts + leaves * along


def edge_clearances(roadmap: Roadmap, occupancy: OccupancyMap, enough: float) -> NDArray[np.float64]:
    """Return each edge's distance in metres from the nearest cell that is not free, capped at `enough`."""
    return Walls(occupancy).along(roadmap.positions, roadmap._edge_rows, enough)
