"""The roadmap in use, with its frame, its levels and its closed lanes."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from ..core.contact import TOLERANCE
from ..core.errors import InputError, listed
from ..core.path_rules import RuleFinder, pieces
from ..core.plan import Route
from ..core.roadmap import FITS, RESTRICTIONS, STOREY, Roadmap, in_space, pace_of
from .levels import levels_of, stacked
from .obstacles import Disk

_ARRAYS = ("positions", "_no_wait", "_vertex_labels", "_arcs")  # of a roadmap


class Lane(NamedTuple):
    """The edges between two vertices: in both directions, unless `one_way`."""

    start: str
    end: str
    one_way: bool = False


@dataclass(frozen=True, eq=False)
class LaneMap:
    """`closed` holds directions, as pairs of vertex ids. In a building, `roadmap` is the one `given`, stacked."""

    roadmap: Roadmap
    frame: str = "map"
    closed: frozenset[tuple[str, str]] = frozenset()
    levels: tuple[str, ...] = ()
    given: Roadmap | None = None

    @classmethod
    def of(cls, roadmap: Roadmap, frame: str, levels_before: Sequence[str] = ()) -> LaneMap:
        levels = levels_of(roadmap, levels_before)
        return cls(stacked(roadmap, levels), frame, levels=levels, given=roadmap)

    @property
    def is_building(self) -> bool:
        return len(self.levels) > 1

    def storey(self, level: str, what: str) -> int:
        """Return the number of a level."""
        if level not in self.levels:
            known = f"its levels are {listed(self.levels)}" if self.levels else "it has no levels"
            raise InputError(f"{what}: the roadmap has no level {level!r}; {known}")
        return self.levels.index(level)

    def floors_and_storeys(self, places: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return places with the coordinates that the roadmap was given in, and the storey of each."""
        return (places[:, :2], places[:, 2] / STOREY) if self.is_building else (places, np.zeros(len(places)))

    def on_levels(self, disks: Iterable[Disk]) -> list[Disk]:
        """Return each disk at the height of its level, or of each if it names none. Drop those of unknown levels."""
        placed = []
        for disk in disks:
            storeys = [k for k, level in enumerate(self.levels or ("",)) if disk.level in ("", level)]
            flat = (*disk.position, 0.0)[: self.roadmap.dimensions]
            placed += [disk._replace(position=(*flat[:2], STOREY * k) if self.is_building else flat) for k in storeys]
        return list(dict.fromkeys(placed))

    def where(self, position: Sequence[float] | NDArray[np.float64]) -> str:
        (floor,), (storey,) = self.floors_and_storeys(np.array([position]))
        level = f" on level {self.levels[round(storey)]!r}" if self.is_building else ""
        return f"({', '.join(f'{x:.2f}' for x in floor)}){level}"

    @cached_property
    def rules(self) -> RuleFinder:
        return RuleFinder(self.roadmap)

    def is_in_device(self, vertex: str, position: NDArray[np.float64]) -> bool:
        """Tell whether a robot that stands on a vertex, or on a spot of its own, keeps a lift or a door from others."""
        if vertex in self.roadmap:
            return self.roadmap.index(vertex) in self.rules.cabins
        return self.rules.at(position).device is not None

    @cached_property
    def open(self) -> Roadmap:
        """The roadmap without its closed lanes."""
        if not self.closed:
            return self.roadmap
        whole = self.roadmap
        ends = np.array([[whole.index(name) for name in pair] for pair in self.closed])
        arcs = whole._arcs[~np.isin(whole._arc_keys, whole._arc_key(ends[:, 0], ends[:, 1]))]
        return whole._with_edges(arcs)

    @cached_property
    def closed_ends(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Where each closed direction begins, and where it ends."""
        numbers = np.array([[self.roadmap.index(name) for name in pair] for pair in self.closed], np.intp).reshape(
            -1, 2
        )
        return self.roadmap.positions[numbers[:, 0]], self.roadmap.positions[numbers[:, 1]]

    @cached_property
    def _homeward(self) -> NDArray[np.bool_] | None:
        """Which vertices lead to the largest strongly connected part of their piece of the roadmap; None if all do."""
        graph = adjacency(self.roadmap._arcs, len(self.roadmap.ids))
        parts, pieces = (connected_components(graph, connection=kind)[1] for kind in ("strong", "weak"))
        sizes, largest = np.bincount(parts)[parts], np.zeros(pieces.max() + 1, np.int64)
        np.maximum.at(largest, pieces, sizes)
        homeward = self._leading_to(np.flatnonzero(sizes == largest[pieces]))
        return None if homeward.all() else homeward

    def _leading_to(self, vertices: ArrayLike) -> NDArray[np.bool_]:
        backwards = adjacency(self.roadmap._arcs, len(self.roadmap.ids)).T
        return np.isfinite(dijkstra(backwards, indices=vertices, unweighted=True, min_only=True))

    def open_without_traps(self, wanted: Collection[str]) -> Roadmap:
        """Return `open` without the one-way lanes from which there is no return, unless they lead to a wanted place."""
        if self._homeward is None:
            return self.open
        safe = self._homeward | (self._leading_to([self.roadmap.index(name) for name in wanted]) if wanted else False)
        arcs = self.open._arcs
        return self.open._with_edges(arcs[safe[arcs["end"]] | ~safe[arcs["start"]]])

    def arcs(self, start: str, end: str) -> NDArray:
        """Return the rows of the arcs from one vertex to another, closed or not."""
        roadmap = self.roadmap
        if start not in roadmap or end not in roadmap:
            return roadmap._arcs[:0]
        low, high = roadmap._arcs_between(roadmap.index(start), roadmap.index(end))
        return roadmap._arcs[int(low) : int(high)]

    def with_lanes(self, close: Iterable[Lane], reopen: Iterable[Lane]) -> LaneMap:
        closed = (self.closed - self._directions(reopen)) | self._directions(close)
        return self if closed == self.closed else replace(self, closed=closed)

    def _directions(self, lanes: Iterable[Lane]) -> set[tuple[str, str]]:
        directions = set()
        for lane in lanes:
            start, end = (self.roadmap.ids[self.roadmap.index(name)] for name in lane[:2])
            pairs = [(start, end)] if lane.one_way else [(start, end), (end, start)]
            found = [pair for pair in pairs if len(self.arcs(*pair))]
            if not found:
                raise InputError(f"there is no lane from {lane.start!r} to {lane.end!r}")
            directions.update(found)
        return directions

    def replaced(self, roadmap: Roadmap, frame: str) -> LaneMap:
        """Return the lane map with another roadmap. Lanes that are still there stay closed."""
        lane_map = LaneMap.of(roadmap, frame, self.levels)
        new, old = lane_map.roadmap, self.roadmap
        if (
            (frame, lane_map.levels) == (self.frame, self.levels)
            and all(getattr(new, name) == getattr(old, name) for name in ("ids", "_aliases", "_labels"))
            and all(np.array_equal(getattr(new, name), getattr(old, name)) for name in _ARRAYS)
        ):
            return self
        return replace(lane_map, closed=frozenset(pair for pair in self.closed if len(lane_map.arcs(*pair))))

    def is_edit_of(self, old: LaneMap) -> bool:
        """Tell whether this is an edit of the `old` lane map: most vertices of the smaller are as they were."""
        here, there = self.roadmap, old.roadmap
        if (self.frame, here.dimensions) != (old.frame, there.dimensions):
            return False
        if old.is_building and self.levels[: len(old.levels)] != old.levels:  # a height now means another level
            return False
        shared = [name for name in there.ids if name in here._index]
        now, before = (each.positions[[each._index[name] for name in shared]] for each in (here, there))
        unmoved = int((np.abs(now - before) <= TOLERANCE).all(axis=1).sum())
        return 2 * unmoved > min(len(here.ids), len(there.ids))

    def closed_names(self) -> str:
        pairs = sorted(pair for pair in self.closed if pair <= pair[::-1] or pair[::-1] not in self.closed)
        return listed([f"{a} {'-' if (b, a) in self.closed else '->'} {b}" for a, b in pairs])

    def allows_route(self, old: LaneMap, route: Route, speed: float) -> bool:
        """Tell whether a route that was planned on the `old` lane map may be driven on this one."""
        was_there = [name in old.roadmap for name in route.vertices]
        for i in np.flatnonzero(was_there):
            name = route.vertices[i]
            if name not in self.roadmap._index or self.frame != old.frame:
                return False
            here = self.roadmap.index(name)
            moved = np.abs(in_space(self.roadmap.positions[[here]]) - in_space(route.positions[[i]])).max() > TOLERANCE
            waits = 0 < i < len(route.vertices) - 1 and route.depart[i] - route.arrive[i] > TOLERANCE
            if moved or (waits and self.roadmap._no_wait[here] and not old.roadmap._no_wait[old.roadmap.index(name)]):
                return False
            if i and was_there[i - 1] and not self._allows_move(old, route, int(i), speed):
                return False
        if self.frame != old.frame or self.roadmap.dimensions != old.roadmap.dimensions:
            return False
        return all(
            set(now.zones) <= set(before.zones) and now.device in (None, before.device)
            for now, before in zip(pieces(self.rules.along(route)), pieces(old.rules.along(route)))
        )

    def _allows_move(self, old: LaneMap, route: Route, i: int, speed: float) -> bool:
        """Tell whether the move to waypoint `i` has a wide enough lane here that is as it was or permits its pace."""
        arcs, old_arcs = (lane_map.arcs(*route.vertices[i - 1 : i + 1]) for lane_map in (self, old))
        arcs = arcs[fit(arcs, route.radius)]
        old_arcs = old_arcs[fit(old_arcs, route.radius)]
        now, before = (set(rows[list(RESTRICTIONS)].tolist()) for rows in (arcs, old_arcs))
        least, scaled = pace_of(arcs, np.linalg.norm(route.positions[i] - route.positions[i - 1]))
        took = route.arrive[i] - route.depart[i - 1]
        return bool(now) and (before <= now or np.maximum(least, scaled / speed).min() <= took + TOLERANCE)


def fit(arcs: NDArray, radius: float) -> NDArray[np.bool_]:
    """Tell which arcs are wide enough for a robot."""
    return (arcs["max_radius"] == 0) | (arcs["max_radius"] >= radius - FITS)


def adjacency(arcs: NDArray, size: int) -> csr_matrix:
    """Return arcs that are sorted by their starts as a matrix."""
    first = np.searchsorted(arcs["start"], np.arange(size + 1))
    return csr_matrix((np.ones(len(arcs)), np.ascontiguousarray(arcs["end"]), first), shape=(size, size))


class Reach:
    """Tells where robots can get to on a roadmap, each alone."""

    def __init__(self, roadmap: Roadmap) -> None:
        self._roadmap = roadmap
        self._graphs: dict[float, csr_matrix] = {}

    def count(self, start: str, places: Sequence[str], radius: float) -> int:
        """Return how many of the places a robot can visit in their order."""
        for i, (a, b) in enumerate(itertools.pairwise(map(self._roadmap.index, [start, *places]))):
            if b not in self.from_vertex(a, radius):
                return i
        return len(places)

    def from_vertex(self, start: int, radius: float) -> NDArray[np.int32]:
        """Return the numbers of the vertices that a robot can get to, those that take the fewest moves first."""
        if radius not in self._graphs:
            arcs = self._roadmap._arcs
            self._graphs[radius] = adjacency(arcs[fit(arcs, radius)], len(self._roadmap.ids))
        return breadth_first_order(self._graphs[radius], start, return_predecessors=False)
