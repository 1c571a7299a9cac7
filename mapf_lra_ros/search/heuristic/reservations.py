"""Who is where and when: segments of motion, filed under the cells of a uniform grid.

A segment is filed under every cell in which it could touch the centre of any agent. A query then reads only the cells
on its own centre line and works out exact intervals from there, so no table of edge pairs is ever built.

Segments belong to slots, which are switched on and off without touching the grid.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Interval, Move, Vector
from ...core.jit import kernel
from ..model.graph import Record, reach
from ..model.instance import SEGMENT, Instance
from ..model.motion import is_still, unsafe_start, unsafe_stay

_CELL = np.dtype([("first", np.int64), ("count", np.int32), ("room", np.int32)])
# `widest` is the largest agent's radius, `lag` the time margin, and `tick` a time too short to matter.
_LAYOUT = np.dtype(
    [(name, np.float64) for name in ("left", "bottom", "size", "widest", "lag", "tick")]
    + [(name, np.int64) for name in ("columns", "rows", "used", "serial", "query", "full", "work")]
)
SPAN = np.dtype([("low", np.float64), ("high", np.float64), ("slot", np.int64)])
_RECENT = 1024


class Reservations(NamedTuple):
    """Cell c holds `pool[first:first + count]`. When the pool runs out, `layout.full` is set and all is void."""

    layout: NDArray[Any]
    cells: NDArray[Any]
    pool: NDArray[Any]
    live: NDArray[np.bool_]
    walk: NDArray[np.int64]
    seen: NDArray[np.int64]
    relief: NDArray[np.float64]


def empty_reservations(instance: Instance, slots: int, room: int) -> Reservations:
    states, widest = instance.graph.states, float(instance.agents["radius"].max())
    width, height = float(np.ptp(states["x"])), float(np.ptp(states["y"]))
    vertices = len(instance.problem.roadmap.ids)
    spacing = max(math.sqrt(width * height / vertices), max(width, height) / vertices)
    size = max(spacing, 2 * widest, 1e-9)
    layout = np.zeros(1, _LAYOUT)
    columns, rows = int(width / size + 1.5), int(height / size + 1.5)
    corner = states["x"].min() - size / 2, states["y"].min() - size / 2
    layout[0] = (*corner, size, widest, instance.lag, instance.tick, columns, rows, 0, 0, 0, 0, 0)
    cells = np.zeros(columns * rows, _CELL)
    walk, seen = np.empty(len(cells), np.int64), np.full(_RECENT, -1)
    return Reservations(
        layout, cells, np.empty(room, SEGMENT), np.zeros(slots, np.bool_), walk, seen, instance.graph.relief
    )


@kernel
def _index(value: float, count: int) -> int:
    return int(min(max(value, 0.0), count - 1.0))


@kernel
def cells_near(layout: Record, walk: NDArray, move: Move, within: float) -> int:
    """List in `walk` the cells `within` some metres of a move, which must not be endless, and return their number."""
    x, y = (move[0][0] - layout.left) / layout.size, (move[0][1] - layout.bottom) / layout.size
    dx, dy, pad = move[1][0] * move[2] / layout.size, move[1][1] * move[2] / layout.size, within / layout.size
    count = 0
    first, last = _index(min(x, x + dx) - pad, layout.columns), _index(max(x, x + dx) + pad, layout.columns)
    for column in range(first, last + 1):
        enter, leave = 0.0, 1.0
        if abs(dx) > 1e-9:
            enter = min(max((column - pad - x) / dx, 0.0), 1.0)
            leave = min(max((column + 1 + pad - x) / dx, 0.0), 1.0)
        low, high = y + min(enter * dy, leave * dy) - pad, y + max(enter * dy, leave * dy) + pad
        for row in range(_index(low, layout.rows), _index(high, layout.rows) + 1):
            walk[count] = column * layout.rows + row
            count += 1
    return count


@kernel
def _cells_of(table: Reservations, move: Move, radius: float) -> int:
    layout = table.layout[0]
    within = radius + layout.widest + 1e-6 * layout.size
    return cells_near(layout, table.walk, (move[0], move[1], 0.0 if is_still(move) else move[2]), within)


@kernel
def reserve(table: Reservations, slot: int, move: Move, begin: float, disk: Record) -> None:
    """File under a slot one segment of the motion of a `disk`, which is an agent or a given segment."""
    layout, pool = table.layout[0], table.pool
    layout.serial = (layout.serial + 1) & 0x7FFFFFFF
    for c in table.walk[: _cells_of(table, move, disk.radius)]:
        cell = table.cells[c]
        if cell.count == cell.room:
            room = max(2 * cell.room, 8)
            if layout.used + room > len(pool):
                layout.full = 1
                return
            for i in range(cell.count):
                pool[layout.used + i] = pool[cell.first + i]
            cell.first, cell.room = layout.used, room
            layout.used += room
        new = pool[cell.first + cell.count]
        new.begin, new.end, new.owner, new.serial = begin, begin + move[2], slot, layout.serial
        new.radius, new.disk = disk.radius, disk.disk
        new.x, new.y, new.z = move[0]
        new.vx, new.vy, new.vz = move[1]
        cell.count += 1
        layout.work += 4


@kernel
def release(table: Reservations, slot: int, move: Move, radius: float) -> None:
    """Remove all of a slot's segments from the cells near one of its moves."""
    for c in table.walk[: _cells_of(table, move, radius)]:
        cell = table.cells[c]
        table.layout[0].work += cell.count
        for i in range(cell.first + cell.count - 1, cell.first - 1, -1):
            if table.pool[i].owner == slot:
                cell.count -= 1
                table.pool[i] = table.pool[cell.first + cell.count]


@kernel
def _insert(spans: NDArray, count: int, low: float, high: float, slot: int) -> int:
    at = count
    while at > 0 and spans[at - 1].low > low:
        spans[at] = spans[at - 1]
        at -= 1
    spans[at].low, spans[at].high, spans[at].slot = low, high, slot
    return count + 1


@kernel
def _stays_away(move: Move, apart: float, early: float, late: float, segment: Record) -> bool:
    """Tell quickly, on the floor alone, that a move begun between two times cannot touch a segment. May miss some."""
    # Seen from the segment's disk, the move's disk is at offset + closing × its own clock - drift × the delay.
    spread = late - early
    first, last = max(segment.begin - late, 0.0), min(segment.end - early, move[2])
    if spread == math.inf:
        return False
    ago = early + spread / 2 - segment.begin
    x, y = move[0][0] - segment.x - segment.vx * ago, move[0][1] - segment.y - segment.vy * ago
    dx, dy = move[1][0] - segment.vx, move[1][1] - segment.vy
    clock = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-300), first), last)
    apart += math.sqrt(segment.vx**2 + segment.vy**2) * spread / 2
    return (x + dx * clock) ** 2 + (y + dy * clock) ** 2 > apart * apart


@kernel
def stay_spans(table: Reservations, point: Vector, agent: Record, spans: NDArray) -> int:
    """Write the sorted spans of time in which a disk may not be at `point`, and return their number."""
    layout = table.layout[0]
    column = _index((point[0] - layout.left) / layout.size, layout.columns)
    cell = table.cells[column * layout.rows + _index((point[1] - layout.bottom) / layout.size, layout.rows)]
    layout.work += 4 * cell.count
    count = 0
    for segment in table.pool[cell.first : cell.first + cell.count]:
        if table.live[segment.owner]:
            low, high = unsafe_stay(point, reach(table.relief, agent, segment), segment)
            if low <= high:
                # Contact at the end of a segment goes on in the next, so the two spans must overlap.
                low -= layout.lag + (4 * layout.tick if low <= segment.begin else 0.0)
                high += layout.lag + (4 * layout.tick if high >= segment.end - layout.tick else 0.0)
                count = _insert(spans, count, low, high, segment.owner)
    return count


@kernel
def start_spans(table: Reservations, move: Move, agent: Record, window: Interval, spans: NDArray) -> int:
    """Write the sorted spans that forbid beginning `move` within `window`, and return their number."""
    layout = table.layout[0]
    layout.query = (layout.query + 1) & 0x7FFFFFFF
    early, late = window[0] - layout.lag, window[1] + move[2] + layout.lag
    count = 0
    for c in table.walk[: cells_near(layout, table.walk, move, 0.0)]:
        cell = table.cells[c]
        layout.work += cell.count
        for segment in table.pool[cell.first : cell.first + cell.count]:
            if (segment.end > early) & (segment.begin < late) and table.live[segment.owner]:
                mark = layout.query << 31 | segment.serial
                if table.seen[segment.serial % _RECENT] != mark and count < len(spans):
                    table.seen[segment.serial % _RECENT] = mark
                    apart = reach(table.relief, agent, segment)
                    if _stays_away(move, apart, window[0] - layout.lag, window[1] + layout.lag, segment):
                        continue
                    layout.work += 20
                    low, high = unsafe_start(move, apart, segment)
                    if high + layout.lag > window[0] + layout.tick and low - layout.lag < window[1] - layout.tick:
                        count = _insert(spans, count, low - layout.lag, high + layout.lag, segment.owner)
    return count
