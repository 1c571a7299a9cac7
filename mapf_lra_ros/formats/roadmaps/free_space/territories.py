"""A Voronoi partition of the free cells among the vertices, by breadth-first search around the walls."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...occupancy.clearance import Walls
from .cell_graph import Cells, points_of


class Territories:
    """For each cell on which the robot fits: the vertex that is fewest steps away, if that is at most `cover`."""

    def __init__(self, fits: NDArray[np.bool_], cover: int) -> None:
        self._cover, self._width = cover, fits.shape[1]
        self._around = (1, -1, self._width, -self._width)
        self.owner = np.full(fits.size, -1, dtype=np.int32)
        self._steps = np.where(fits.ravel(), np.int32(cover + 1), np.int32(-1))
        self._uncovered: Cells | None = None

    def grow(self, front: Cells, first_vertex: int) -> None:
        """Give new vertices the cells that are nearer to them than to any other."""
        self.owner[front], self._steps[front] = first_vertex + np.arange(len(front)), 0
        for steps in range(1, self._cover + 1):
            reached = []
            for offset in self._around:
                moved = front[self._steps[front + offset] > steps]
                self.owner[moved + offset], self._steps[moved + offset] = self.owner[moved], steps
                reached.append(moved + offset)
            if not len(front := np.concatenate(reached)):
                break

    def seeds(self, walls: Walls, step: int) -> Cells:
        """Return cells for new vertices: the roomiest uncovered cell in each of some squares that do not touch."""
        if self._uncovered is None:
            cells = np.flatnonzero(self._steps > self._cover)
            self._uncovered = cells[np.argsort(-walls.room(points_of(cells, self._width)), kind="stable")]
        cells = self._uncovered = self._uncovered[self._steps[self._uncovered] > self._cover]
        rows, columns = (axis // step for axis in np.divmod(cells, self._width))
        turn = (rows % 2 == rows[:1] % 2) & (columns % 2 == columns[:1] % 2) if len(cells) else []
        _, firsts = np.unique((rows * self._width + columns)[turn], return_index=True)
        return cells[turn][firsts]

    def borders(self, edges: NDArray[np.intp]) -> list[tuple[int, int, int]]:
        """Return the shortest crossing between each two territories that no edge joins: its steps and its two cells."""
        count, found = int(self.owner.max()) + 1, []
        joined = np.sort(np.append(_key(edges, count), count * count))  # far quicker to search than `np.isin` is
        for offset in (1, self._width):
            one, other = self.owner[:-offset], self.owner[offset:]
            cells = np.flatnonzero((one != other) & (one >= 0) & (other >= 0))
            crossings = np.array([cells, cells + offset])
            keys = _key(self.owner[crossings], count)
            found.append(crossings[:, joined[np.searchsorted(joined, keys)] != keys])
        crossings = np.hstack(found)
        lengths = self._steps[crossings].sum(axis=0) + 1
        order = np.argsort(lengths, kind="stable")
        best = order[np.sort(np.unique(_key(self.owner[crossings[:, order]], count), return_index=True)[1])]
        return list(zip(lengths[best].tolist(), *crossings[:, best].tolist()))

    def way_home(self, cell: int) -> list[int]:
        """Return a chain of adjacent cells from this one to a vertex."""
        way = [cell]
        while steps := self._steps[cell]:
            nearer = [cell + offset for offset in self._around if self._steps[cell + offset] == steps - 1]
            cell = max(nearer, key=lambda other: self.owner[other] == self.owner[way[0]])
            way.append(cell)
        return way


def _key(ends: NDArray[np.integer], count: int) -> NDArray[np.int64]:
    return ends.min(axis=0).astype(np.int64) * count + ends.max(axis=0)
