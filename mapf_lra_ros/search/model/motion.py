"""The straight pieces of a timed path, and when one comes too close to other motion.

Two pieces that share a zone have an infinite reach, so they clash whenever they overlap in time.
"""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from ...core.geometry import Interval, Move, Vector, lag_interval, passing_interval
from ...core.jit import kernel
from .agents import HANDOVER
from .graph import Graph, Record, motion, place


@kernel
def piece(graph: Graph, agent: Any, path: NDArray, index: int) -> tuple[Move, float]:
    """Return a path's piece of motion and when it begins. Even pieces are stays, and odd ones moves."""
    step = index // 2
    if index % 2:
        return motion(graph.states, graph.moves[path[step].move], agent), path[step].depart
    state = graph.moves[path[step - 1].move].target if step else agent.start
    begin = path[step - 1].arrive if step else agent.ready
    end = path[step].depart if step < len(path) else math.inf
    return (place(graph.states[state]), (0.0, 0.0, 0.0), max(end - begin, 0.0)), begin


@kernel
def zones_of(graph: Graph, agent: Any, path: NDArray, index: int) -> int:
    """Return the row of `Graph.zones` that a piece is in."""
    if len(graph.zones) == 1:
        return 0
    if index % 2:
        return int(graph.moves[path[index // 2].move].zones)
    return int(graph.states[graph.moves[path[index // 2 - 1].move].target if index else agent.start].zones)


@kernel
def _handed_over(unsafe: Interval, reach: float, handover: float) -> Interval:
    return (unsafe[0] - handover, unsafe[1] + handover) if reach == math.inf else unsafe


@kernel
def unsafe_passing(point: Vector, move: Move, reach: float) -> Interval:
    """Return the times since the start of a move at which another disk may not be at `point`."""
    return _handed_over(passing_interval(point, move, reach), reach, HANDOVER)


@kernel
def unsafe_lags(a: Move, b: Move, reach: float) -> Interval:
    """Return the lags, from the start of `b` to that of `a`, at which two moves clash."""
    return _handed_over(lag_interval(a, b, reach), reach, HANDOVER)


@kernel
def is_still(move: Move) -> bool:
    return move[1][0] == 0 and move[1][1] == 0 and move[1][2] == 0


@kernel
def move_of(segment: Record) -> Move:
    return place(segment), (segment.vx, segment.vy, segment.vz), segment.end - segment.begin


@kernel
def far_apart(a: Move, b: Move, reach: float) -> bool:
    """Tell whether the boxes around two moves, which may be endless stays, are more than `reach` apart."""
    for axis in range(2):
        mine, theirs = a[1][axis] * min(a[2], 1e300), b[1][axis] * min(b[2], 1e300)
        if abs(a[0][axis] + mine / 2 - b[0][axis] - theirs / 2) > reach + (abs(mine) + abs(theirs)) / 2:
            return True
    return False


@kernel
def unsafe_stay(point: Vector, reach: float, segment: Record) -> Interval:
    """Return the times at which a disk may not be at `point`, before any time margin."""
    low, high = passing_interval(point, move_of(segment), reach)
    return _handed_over((segment.begin + low, segment.begin + high), reach, segment.handover)


@kernel
def unsafe_start(move: Move, reach: float, segment: Record) -> Interval:
    """Return the times at which a disk may not begin `move`, before any time margin."""
    other = move_of(segment)
    if is_still(other):
        low, high = passing_interval(other[0], move, reach)
        unsafe = (segment.begin - high, segment.end - low) if low <= high else (low, high)
    else:
        low, high = lag_interval(move, other, reach)
        unsafe = segment.begin + low, segment.begin + high
    return _handed_over(unsafe, reach, segment.handover)
