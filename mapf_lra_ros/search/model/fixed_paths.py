"""The paths of a plan as fixed motion, to find who is in the way of a group's own paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from .agents import GIVEN_HANDOVER
from .encounters import GIVEN
from .graph import Graph, separation
from .instance import GIVEN_SLACK, SEGMENT, Instance, Path
from .motion import far_apart, move_of, piece, unsafe_start, unsafe_stay, zones_of


@kernel
def _write_segments(graph: Graph, agent: Any, path: NDArray, rows: NDArray) -> None:
    for index, row in enumerate(rows):
        move, row.begin = piece(graph, agent, path, index)
        row.end, row.radius, row.owner = row.begin + move[2], agent.radius - GIVEN_SLACK, -1
        row.disk, row.zones, row.handover = agent.disk, zones_of(graph, agent, path, index), GIVEN_HANDOVER
        row.x, row.y, row.z = move[0]
        row.vx, row.vy, row.vz = move[1]


class FixedPaths:
    """A plan of the fleet, to hold other paths against."""

    def __init__(self, instance: Instance, paths: Sequence[Path]) -> None:
        self._instance = instance
        sizes = [len(instance.given), *(2 * len(path) + 1 for path in paths)]
        rows, ends = np.zeros(sum(sizes), SEGMENT), np.cumsum(sizes)
        rows[: ends[0]] = instance.given
        for agent, path in enumerate(paths):
            _write_segments(instance.graph, instance.agents[agent], path, rows[ends[agent] : ends[agent + 1]])
        lasting = (rows["end"] > rows["begin"]) | (rows["zones"] > 0)
        self._rows, self._driver = rows[lasting], np.repeat(np.arange(GIVEN, len(paths)), sizes)[lasting]

    def hit_by(self, paths: Mapping[int, Path]) -> list[int]:
        """Return the other agents that these paths collide with, and GIVEN if they collide with given motion."""
        instance, hit = self._instance, np.zeros(len(self._rows), np.bool_)
        for agent, path in paths.items():
            _mark_hits(instance.graph, instance.agents, agent, path, self._rows, instance.lag, instance.tick, hit)
        return [driver for driver in np.unique(self._driver[hit]).tolist() if driver not in paths]


@kernel
def _mark_hits(
    graph: Graph, agents: NDArray, a: int, path: NDArray, rows: NDArray, lag: float, tick: float, hit: NDArray
) -> None:
    step = 0  # the first that ends after the row begins; each driver's rows are in order of time
    for i, row in enumerate(rows):
        step = 0 if i and row.begin < rows[i - 1].begin else step
        while step < len(path) and path[step].arrive < row.begin - lag - row.handover:
            step += 1
        for index in range(2 * step, 0 if row.owner == a else 2 * len(path) + 1):
            move, begin = piece(graph, agents[a], path, index)
            if begin > row.end + lag + row.handover:
                break
            apart = separation(graph, agents[a], zones_of(graph, agents[a], path, index), row, row.zones)
            if far_apart(move, move_of(row), apart):
                continue
            if index % 2:
                (low, high), end = unsafe_start(move, apart, row), begin
            else:
                (low, high), end = unsafe_stay(move[0], apart, row), begin + move[2]
            hit[i] |= begin < high + lag - tick and end > low - lag + tick
