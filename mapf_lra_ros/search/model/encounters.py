"""Where paths come near each other, which of those places collide, and the earliest times that keep an order.

An encounter is a piece of one path, a stay or a move, and a move of another that passes too close to it. With the
move leaving at time t, they collide if the piece begins before t + high and ends after t + low. A move counts as
beginning and ending when it departs. An encounter with a given segment has t = 0. Only in a zone can two stays
clash with no move that does, and then t is the other stay's end for `high` and its beginning for `low`.

Once it is settled who goes first in each encounter, the waits are bound by difference constraints: a simple temporal
network. Its least solution is best for every objective, and the longest paths of Bellman and Ford find it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Interval
from ...core.jit import kernel, kernel_with_memory
from .agents import HANDOVER
from .graph import Graph, duration, separation, share_a_zone
from .instance import STEP, Instance, Path
from .motion import far_apart, piece, unsafe_lags, unsafe_passing, unsafe_start, unsafe_stay, zones_of
from .stays import first_departure, least_stay

GIVEN = -1
# `other` is a piece of b's path, or a row of the given motion if b is GIVEN.
_ENCOUNTER = np.dtype(
    [(name, np.int64) for name in ("a", "piece", "b", "other")] + [("low", np.float64), ("high", np.float64)]
)


@kernel
def _note(found: NDArray, count: int, a: int, index: int, b: int, other: int, unsafe: Interval) -> int:
    if unsafe[0] <= unsafe[1] and count < len(found):
        row = found[count]
        row.a, row.piece, row.b, row.other, row.low, row.high = a, index, b, other, unsafe[0], unsafe[1]
    return count + (unsafe[0] <= unsafe[1])


@kernel
def _find(
    graph: Graph, agents: NDArray, steps: NDArray, first: NDArray, given: NDArray, found: NDArray, stop: NDArray
) -> int:
    """Write as many encounters as fit, and return how many there are."""
    count = 0
    for a, agent in enumerate(agents):
        path = steps[first[a] : first[a + 1]]
        for index in range(0 if stop[0] else 2 * len(path) + 1):
            mine, zones = piece(graph, agent, path, index)[0], zones_of(graph, agent, path, index)
            for other, segment in enumerate(given):
                apart = separation(graph, agent, zones, segment, segment.zones)
                unsafe = unsafe_start(mine, apart, segment) if index % 2 else unsafe_stay(mine[0], apart, segment)
                count = _note(found, count, a, index, GIVEN, other, unsafe)
            for b in range(a + 1 if index % 2 else 0, len(agents)):
                their_path = steps[first[b] : first[b + 1]]
                for other in range(1, 2 * len(their_path) * (b != a), 2):
                    theirs = piece(graph, agents[b], their_path, other)[0]
                    apart = separation(graph, agent, zones, agents[b], zones_of(graph, agents[b], their_path, other))
                    if not far_apart(mine, theirs, apart):
                        unsafe = (
                            unsafe_lags(mine, theirs, apart) if index % 2 else unsafe_passing(mine[0], theirs, apart)
                        )
                        count = _note(found, count, a, index, b, other, unsafe)
                for other in range(0, 2 * len(their_path) + 1 if zones and b > a and index % 2 == 0 else 0, 2):
                    if share_a_zone(graph.zones, zones, zones_of(graph, agents[b], their_path, other)):
                        count = _note(found, count, a, index, b, other, (-HANDOVER, HANDOVER))
    return count


@kernel_with_memory
def _own_limits(graph: Graph, agents: NDArray, steps: NDArray, first: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return each step's duration, its least time since the step before, and whether that time is also the most."""
    took, least, exact = np.empty(len(steps)), np.empty(len(steps)), np.zeros(len(steps), np.bool_)
    for a in range(len(agents)):
        for i in range(first[a], first[a + 1]):
            move = graph.moves[steps[i].move]
            took[i] = duration(move, agents[a])
            if i == first[a]:
                least[i] = first_departure(graph, agents[a], move, steps[i].made)
            else:
                least[i] = took[i - 1] + least_stay(graph, agents[a], move, steps[i - 1].made, steps[i].made)
                exact[i] = graph.states[move.source].no_wait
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


class _Timing(NamedTuple):
    """Pieces begin `offset` after the time number `begin`, and end at number `end`."""

    begin: NDArray[np.int64]
    offset: NDArray[np.float64]
    end: NDArray[np.int64]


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
        owner = np.append(given["owner"], -1)[np.where(rows["b"] == GIVEN, rows["other"], -1)]
        self.rows = rows = rows[owner != np.asarray(group)[rows["a"]]]
        rows["low"] -= instance.lag
        rows["high"] += instance.lag
        # Times are numbered: 0 is time zero, i + 1 the departure of step i, and the last is never.
        self._took, self._least, self._exact = _own_limits(instance.graph, self._agents, self._steps, self._first)
        planned = rows["b"] != GIVEN
        self._mine = self._timing(rows["a"], rows["piece"])
        theirs = self._timing(rows["b"] * planned, rows["other"] * planned)
        self._theirs = _Timing(theirs.begin * planned, theirs.offset * planned, theirs.end * planned)

    def _timing(self, agent: NDArray[np.int64], index: NDArray[np.int64]) -> _Timing:
        step, stays, opens = self._first[agent] + index // 2, index % 2 == 0, index == 0
        return _Timing(
            np.where(opens, 0, step + 1 - stays),
            np.where(opens, self._agents["ready"][agent], np.append(0.0, self._took)[step] * stays),
            np.where(step == self._first[agent + 1], len(self._steps) + 1, step + 1),
        )

    def _leeway(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return by how much each piece clears the other by coming after it, and by coming before it."""
        times = np.concatenate([[0.0], self._steps["depart"], [math.inf]])
        mine, theirs = self._mine, self._theirs
        after = times[mine.begin] + mine.offset - times[theirs.end] - self.rows["high"]
        return after, times[theirs.begin] + theirs.offset + self.rows["low"] - times[mine.end]

    def colliding(self) -> NDArray[Any]:
        """Return the encounters that collide at the paths' own times."""
        return self.rows[np.maximum(*self._leeway()) < -self._instance.tick]

    def order(self) -> NDArray[np.bool_]:
        """Return for each encounter whether, at the paths' own times, the piece comes after the other."""
        after, before = self._leeway()
        return after >= before

    def earliest(self, after: NDArray[np.bool_]) -> list[Path] | None:
        """Return the same routes with the least waits that keep this order, or None if no times keep it."""
        never, later = len(self._steps) + 1, np.arange(1, len(self._steps) + 1)
        mine, theirs = self._mine, self._theirs
        if np.where(after, (self.rows["high"] == math.inf) | (theirs.end == never), mine.end == never).any():
            return None
        earlier = np.where(np.isin(later - 1, self._first), 0, later - 1)
        source = np.concatenate([earlier, later[self._exact], np.where(after, theirs.end, mine.end)])
        target = np.concatenate([later, earlier[self._exact], np.where(after, mine.begin, theirs.begin)])
        gaps = np.where(after, self.rows["high"] - mine.offset, -self.rows["low"] - theirs.offset)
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
