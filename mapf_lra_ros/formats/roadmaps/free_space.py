"""Build a roadmap in the free space of an occupancy map.

A square lattice covers open floor, so that robots can pass each other almost anywhere. What it misses, such as doors
and narrow aisles, is found on the map's own cells: each cell on which the robot fits goes to the vertex with the
shortest way to it, cells far from all vertices get new ones, and two vertices whose territories touch are joined if
the roadmap has no short way between them yet. So the roadmap connects whatever those cells connect.

Every edge keeps the radius from every cell that is not free. Most are measured exactly; the rest are steps between
adjacent cell centres, and along those the distance to any cell is least at an end.
"""

from __future__ import annotations

import heapq
import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...core.errors import InputError, positive
from ...core.roadmap import Roadmap
from ..occupancy.clearance import Walls
from ..occupancy.map import OccupancyMap
from ..occupancy.restriction import with_max_radius
from ..parsing import limits
from ..parsing.repairs import warn
from .choices import Choices
from .grid import cell_id, moves, pairs, two_way

SPACING = 2.5  # radii: robots on adjacent vertices stay half a radius apart

_TOUCH = 1e-9  # cells
_DETOUR = 2.0  # a way round that is this many times longer than a passage does not replace it
_LEAST_PART = 0.02  # of the largest part's vertices

Cells = NDArray[np.intp]  # indices into the flattened map


def roadmap_from_map(
    occupancy: OccupancyMap,
    radius: float,
    spacing: float | None = None,
    neighbours: int | None = None,
    keepout: OccupancyMap | None = None,
) -> Roadmap:
    """Return a roadmap on which a robot of `radius` metres overlaps only free cells.

    Vertices on open floor are `spacing` metres apart, rounded up to whole cells. Each is named after its cell.
    """
    Choices(radius=radius, spacing=spacing, neighbours=neighbours)
    occupancy = occupancy.without(keepout) if keepout else occupancy
    size = max(occupancy.free.shape)
    reach = max(min(positive(radius, "radius") / occupancy.resolution, size) - _TOUCH, _TOUCH)
    step = max(1, math.ceil(min((spacing or SPACING * radius) / occupancy.resolution, size) - 1e-4))
    fits = _fits(occupancy.free, reach)
    if not fits.any():
        raise InputError(f"the map has no free space for a robot of radius {radius:g} m; check its thresholds")
    graph = _Graph(Walls(occupancy), reach, fits.shape[1])
    graph.add_lattice(fits, step, neighbours or 8)
    territories = _Territories(fits, math.ceil(1.5 * step))
    territories.grow(np.array(graph.cells), 0)
    while len(seeds := territories.seeds(graph.walls, step)):
        territories.grow(seeds, len(graph.cells))
        graph.add_vertices(seeds)
    for length, one, other in territories.borders(graph.ends()):
        start, end = territories.owner[[one, other]].tolist()
        if not graph.joins(start, end, _DETOUR * max(length, step)):
            graph.add_way([*territories.way_home(one)[::-1], *territories.way_home(other)])
    return with_max_radius(_roadmap(graph, occupancy), occupancy, [radius])


def _fits(free: NDArray[np.bool_], reach: float) -> NDArray[np.bool_]:
    """Tell on which cell centres the disk overlaps only free cells. The result has a rim of one blocked cell."""
    blocked = np.pad(~free, 1, constant_values=True)
    if 2 * reach > min(free.shape):
        return np.zeros_like(blocked)
    hit = np.zeros_like(blocked)
    for rows in range(math.ceil(reach + 0.5)):
        columns = math.ceil(math.sqrt(reach**2 - max(rows - 0.5, 0.0) ** 2) + 0.5) - 1
        near = maximum_filter1d(blocked, 2 * columns + 1, axis=1)
        hit[rows:] |= near[: len(near) - rows]
        hit[: len(near) - rows] |= near[rows:]
    return ~hit


def _points(cells: Cells | list[int], width: int) -> NDArray[np.float64]:
    rows, columns = np.divmod(cells, width)
    return np.column_stack([columns, rows]) - 1.0


class _Graph:
    """The roadmap so far. Lengths are in cells."""

    def __init__(self, walls: Walls, reach: float, width: int) -> None:
        self.walls, self._reach, self.width = walls, reach, width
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
        return self.walls.clearance(starts, ends, self._reach) >= self._reach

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
        points = _points(self.cells, self.width)
        found = [np.array(pairs(index, index, move)) for move in moves(neighbours)]
        self._lattice = np.hstack([ends[:, self._clear(points[ends[0]], points[ends[1]])] for ends in found])
        starts, ends = np.hstack([self._lattice, self._lattice[::-1]])
        self._adjacent = ends[np.argsort(starts, kind="stable")]
        self._first = np.append(0, np.bincount(starts, minlength=len(rows)).cumsum())

    def ends(self) -> NDArray[np.intp]:
        """Return the starts and the ends of all edges."""
        added = [(start, end) for start, ends in self._added.items() for end in ends if start < end]
        return np.hstack([self._lattice, np.array(added, dtype=np.intp).reshape(-1, 2).T], dtype=np.intp)

    def _neighbours(self, vertex: int) -> list[int]:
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
                for other in self._neighbours(vertex):
                    further = length + self._distance(vertex, other)
                    if other not in seen and (least := further + self._distance(other, end)) <= within:
                        heapq.heappush(queue, (least, further, other))
        return False

    def add_way(self, way: list[int]) -> None:
        """Join two vertices along a chain of adjacent cells, with as few straight edges as look-ahead finds."""
        points, here, start = _points(way, self.width), 0, self._vertex_at[way[0]]
        while here < len(way) - 1:
            ahead = points[here + 1 :]
            clear = self._clear(np.broadcast_to(points[here], ahead.shape), ahead)
            here += 1 + int(np.flatnonzero(clear).max(initial=0))
            if way[here] not in self._vertex_at:
                self.add_vertices(np.array([way[here]]))
            end = self._vertex_at[way[here]]
            if end not in self._neighbours(start):
                self._added.setdefault(start, []).append(end)
                self._added.setdefault(end, []).append(start)
            start = end


class _Territories:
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
            self._uncovered = cells[np.argsort(-walls.room(_points(cells, self._width)), kind="stable")]
        cells = self._uncovered = self._uncovered[self._steps[self._uncovered] > self._cover]
        rows, columns = (axis // step for axis in np.divmod(cells, self._width))
        turn = (rows % 2 == rows[:1] % 2) & (columns % 2 == columns[:1] % 2) if len(cells) else []
        _, firsts = np.unique((rows * self._width + columns)[turn], return_index=True)
        return cells[turn][firsts]

    def borders(self, edges: NDArray[np.intp]) -> list[tuple[int, int, int]]:
        """Return the shortest crossing between each two territories that no edge joins: its steps and its two cells."""
        count, found = int(self.owner.max()) + 1, []
        for offset in (1, self._width):
            one, other = self.owner[:-offset], self.owner[offset:]
            cells = np.flatnonzero((one != other) & (one >= 0) & (other >= 0))
            crossings = np.array([cells, cells + offset])
            found.append(crossings[:, ~np.isin(_key(self.owner[crossings], count), _key(edges, count))])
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


def _roadmap(graph: _Graph, occupancy: OccupancyMap) -> Roadmap:
    """Return the graph in metres, without pockets such as the inside of a shelf."""
    ends, count = graph.ends(), len(graph.cells)
    _, parts = connected_components(coo_matrix((np.ones(ends.shape[1]), tuple(ends)), (count, count)), directed=False)
    sizes = np.bincount(parts)
    is_pocket = sizes < _LEAST_PART * sizes.max()
    if is_pocket.any():
        warn(f"left out {is_pocket.sum()} small pocket(s) of the map's free space that a robot cannot enter or leave")
    kept = ~is_pocket[parts]
    points = _points(graph.cells, graph.width)[kept]
    starts, stops = (kept.cumsum() - 1)[ends[:, kept[ends[0]]]]
    ids = [cell_id(column, row) for column, row in points.astype(np.intp).tolist()]
    return Roadmap._from_arrays(ids, occupancy.to_metres(points), two_way(starts, stops))
