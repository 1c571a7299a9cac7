"""Vertices at the very starts and goals that were given, joined to the roadmap around them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ....core.segments import Points
from .cell_graph import CellGraph, points_of
from .territories import Territories

_SAME = 1e-6  # cells
_LINK_STEPS = 2.0  # lattice steps; with edges this long a robot can drive straight in between two that stand in a row
_MOST_LINKS = 16  # to lattice vertices, and again to other places
_ANCHORS_TRIED = 12  # cells near a place, for one that the robot can drive to


class PlaceVertices:
    """The vertices that lie between cell centres, and their edges. Lengths are in cells."""

    def __init__(self, graph: CellGraph, step: int) -> None:
        self._graph, self._step = graph, step
        self._numbers: dict[tuple[float, ...], int] = {}
        self._to_graph: dict[tuple[int, int], None] = {}
        self._between: dict[tuple[int, int], None] = {}
        self.given: list[tuple[float, ...]] = []  # in metres
        self.on_graph: list[int] = []  # the graph's own vertices that serve as places

    def add(self, given: Points, points: Points, own_reach: NDArray[np.float64], territories: Territories) -> None:
        """Add places, given both in metres and in cells, for robots that are no larger than the graph's `reach`.

        Where a robot does not fit, the nearest cell on which it does becomes a vertex, for the position to snap to.
        """
        graph = self._graph
        room = graph.walls.clearance(points, points, graph.reach)
        anchors = self._anchors(points, room, territories)
        vertices = KDTree(points_of(graph.cells, graph.width))
        distances, near = vertices.query(points, _MOST_LINKS, distance_upper_bound=_LINK_STEPS * self._step)
        fitting = (room >= own_reach - _SAME) & (room > 0)
        numbers, links = {}, []
        for i, anchor in enumerate(anchors):
            if distances[i, 0] < _SAME:
                self.on_graph.append(int(near[i, 0]))
            elif fitting[i]:
                numbers[i] = self._number(tuple(given[i].tolist()))
                home = [] if anchor is None else [int(territories.owner[anchor])]
                around = [*home, *(graph.neighbours(home[0]) if home else ()), *near[i, distances[i] < np.inf].tolist()]
                links += [(i, vertex) for vertex in dict.fromkeys(around)]
            elif anchor is not None:
                self.on_graph.append(graph.add_way(territories.way_home(anchor)[::-1]))
        linked = self._clear(links, points, vertices.data, room)
        for i, number in numbers.items():
            if (anchor := anchors[i]) is not None and (i, territories.owner[anchor]) not in linked:
                self._to_graph[number, graph.add_way(territories.way_home(anchor)[::-1])] = None
        self._to_graph.update(dict.fromkeys((numbers[i], vertex) for i, vertex in linked))
        self._join_to_each_other(numbers, points, room)

    def _number(self, position: tuple[float, ...]) -> int:
        if position not in self._numbers:
            self._numbers[position] = len(self.given)
            self.given.append(position)
        return self._numbers[position]

    def _clear(
        self, pairs: Sequence[tuple[int, int]], points: Points, targets: Points, room: NDArray[np.float64]
    ) -> dict[tuple[int, int], None]:
        """Return the pairs of a point and a target whose segment comes no nearer to a wall than the point may."""
        starts, ends = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        clear = self._graph.walls.clearance(points[starts], targets[ends], self._graph.reach) >= room[starts] - _SAME
        return dict.fromkeys(pair for pair, is_clear in zip(pairs, clear) if is_clear)

    def _anchors(self, points: Points, room: NDArray[np.float64], territories: Territories) -> list[int | None]:
        """Return for each point the nearest cell that belongs to a vertex and can be driven to, if there is one."""
        width, pairs = self._graph.width, []
        cells: list[int] = []
        owned, span = territories.owner.reshape(-1, width) >= 0, int(2 * self._graph.reach) + 2
        for i in np.flatnonzero(room > 0).tolist():
            left, low = np.maximum(np.rint(points[i]).astype(int) + 1 - span, 0)
            rows, columns = np.nonzero(owned[low : low + 2 * span + 1, left : left + 2 * span + 1])
            near = (rows + low) * width + columns + left
            order = np.argsort(np.hypot(*(points_of(near, width) - points[i]).T), kind="stable")[:_ANCHORS_TRIED]
            pairs += [(i, len(cells) + k) for k in range(len(order))]
            cells += near[order].tolist()
        anchors: list[int | None] = [None] * len(points)
        for i, k in reversed(self._clear(pairs, points, points_of(cells, width), room)):
            anchors[i] = cells[k]
        return anchors

    def _join_to_each_other(self, numbers: dict[int, int], points: Points, room: NDArray[np.float64]) -> None:
        if own := list(numbers):
            within = _LINK_STEPS * self._step
            near = KDTree(points[own]).query(points[own], _MOST_LINKS + 1, distance_upper_bound=within)[1]
            pairs = [(i, own[k]) for i, row in zip(own, near.tolist()) for k in row if k < len(own)]
            for i, j in self._clear(pairs, points, points, room):
                if numbers[i] != numbers[j]:
                    self._between[min(numbers[i], numbers[j]), max(numbers[i], numbers[j])] = None

    def ends(self) -> NDArray[np.intp]:
        """Return the starts and the ends of the edges. The places are numbered after the graph's vertices."""
        first = len(self._graph.cells)
        edges = [(first + place, vertex) for place, vertex in self._to_graph]
        edges += [(first + one, first + other) for one, other in self._between]
        return np.array(edges, dtype=np.intp).reshape(-1, 2).T
