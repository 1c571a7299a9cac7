"""Where paths come near each other, which of those places collide, and the earliest times that keep an order.

An encounter is a piece of one path, a stay or a move, and a move of another that passes too close to it. With the
move leaving at time t, they collide if the piece begins before t + high and ends after t + low. A move counts as
beginning and ending when it departs. An encounter with a given segment has t = 0.

Once it is settled who goes first in each encounter, the waits are bound by difference constraints: a simple temporal
network. Its least solution is best for every objective, and the longest paths of Bellman and Ford find it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import lag_interval, passing_interval
from ...core.jit import kernel, kernel_with_memory
from .graph import Graph, duration, reach
from .instance import STEP, Instance, Path, earliest_departure
from .motion import far_apart, piece, unsafe_start, unsafe_stay

GIVEN = -1
_ENCOUNTER = np.dtype(
    [(name, np.int64) for name in ("a", "piece", "b", "step")] + [("low", np.float64), ("high", np.float64)]
)


@kernel
def _find(
    graph: Graph, agents: NDArray, steps: NDArray, first: NDArray, given: NDArray, found: NDArray, stop: NDArray
) -> int:
    """Write as many encounters as fit, and return how many there are."""
    count = 0
    for a in range(len(agents)):
        path = steps[first[a] : first[a + 1]]
        for index in range(0 if stop[0] else 2 * len(path) + 1):
            mine = piece(graph, agents[a], path, index)[0]
            for b in range(GIVEN, len(agents)):
                if b == a or (index % 2 and GIVEN < b < a):
                    continue
                for step in range(len(given) if b == GIVEN else first[b + 1] - first[b]):
                    if b == GIVEN:
                        apart = reach(graph.relief, agents[a], given[step])
                        if index % 2:
                            low, high = unsafe_start(mine, apart, given[step])
                        else:
                            low, high = unsafe_stay(mine[0], apart, given[step])
                    else:
                        theirs = piece(graph, agents[b], steps[first[b] : first[b + 1]], 2 * step + 1)[0]
                        apart = reach(graph.relief, agents[a], agents[b])
                        if far_apart(mine, theirs, apart):
                            continue
                        if index % 2:
                            low, high = lag_interval(mine, theirs, apart)
                        else:
                            low, high = passing_interval(mine[0], theirs, apart)
                    if low <= high and count < len(found):
                        row = found[count]
                        row.a, row.piece, row.b, row.step, row.low, row.high = a, index, b, step, low, high
                    count += low <= high
    return count


@kernel_with_memory
def _own_limits(graph: Graph, agents: NDArray, steps: NDArray, first: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return each step's duration, its least time since the step before, and whether that time is also the most."""
    took, least, exact = np.empty(len(steps)), np.empty(len(steps)), np.zeros(len(steps), np.bool_)
    for a in range(len(agents)):
        for i in range(first[a], first[a + 1]):
            move = graph.moves[steps[i].move]
            took[i], least[i] = duration(move, agents[a]), earliest_departure(agents[a], move)
            if i > first[a]:
                least[i], exact[i] = took[i - 1] + move.angle * agents[a].turn, graph.states[move.source].no_wait
    return took, least, exact


@kernel
def _longest_paths(source: NDArray, target: NDArray, gap: NDArray, times: NDArray, tick: float, stop: NDArray) -> bool:
    """Raise `times` until each target is `gap` after its source. Fail if that would move time zero, or never end."""
    for _ in range(len(times) + 1):
        settled = True
        for i in range(len(gap)):
            if times[source[i]] + gap[i] > times[target[i]] + tick:
                times[target[i]], settled = times[source[i]] + gap[i], False
        if settled or times[0] > 0 or stop[0]:
            return settled
    return False


class Encounters:
    """All encounters among the paths of a group, and with the `given` segments. `a` and `b` count within the group."""

    def __init__(self, instance: Instance, group: Sequence[int], paths: Sequence[Path], given: NDArray[Any]) -> None:
        self._instance, self._agents = instance, instance.agents[list(group)]
        self._steps = np.concatenate([np.zeros(0, STEP), *paths])
        self._first = np.cumsum([0, *map(len, paths)])
        rows, count = np.empty(0, _ENCOUNTER), 8 * len(self._steps) + 8
        while count > len(rows):
            rows = np.empty(count, _ENCOUNTER)
            count = _find(instance.graph, self._agents, self._steps, self._first, given, rows, instance.stop.flag)
            instance.stop.check()
        rows = rows[:count]
        owner = np.append(given["owner"], -1)[np.where(rows["b"] == GIVEN, rows["step"], -1)]
        self.rows = rows = rows[owner != np.asarray(group)[rows["a"]]]
        rows["low"] -= instance.lag
        rows["high"] += instance.lag
        # Times are numbered: 0 is time zero, i + 1 the departure of step i, and the last is never.
        self._took, self._least, self._exact = _own_limits(instance.graph, self._agents, self._steps, self._first)
        step, stays = self._first[rows["a"]] + rows["piece"] // 2, rows["piece"] % 2 == 0
        opens = rows["piece"] == 0
        self._begin = np.where(opens, 0, step + 1 - stays)
        self._offset = np.where(opens, self._agents["ready"][rows["a"]], np.append(0.0, self._took)[step] * stays)
        self._end = np.where(step == self._first[rows["a"] + 1], len(self._steps) + 1, step + 1)
        self._other = np.where(rows["b"] == GIVEN, 0, self._first[rows["b"]] + rows["step"] + 1)

    def _leeway(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return by how much each piece clears the move by coming after it, and by coming before it."""
        times = np.concatenate([[0.0], self._steps["depart"], [math.inf]])
        after = times[self._begin] + self._offset - times[self._other] - self.rows["high"]
        return after, times[self._other] + self.rows["low"] - times[self._end]

    def colliding(self) -> NDArray[Any]:
        """Return the encounters that collide at the paths' own times."""
        return self.rows[np.maximum(*self._leeway()) < -self._instance.tick]

    def order(self) -> NDArray[np.bool_]:
        """Return for each encounter whether, at the paths' own times, the piece comes after the move."""
        after, before = self._leeway()
        return after >= before

    def earliest(self, after: NDArray[np.bool_]) -> list[Path] | None:
        """Return the same routes with the least waits that keep this order, or None if no times keep it."""
        never, later = len(self._steps) + 1, np.arange(1, len(self._steps) + 1)
        if np.where(after, self.rows["high"] == math.inf, self._end == never).any():
            return None
        earlier = np.where(np.isin(later - 1, self._first), 0, later - 1)
        source = np.concatenate([earlier, later[self._exact], np.where(after, self._other, self._end)])
        target = np.concatenate([later, earlier[self._exact], np.where(after, self._begin, self._other)])
        gaps = np.where(after, self.rows["high"] - self._offset, -self.rows["low"])
        gap = np.concatenate([self._least, -self._least[self._exact], gaps])
        times = np.full(never, -1.0)
        times[0] = 0.0
        if not _longest_paths(source, target, gap, times, self._instance.tick / 4, self._instance.stop.flag):
            return None
        steps = self._steps.copy()
        steps["depart"], steps["arrive"] = times[1:], times[1:] + self._took
        follows = earlier > 0
        steps["depart"][follows] = np.maximum(steps["depart"][follows], steps["arrive"][earlier[follows] - 1])
        return np.split(steps, self._first[1:-1])
