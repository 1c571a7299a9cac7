"""A uniform grid over the roadmap's floor, for finding what lies near a move."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Move
from ...core.jit import kernel
from .graph import Graph, Record

GRID = np.dtype(
    [(name, np.float64) for name in ("left", "bottom", "size")] + [(name, np.int64) for name in ("columns", "rows")]
)
_CELLS_A_VERTEX = 8  # at most, which bounds the grid's memory on a roadmap with much empty floor
_SAMPLE = 256  # moves whose lengths tell the roadmap's spacing


def grid_over(plain: Graph, least_size: float) -> NDArray[Any]:
    """Return a grid of cells about as wide as the roadmap's shorter edges. On a lattice each vertex centres a cell."""
    states, moves = plain.states, plain.moves[:: len(plain.moves) // _SAMPLE | 1]
    x, y = states["x"], states["y"]
    width, height, most = float(np.ptp(x)), float(np.ptp(y)), _CELLS_A_VERTEX * len(states)
    lengths = np.sort(np.hypot(x[moves["source"]] - x[moves["target"]], y[moves["source"]] - y[moves["target"]]))
    spacing = float(lengths[len(lengths) // 16]) if len(lengths) else 0.0
    size = max(spacing, math.sqrt(width * height / most), max(width, height) / most, least_size, 1e-9)
    return np.array([(x.min() - size / 2, y.min() - size / 2, size, width / size + 1.5, height / size + 1.5)], GRID)


@kernel
def _index(value: float, count: int) -> int:
    return int(min(max(value, 0.0), count - 1.0))


@kernel
def cells_near(grid: Record, found: NDArray, move: Move, within: float) -> int:
    """List the cells `within` some metres of a move, and return their number. The outer cells reach on for ever."""
    scale, lasts = 1 / grid.size, min(move[2], 1e300)  # a stay may be endless
    x, y, pad = (move[0][0] - grid.left) * scale, (move[0][1] - grid.bottom) * scale, within * scale
    dx, dy = move[1][0] * lasts * scale, move[1][1] * lasts * scale
    first, last = _index(min(x, x + dx) - pad, grid.columns), _index(max(x, x + dx) + pad, grid.columns)
    count = 0
    for column in range(first, last + 1):
        enter, leave = 0.0, 1.0
        if abs(dx) > 1e-9 and dy != 0:
            left = column - pad - x if column else -math.inf
            right = column + 1 + pad - x if column < grid.columns - 1 else math.inf
            enter, leave = min(max(left / dx, 0.0), 1.0), min(max(right / dx, 0.0), 1.0)
        low, high = y + min(enter * dy, leave * dy) - pad, y + max(enter * dy, leave * dy) + pad
        for row in range(_index(low, grid.rows), _index(high, grid.rows) + 1):
            found[count] = column * grid.rows + row
            count += 1
    return count
