"""A roadmap from a grid of free and blocked cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import InputError, positive
from ...core.roadmap import EDGE_ROW, Roadmap
from ..occupancy.cell_distance import TOUCH, distance_to_cell
from ..parsing import limits
from .choices import Choices

BENCHMARK_RADIUS = math.sqrt(2) / 4  # cells; what the literature on continuous-time path finding uses
DEFAULT_NEIGHBOURS = 8

_NEW_MOVES = {4: [(1, 0)], 8: [(1, 1)], 16: [(2, 1), (1, 2)], 32: [(3, 1), (1, 3), (3, 2), (2, 3)]}

Index = NDArray[np.int32]  # each cell's vertex, or -1 where it has none


def cell_id(column: int, row: int) -> str:
    return f"x{column}y{row}"


def moves(neighbours: int) -> list[tuple[int, int]]:
    """Return one of each opposite pair of moves, as steps in x and y."""
    quarter = [move for count, new in _NEW_MOVES.items() if count <= neighbours for move in new]
    return quarter + [(-y, x) for x, y in quarter]


def pairs(starts: Index, index: Index, move: tuple[int, int]) -> tuple[Index, Index]:
    """Return the vertices of `starts`, and those of `index` to which a move takes them."""
    ends = _shifted(index, *move, -1)
    both = (starts >= 0) & (ends >= 0)
    return starts[both], ends[both]


def two_way(starts: ArrayLike, ends: ArrayLike) -> NDArray[np.void]:
    """Return the rows of unrestricted two-way edges."""
    rows = np.zeros(np.size(starts), dtype=EDGE_ROW)
    rows["start"], rows["end"] = starts, ends
    return rows


def _shifted(cells: Index, x: int, y: int, outside: int) -> Index:
    """Return, for each cell, the value of the cell at the given offset from it."""
    height, width = cells.shape
    result = np.full_like(cells, outside)
    if abs(x) < width and abs(y) < height:
        here = np.s_[max(-y, 0) : height - max(y, 0), max(-x, 0) : width - max(x, 0)]
        result[here] = cells[max(y, 0) : height + min(y, 0), max(x, 0) : width + min(x, 0)]
    return result


def _swept(move: tuple[int, int], radius: float) -> list[tuple[int, int]]:
    """Return the offsets of the cells that a disk overlaps during a move."""
    reach = max(map(abs, move)) + 1 + math.ceil(radius)
    offsets = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    distance = distance_to_cell(-offsets.astype(float), (move - offsets).astype(float))
    return [(x, y) for x, y in offsets[distance < max(radius - TOUCH, TOUCH)].tolist()]


def grid_roadmap(
    free: ArrayLike, neighbours: int = DEFAULT_NEIGHBOURS, radius: float = BENCHMARK_RADIUS, cell: float = 1.0
) -> Roadmap:
    """Return the roadmap of a grid in which `free[row, column]` is true where agents may be.

    Each free cell is a vertex, such as `x3y4` at (3, 4) times `cell` metres. A move to one of its 4, 8, 16 or 32
    neighbours is an edge if a disk of `radius` metres overlaps no blocked cell on the way. Touching is allowed.
    """
    cells = np.asarray(free, dtype=np.bool_)
    Choices(neighbours=neighbours, radius=radius)
    radius /= positive(cell, "cell")
    if cells.ndim != 2:
        raise InputError(f"a grid has rows and columns, not {cells.ndim} dimensions")
    if radius > limits.GRID_RADIUS:
        raise InputError(f"the radius is {radius:g} cells, and the limit on a grid is {limits.GRID_RADIUS}")
    count = int(cells.sum())
    if count > limits.VERTICES or count * neighbours // 2 > limits.EDGES:
        most = f"{limits.VERTICES:,} vertices and {limits.EDGES:,} edges"
        raise InputError(f"the grid has too many free cells, {count:,}; the limits are {most}")
    rows, columns = np.nonzero(cells)
    index = np.full(cells.shape, -1, dtype=np.int32)
    index[cells] = np.arange(count)
    edges = []
    for move in moves(neighbours):
        starts = index.copy()
        for x, y in _swept(move, radius):
            starts[_shifted(index, x, y, 0) < 0] = -1
        edges.append(two_way(*pairs(starts, index, move)))
    ids = list(map(cell_id, columns.tolist(), rows.tolist()))
    return Roadmap._from_arrays(ids, np.column_stack([columns, rows]) * cell, np.concatenate(edges, dtype=EDGE_ROW))
