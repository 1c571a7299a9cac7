"""The roadmap under construction, whose vertices are centres of the map's cells."""

from __future__ import annotations

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from ....core.errors import InputError
from ...occupancy.clearance import Walls
from ...parsing import limits
from ..grid import moves, pairs

Cells = NDArray[np.intp]  # indices into the flattened map, which has a rim of one blocked cell


def points_of(cells: Cells | list[int], width: int) -> NDArray[np.float64]:
    """Return the cells' centres as (column, row) of the map without its rim."""
    rows, columns = np.divmod(cells, width)
    return np.column_stack([columns, rows]) - 1.0


class CellGraph:
    """New edges keep `reach` from the walls. Lengths are in cells."""

    def __init__(self, walls: Walls, reach: float, width: int) -> None:
        self.walls, self.reach, self.width = walls, reach, width
        self.cells: list[int] = []
        self._vertex_at: dict[int, int] = {}
        self._lattice = np.zeros((2, 0), dtype=np.intp)
        self._first = self._adjacent = np.zeros(0, dtype=np.intp)  # the lattice's edges, by vertex
        self._added: dict[int, list[int]] = {}

    def add_vertices(self, cells: Cells) -> None:
        if len(self.cells) + len(cells) > limits.VERTICES:
            raise InputError(f"the roadmap would pass the limit of {limits.VERTICES:,} vertices; raise the spacing")
        self._vertex_at.update(zip(cells.tolist(), range(len(self.cells), len(self.cells) + len(cells))))
        self.cells += cells.tolist()

    def _clear(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.bool_]:
        return self.walls.clearance(starts, ends, self.reach) >= self.reach

    def add_lattice(self, fits: NDArray[np.bool_], step: int, neighbours: int) -> None:
        """Lay the lattice where most of its points fit."""
        padded = np.pad(fits, [(0, -size % min(step, size)) for size in fits.shape])
        high, wide = (min(step, size) for size in fits.shape)
        counts = padded.reshape(-1, high, padded.shape[1] // wide, wide).sum(axis=(0, 2))
        row, column = divmod(int(counts.argmax()), wide)
        used = fits[row::step, column::step]
        rows, columns = np.nonzero(used)
        self.add_vertices((row + rows * step) * self.width + column + columns * step)
        if len(rows) * neighbours // 2 > limits.EDGES:
            raise InputError(f"the roadmap would pass the limit of {limits.EDGES:,} edges; raise the spacing")
        index = np.full(used.shape, -1, dtype=np.int32)
        index[used] = np.arange(len(rows))
        points = points_of(self.cells, self.width)
        found = [np.array(pairs(index, index, move)) for move in moves(neighbours)]
        self._lattice = np.hstack([ends[:, self._clear(points[ends[0]], points[ends[1]])] for ends in found])
        starts, ends = np.hstack([self._lattice, self._lattice[::-1]])
        self._adjacent = ends[np.argsort(starts, kind="stable")]
        self._first = np.append(0, np.bincount(starts, minlength=len(rows)).cumsum())

    def ends(self) -> NDArray[np.intp]:
        """Return the starts and the ends of all edges."""
        added = [(start, end) for start, ends in self._added.items() for end in ends if start < end]
        return np.hstack([self._lattice, np.array(added, dtype=np.intp).reshape(-1, 2).T], dtype=np.intp)

    def neighbours(self, vertex: int) -> list[int]:
        on_lattice = vertex < len(self._first) - 1
        found = self._adjacent[self._first[vertex] : self._first[vertex + 1]].tolist() if on_lattice else []
        return found + self._added.get(vertex, [])

    def _distance(self, start: int, end: int) -> float:
        return math.dist(divmod(self.cells[start], self.width), divmod(self.cells[end], self.width))

    def joins(self, start: int, end: int, within: float) -> bool:
        """Tell whether there is a way no longer than `within`."""
        queue, seen = [(0.0, 0.0, start)], set()
        while queue:
            _, length, vertex = heapq.heappop(queue)
            if vertex == end:
                return True
            if vertex not in seen:
                seen.add(vertex)
                for other in self.neighbours(vertex):
                    further = length + self._distance(vertex, other)
                    if other not in seen and (least := further + self._distance(other, end)) <= within:
                        heapq.heappush(queue, (least, further, other))
        return False

    def add_way(self, way: list[int]) -> int:
        """Follow a chain of adjacent cells from a vertex with few straight edges, and return the vertex at its end."""
        points, here, start = points_of(way, self.width), 0, self._vertex_at[way[0]]
        while here < len(way) - 1:
            ahead = points[here + 1 :]
            clear = self._clear(np.broadcast_to(points[here], ahead.shape), ahead)
            here += 1 + int(np.flatnonzero(clear).max(initial=0))
            if way[here] not in self._vertex_at:
                self.add_vertices(np.array([way[here]]))
            end = self._vertex_at[way[here]]
            if end not in self.neighbours(start):
                self._added.setdefault(start, []).append(end)
                self._added.setdefault(end, []).append(start)
            start = end
        return start
