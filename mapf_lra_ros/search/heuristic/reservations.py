"""The reservation table: who is where and when, as segments of motion filed under the cells of a uniform grid.

A segment is filed under every cell that its disk covers, in order of time. Two disks that touch share a cell, so a
query reads the cells that its own disk covers, for the times that it asks about, and works out exact unsafe intervals
from there. No table of edge pairs is ever built. Each zone is one more cell, after those of the grid.

Segments belong to slots, which are switched on and off without touching the grid.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import TINY, Interval, Move, Vector
from ...core.jit import kernel
from ..model.cells import cells_near, grid_over
from ..model.graph import Record, plain_graph, separation
from ..model.instance import SEGMENT, Instance
from ..model.motion import move_of, unsafe_start, unsafe_stay

_CELL = np.dtype([("first", np.int64), ("count", np.int32), ("room", np.int32)])
# `latest` is the last end among this entry and those before it in its cell, so it never falls.
_ENTRY = np.dtype(
    [(name, np.float64) for name in ("begin", "end", "latest")] + [("slot", np.int32), ("segment", np.int32)]
)
# `lag` is the time margin, and `tick` a time too short to matter. `used` entries and `made` segments have been handed
# out, and `free` is the first segment that was given back.
_STATUS = np.dtype(
    [(name, np.float64) for name in ("lag", "tick")]
    + [(name, np.int64) for name in ("used", "made", "free", "query", "full", "work")]
)
SPAN = np.dtype([("low", np.float64), ("high", np.float64), ("slot", np.int64)])
_ENTRIES_A_SEGMENT = 12  # room for the cells that it is in, and for what growing cells leave behind
_NONE = -1


class Reservations(NamedTuple):
    """Cell c holds `entries[first:first + count]`. When room runs out, `status.full` is set and all is void.

    A slot's segments form a list that begins at `head[slot]` and runs on through each segment's `next`.
    """

    status: NDArray[Any]
    grid: NDArray[Any]
    cells: NDArray[Any]
    entries: NDArray[Any]
    segments: NDArray[Any]
    seen: NDArray[np.int64]  # the last query that tested each segment
    head: NDArray[np.int64]
    live: NDArray[np.bool_]
    near: NDArray[np.int64]  # scratch for lists of cells
    relief: NDArray[np.float64]
    zones: NDArray[np.int32]


def empty_reservations(instance: Instance, slots: int, segments: int) -> Reservations:
    """Memory is only touched as far as it is used."""
    grid = grid_over(plain_graph(instance.problem.roadmap), 2 * float(instance.agents["radius"].max()))
    count = int(grid[0]["columns"] * grid[0]["rows"]) + len(instance.problem.roadmap._zones)
    return Reservations(
        np.array([(instance.lag, instance.tick, 0, 0, _NONE, 0, 0, 0)], _STATUS),
        grid,
        np.zeros(count, _CELL),
        np.empty(_ENTRIES_A_SEGMENT * segments, _ENTRY),
        np.empty(segments, SEGMENT),
        np.zeros(segments, np.int64),
        np.full(slots, _NONE),
        np.zeros(slots, np.bool_),
        np.empty(count, np.int64),
        instance.graph.relief,
        instance.graph.zones,
    )


@kernel
def _cells_of(table: Reservations, move: Move, radius: float, zones: int) -> int:
    """List in `near` the cells of a disk that makes a move within some zones, and return their number."""
    grid = table.grid[0]
    count = cells_near(grid, table.near, move, radius)
    for i in range(table.zones.shape[1] if zones else 0):
        if table.zones[zones, i] >= 0:
            table.near[count], count = grid.columns * grid.rows + table.zones[zones, i], count + 1
    return count


@kernel
def _file(table: Reservations, cell: Record, number: int) -> None:
    """Enter a segment in a cell, after those that begin no later."""
    status, entries, segment = table.status[0], table.entries, table.segments[number]
    if cell.count == cell.room:
        room = max(2 * cell.room, 8)
        if status.used + room > len(entries):
            status.full = 1
            return
        for i in range(cell.count):
            entries[status.used + i] = entries[cell.first + i]
        cell.first, cell.room = status.used, room
        status.used += room
    at = cell.first + cell.count
    while at > cell.first and entries[at - 1].begin > segment.begin:
        entries[at] = entries[at - 1]
        entries[at].latest = max(entries[at].latest, segment.end)
        at -= 1
    new = entries[at]
    new.begin, new.end, new.slot, new.segment = segment.begin, segment.end, segment.owner, number
    new.latest = max(entries[at - 1].latest, segment.end) if at > cell.first else segment.end
    cell.count += 1
    status.work += 6 + (cell.first + cell.count - at) // 2


@kernel
def reserve(table: Reservations, slot: int, move: Move, begin: float, disk: Record, zones: int) -> None:
    """File under a slot one segment of the motion of a `disk`, which is an agent or a given segment."""
    status, number = table.status[0], table.status[0].free
    if number != _NONE:
        status.free = table.segments[number].next
    elif status.made < len(table.segments):
        number, status.made = status.made, status.made + 1
    else:
        status.full = 1
        return
    new = table.segments[number]
    new.begin, new.end, new.radius, new.disk, new.owner = begin, begin + move[2], disk.radius, disk.disk, slot
    new.zones, new.handover = zones, disk.handover
    new.x, new.y, new.z = move[0]
    new.vx, new.vy, new.vz = move[1]
    new.next, table.head[slot] = table.head[slot], number
    for c in table.near[: _cells_of(table, move_of(new), new.radius, zones)]:
        _file(table, table.cells[c], number)


@kernel
def release(table: Reservations, slot: int) -> None:
    """Remove all of a slot's segments."""
    status, entries = table.status[0], table.entries
    while table.head[slot] != _NONE:
        number = table.head[slot]
        segment = table.segments[number]
        for c in table.near[: _cells_of(table, move_of(segment), segment.radius, segment.zones)]:
            cell = table.cells[c]
            at, last = _first_ending_after(entries, cell, segment.begin, True), cell.first + cell.count
            while at < last and entries[at].segment != number:
                at += 1
            cell.count -= at < last  # it is missing only from a table that is full
            latest = entries[at - 1].latest if at > cell.first else -math.inf
            for i in range(at, last - 1):
                entries[i] = entries[i + 1]
                entries[i].latest = latest = max(latest, entries[i].end)
            status.work += 8 + (last - at) // 2
        table.head[slot], segment.next, status.free = segment.next, status.free, number


@kernel
def _first_ending_after(entries: NDArray, cell: Record, time: float, or_at: bool) -> int:
    """Return the first of a cell's entries that ends after a time."""
    low, size = cell.first, int(cell.count)
    while size > 0:
        half = size >> 1
        latest = entries[low + half].latest
        before = (latest < time) | ((latest == time) & (not or_at))
        low += (size - half) * before
        size = half
    return low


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
    clock = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + TINY), first), last)
    if spread > 0:
        apart += math.sqrt(segment.vx**2 + segment.vy**2) * spread / 2
    return (x + dx * clock) ** 2 + (y + dy * clock) ** 2 > apart * apart


@kernel
def stay_spans(table: Reservations, point: Vector, zones: int, agent: Record, window: Interval, spans: NDArray) -> int:
    """Write the sorted spans that forbid standing at `point`, at least all within `window`, and return their number."""
    status, count = table.status[0], 0
    beyond = status.lag + 8 * status.tick + (agent.handover if zones else 0.0)
    early, late = window[0] - beyond, window[1] + beyond
    status.query += 1
    for c in table.near[: _cells_of(table, (point, (0.0, 0.0, 0.0), 0.0), agent.radius, zones)]:
        cell = table.cells[c]
        status.work += 8
        for entry in table.entries[_first_ending_after(table.entries, cell, early, True) : cell.first + cell.count]:
            if entry.begin > late:
                break
            if table.live[entry.slot] and table.seen[entry.segment] != status.query:
                table.seen[entry.segment], segment = status.query, table.segments[entry.segment]
                status.work += 4
                apart = separation(table, agent, zones, segment, segment.zones)
                low, high = unsafe_stay(point, apart, segment)
                if low <= high:
                    # Contact at the end of a segment goes on in the next, so the two spans must overlap.
                    overlap = 4 * status.tick if apart < math.inf else 0.0
                    low -= status.lag + (overlap if low <= segment.begin else 0.0)
                    high += status.lag + (overlap if high >= segment.end - status.tick else 0.0)
                    count = _insert(spans, count, low, high, entry.slot)
    return count


@kernel
def start_spans(table: Reservations, move: Move, zones: int, agent: Record, window: Interval, spans: NDArray) -> int:
    """Write the sorted spans that forbid beginning `move` within `window`, and return their number."""
    status, count = table.status[0], 0
    beyond = status.lag + (agent.handover if zones else 0.0)
    early, late = window[0] - beyond, window[1] + move[2] + beyond
    status.query += 1
    for c in table.near[: _cells_of(table, move, agent.radius, zones)]:
        cell = table.cells[c]
        status.work += 8
        for entry in table.entries[_first_ending_after(table.entries, cell, early, False) : cell.first + cell.count]:
            if entry.begin >= late:
                break
            status.work += 1
            if entry.end > early and table.live[entry.slot] and table.seen[entry.segment] != status.query:
                table.seen[entry.segment], segment = status.query, table.segments[entry.segment]
                apart = separation(table, agent, zones, segment, segment.zones)
                status.work += 3
                if _stays_away(move, apart, early, window[1] + status.lag, segment):
                    continue
                status.work += 15
                low, high = unsafe_start(move, apart, segment)
                if high + status.lag > window[0] + status.tick and low - status.lag < window[1] - status.tick:
                    count = _insert(spans, count, low - status.lag, high + status.lag, entry.slot)
    return count
