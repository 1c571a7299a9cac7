"""The steps that a configuration search can make, and the vertices that each one sweeps.

A hop leads from a vertex to the next at which an agent can stand: one arc, or a chain of them through no-wait vertices.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import TINY, Vector
from ...core.jit import kernel, kernel_with_memory
from ..model.cells import cells_near, grid_over
from ..model.graph import Graph, Record, place
from ..model.heap import HEAP_ITEM, pop, push

# It takes `arcs[first_arc:last_arc]` and sweeps `swept[first:last]`. `least`, `scaled` and `clearance` are as for one
# move, and `dx` and `dy` make the unit vector of its whole way. It is `zoned` if it enters any zone.
HOP = np.dtype(
    [(name, np.float64) for name in ("least", "scaled", "clearance", "dx", "dy")]
    + [(name, np.int32) for name in ("source", "target", "first_arc", "last_arc", "first", "last", "zoned")],
    align=True,
)
# A vertex that is `distance` metres from a hop's centre line, or `zoned`: in one of its zones. `saved` is scratch.
SWEPT = np.dtype([("distance", np.float64), ("saved", np.float64), ("vertex", np.int32), ("zoned", np.int32)])
_MOST_ENDS = 16  # of the chains that begin with one arc; the nearest are kept
_MOST_SWEPT = 40_000_000  # 1 GB


class Hops(NamedTuple):
    """The hops out of vertex v are `hops[first[v]:first[v + 1]]`."""

    first: NDArray[np.int64]
    hops: NDArray[Any]
    arcs: NDArray[np.int64]
    swept: NDArray[Any]


def hops_of(plain: Graph, stands: NDArray[np.bool_], within: float, stop: NDArray) -> Hops | None:
    """Return the hops between the vertices where an agent `stands`, or None if they would need too much memory.

    Each lists those of the vertices that are `within` some metres of it, or in a zone that it enters.
    """
    states, grid = plain.states, grid_over(plain, within)
    size, columns, rows = grid[0]["size"], grid[0]["columns"], grid[0]["rows"]
    vertices = np.flatnonzero(stands)
    column = np.minimum((states["x"][vertices] - grid[0]["left"]) / size, columns - 1).astype(np.int64)
    cell = column * rows + np.minimum((states["y"][vertices] - grid[0]["bottom"]) / size, rows - 1).astype(np.int64)
    order = np.argsort(cell, kind="stable")
    by_cell = vertices[order], np.searchsorted(cell[order], np.arange(columns * rows + 1))
    members = plain.zones[states["zones"][vertices]]
    member, slot = np.nonzero(members >= 0)
    order = np.argsort(members[member, slot], kind="stable")
    zone_numbers = np.arange(plain.zones.max(initial=-1) + 2)
    by_zone = vertices[member[order]], np.searchsorted(members[member, slot][order], zone_numbers)
    room = np.array([1, 1, 4]) * len(plain.moves) + _MOST_ENDS  # a guess at the hops, arcs and swept vertices
    while room[2] <= _MOST_SWEPT and not stop[0]:
        arrays = np.empty(room[0], HOP), np.empty(room[1], np.int64), np.empty(room[2], SWEPT)
        hops = Hops(np.zeros(len(states) + 1, np.int64), *arrays)
        needed = _find_hops(plain, stands, grid, by_cell, by_zone, within, hops, stop)
        if (needed <= room).all():
            return hops._replace(hops=hops.hops[: needed[0]])
        room = np.maximum(room, needed)
    return None


@kernel
def _distance(point: Vector, a: Vector, b: Vector) -> float:
    """Return the distance from a point to a segment, as `core.segments` does for arrays."""
    x, y, z, dx, dy, dz = point[0] - a[0], point[1] - a[1], point[2] - a[2], b[0] - a[0], b[1] - a[1], b[2] - a[2]
    share = min(max((x * dx + y * dy + z * dz) / (dx * dx + dy * dy + dz * dz + TINY), 0.0), 1.0)
    return math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2 + (z - share * dz) ** 2)


@kernel
def _chains(
    plain: Graph, stands: NDArray, first: int, came_by: NDArray, seen: NDArray, heap: NDArray, ends: NDArray
) -> int:
    """List where the shortest chains that begin with an arc end, and return how many do. `came_by` leads back."""
    size, count = push(heap, 0, 0.0, plain.moves[first].target, first), 0
    seen[plain.moves[first].source] = first
    while size and count < len(ends):
        length, vertex, arc, size = pop(heap, size)
        if seen[vertex] != first:
            seen[vertex], came_by[vertex] = first, arc
            if stands[vertex]:
                ends[count], count = vertex, count + 1
            if plain.states[vertex].no_wait:
                for m in range(plain.states[vertex].first, plain.states[vertex].last):
                    if plain.clearance[m] > -math.inf:
                        size = push(
                            heap,
                            size,
                            length + max(plain.moves[m].least, plain.moves[m].scaled),
                            plain.moves[m].target,
                            m,
                        )
    return count


@kernel
def _sweep(out: Hops, hop: Record, listed_at: NDArray, swept: int, vertex: int, distance: float) -> int:
    """List a vertex for a hop, and return the new length of `out.swept`. An infinite distance stands for a zone."""
    is_new = listed_at[vertex] < hop.first
    if is_new:
        listed_at[vertex] = swept
    entry = out.swept[min(listed_at[vertex], len(out.swept) - 1)]
    if is_new:
        entry.vertex, entry.distance, entry.zoned = vertex, math.inf, False
    entry.distance, entry.zoned = min(entry.distance, distance), entry.zoned or distance == math.inf
    return swept + is_new


@kernel_with_memory
def _find_hops(
    plain: Graph,
    stands: NDArray,
    grid: NDArray,
    by_cell: tuple[NDArray, NDArray],
    by_zone: tuple[NDArray, NDArray],
    within: float,
    out: Hops,
    stop: NDArray,
) -> NDArray[np.int64]:
    """Write as much as fits, and return how many hops, arcs and swept vertices there are."""
    states, (vertices, first_in_cell), size = plain.states, by_cell, len(plain.states)
    came_by, seen, chain = np.empty(size, np.int64), np.full(size, -1), np.empty(size, np.int64)
    heap, ends = np.empty(len(plain.moves) + 2, HEAP_ITEM), np.empty(_MOST_ENDS, np.int64)
    near, listed_at = np.empty(len(first_in_cell), np.int64), np.full(size, -1)
    hops, arcs, swept = 0, 0, 0
    for source in range(size):
        for first in range(states[source].first, states[source].last if stands[source] and not stop[0] else 0):
            for target in ends[: _chains(plain, stands, first, came_by, seen, heap, ends)]:
                count, vertex = 0, target
                while vertex != source:
                    chain[count], vertex, count = came_by[vertex], plain.moves[came_by[vertex]].source, count + 1
                hop = out.hops[min(hops, len(out.hops) - 1)]
                hop.source, hop.target, hop.first_arc, hop.first = source, target, arcs, swept
                hop.least, hop.scaled, hop.clearance, hop.zoned = 0.0, 0.0, math.inf, False
                dx, dy = states[target].x - states[source].x, states[target].y - states[source].y
                hop.dx, hop.dy = dx / (math.hypot(dx, dy) + TINY), dy / (math.hypot(dx, dy) + TINY)
                for arc in chain[:count][::-1]:
                    move = plain.moves[arc]
                    out.arcs[min(arcs, len(out.arcs) - 1)], arcs = arc, arcs + 1
                    hop.least, hop.scaled = hop.least + move.least, hop.scaled + move.scaled
                    hop.clearance = min(hop.clearance, plain.clearance[arc])
                    a, b = place(states[move.source]), place(states[move.target])
                    for c in near[: cells_near(grid[0], near, (a, (b[0] - a[0], b[1] - a[1], 0.0), 1.0), within)]:
                        for other in vertices[first_in_cell[c] : first_in_cell[c + 1]]:
                            distance = _distance(place(states[other]), a, b)
                            if distance < within and other != source:
                                swept = _sweep(out, hop, listed_at, swept, other, distance)
                    for zones in (np.int64(move.zones), np.int64(states[move.target].zones)):
                        hop.zoned |= zones > 0
                        for zone in plain.zones[zones]:
                            for other in by_zone[0][by_zone[1][zone] : by_zone[1][zone + 1] * (zone >= 0)]:
                                swept = (
                                    swept if other == source else _sweep(out, hop, listed_at, swept, other, math.inf)
                                )
                hop.last_arc, hop.last, hops = arcs, swept, hops + 1
        out.first[source + 1] = hops
        if swept > _MOST_SWEPT:
            break
    return np.array([hops, arcs, swept])
