"""The earliest times at which robots can make their moves, if each two that cross keep their order.

This is the temporal plan graph of Hönig et al. ("Multi-Agent Path Finding with Kinematic Constraints", ICAPS 2016),
with exact unsafe intervals of disks in place of shared vertices. The old times solve its difference constraints, so
they have no positive cycle. Stays need none of their own, since each lies between two moves.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.geometry import SLACK, Move, lag_interval, move_between
from ..core.jit import kernel, kernel_with_memory

# A robot's moves follow each other. One runs from (x, y, z) to (to_x, to_y, to_z) and began at `old`. It begins no
# sooner than `earliest`, nor less than `stand` after the move before it; exactly that, if it leaves a `no_wait` vertex.
MOVE = np.dtype(
    [(name, np.float64) for name in ("x", "y", "z", "to_x", "to_y", "to_z")]
    + [(name, np.float64) for name in ("duration", "old", "earliest", "stand", "radius")]
    + [("robot", np.int64), ("no_wait", np.bool_)],
    align=True,
)
# The move with the number `later` begins at least so many `seconds` after the move `sooner` does.
FOLLOWS = np.dtype([("later", np.int64), ("sooner", np.int64), ("seconds", np.float64)], align=True)
_SETTLED = 1e-9  # seconds


def earliest_departures(
    moves: NDArray[Any], given: NDArray[Any], margins: NDArray[np.float64], lag: float
) -> NDArray[np.float64]:
    """Return when each move begins. Robots a and b keep `margins[a, b]` metres, even if one is `lag` seconds late."""
    from_left = np.argsort(np.minimum(moves["x"], moves["to_x"]))
    widest = float(2 * moves["radius"].max(initial=0.0) + margins.max())
    return _departures(moves, given, from_left, np.argsort(moves["old"], kind="stable"), margins, widest, float(lag))


def warm_up() -> None:
    """Compile or load the kernel, so that the first late robot does not wait for it."""
    earliest_departures(np.zeros(0, MOVE), np.zeros(0, FOLLOWS), np.zeros((1, 1)), 0.0)


@kernel
def _motion(move: Any) -> Move:
    return move_between((move.x, move.y, move.z), (move.to_x, move.to_y, move.to_z), move.duration)


@kernel
def _separation(a: Any, b: Any, margin: float, lag: float) -> tuple[int, float]:
    """Return 1 if `a` must follow `b`, -1 if `b` must follow `a`, or 0, and the least seconds between their starts."""
    bare, old = a.radius + b.radius - SLACK, a.old - b.old
    low, high = lag_interval(_motion(a), _motion(b), bare + margin)
    if low > high:
        return 0, 0.0
    touch_low, touch_high = lag_interval(_motion(a), _motion(b), bare)
    follows = 2 * old > (touch_low + touch_high if touch_low <= touch_high else low + high)
    return (1, min(high + lag, old)) if follows else (-1, min(lag - low, -old))


@kernel_with_memory
def _departures(
    moves: NDArray, given: NDArray, from_left: NDArray, by_time: NDArray, margins: NDArray, widest: float, lag: float
) -> NDArray:
    """Find the constraints by a sweep from left to right, and solve them as Bellman and Ford do."""
    count = len(moves)
    newest, rules = np.full(count, -1), [(0, 0.0, 0) for _ in range(0)]  # each: after which move, how long, next rule
    for each in given:
        rules.append((each.sooner, each.seconds, newest[each.later]))
        newest[each.later] = len(rules) - 1
    for p in range(count):
        if p and moves[p].robot == moves[p - 1].robot:
            pause = moves[p - 1].duration + moves[p].stand
            rules.append((p - 1, pause, newest[p]))
            newest[p] = len(rules) - 1
            if moves[p].no_wait:
                rules.append((p, -pause, newest[p - 1]))
                newest[p - 1] = len(rules) - 1
    for i, p in enumerate(from_left):
        a = moves[p]
        for q in from_left[i + 1 :]:
            b = moves[q]
            if min(b.x, b.to_x) - max(a.x, a.to_x) >= widest:
                break
            apart = max(min(b.y, b.to_y) - max(a.y, a.to_y), min(a.y, a.to_y) - max(b.y, b.to_y))
            if a.robot != b.robot and apart < widest:
                side, seconds = _separation(a, b, margins[a.robot, b.robot], lag)
                if side:
                    later, sooner = (p, q) if side > 0 else (q, p)
                    rules.append((sooner, seconds, newest[later]))
                    newest[later] = len(rules) - 1
    departs = np.empty(count)
    for p in range(count):
        departs[p] = moves[p].earliest
    for _ in range(count):
        settled = True
        for p in by_time:
            rule = newest[p]
            while rule >= 0:
                q, seconds, rule = rules[rule]
                if departs[q] + seconds > departs[p] + _SETTLED:
                    departs[p], settled = departs[q] + seconds, False
        if settled:
            break
    return departs
