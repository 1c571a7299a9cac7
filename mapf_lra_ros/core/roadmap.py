"""A directed roadmap in two or three dimensions, kept as arrays so that large ones stay cheap."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, positive, suggestion

MAX_COORDINATE = 1e8  # metres; beyond it a float cannot hold a position to the validator's tolerance
FITS = 1e-10  # metres by which a radius may exceed `max_radius`, since both may be the result of arithmetic

# One row for each edge or arc. `start` and `end` index the vertices; a zero restriction means none.
EDGE_ROW = np.dtype(
    [
        ("start", np.int32),
        ("end", np.int32),
        ("one_way", np.bool_),
        ("speed_limit", np.float64),
        ("speed_fraction", np.float64),
        ("duration", np.float64),
        ("max_radius", np.float64),
    ],
    align=True,
)
RESTRICTIONS = ("speed_limit", "speed_fraction", "duration", "max_radius")


@dataclass(frozen=True, slots=True)
class Vertex:
    """A place, in metres. Agents pass a `no_wait` vertex without stopping. `aliases` are other names for it."""

    id: str
    position: tuple[float, ...]
    no_wait: bool = False
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Edge:
    """A straight lane, two-way unless `one_way`.

    `speed_limit` is in m/s and `speed_fraction` is a share of the agent's own speed. `duration`, in seconds, is the
    same for every agent and overrides both. An agent whose radius is above `max_radius` metres may not use the edge.
    """

    start: str
    end: str
    one_way: bool = False
    speed_limit: float | None = None
    speed_fraction: float | None = None
    duration: float | None = None
    max_radius: float | None = None


class Roadmap:
    """Vertices and edges. It never changes once made, so what is derived from it can be cached."""

    def __init__(self, vertices: Iterable[Vertex], edges: Iterable[Edge]) -> None:
        given = list(vertices)
        sizes = {len(vertex.position) for vertex in given}
        if not sizes <= {2, 3}:
            odd = next(vertex for vertex in given if len(vertex.position) not in (2, 3))
            raise InputError(f"vertex {odd.id!r} needs 2 or 3 coordinates, not {len(odd.position)}")
        width = max(sizes, default=2)
        aliases: dict[str, str] = {}
        for vertex in given:
            for alias in vertex.aliases:
                if aliases.setdefault(alias, str(vertex.id)) != str(vertex.id):
                    raise InputError(f"{alias!r} names both vertex {aliases[alias]!r} and vertex {vertex.id!r}")
        self._set_vertices(
            [str(vertex.id) for vertex in given],
            [(*vertex.position, 0.0)[:width] for vertex in given],
            [vertex.no_wait for vertex in given],
            aliases,
        )
        self._set_edges(np.array([self._row(edge) for edge in edges], dtype=EDGE_ROW))

    @classmethod
    def _from_arrays(
        cls,
        ids: Sequence[str],
        positions: ArrayLike,
        edge_rows: NDArray[Any],
        no_wait: ArrayLike | None = None,
        aliases: Mapping[str, str] | None = None,
    ) -> Roadmap:
        """Build a roadmap with no object for each vertex and edge. `edge_rows` has the type `EDGE_ROW`."""
        roadmap = cls.__new__(cls)
        roadmap._set_vertices(ids, positions, np.zeros(len(ids)) if no_wait is None else no_wait, aliases or {})
        roadmap._set_edges(edge_rows)
        return roadmap

    def _set_vertices(
        self, ids: Sequence[str], positions: ArrayLike, no_wait: ArrayLike, aliases: Mapping[str, str]
    ) -> None:
        if not len(ids):
            raise InputError("the roadmap is empty: it has no vertices")
        self.ids: tuple[str, ...] = tuple(ids)
        self._index = {name: i for i, name in enumerate(self.ids)}
        if len(self._index) < len(self.ids):
            repeated = next(name for i, name in enumerate(self.ids) if self._index[name] != i)
            raise InputError(f"the vertex id {repeated!r} is repeated")
        try:
            self.positions: NDArray[np.float64] = np.array(positions, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"a vertex position is not a list of numbers: {error}") from None
        for i in np.flatnonzero(~(np.abs(self.positions) <= MAX_COORDINATE).all(axis=1))[:1]:
            raise InputError(
                f"vertex {self.ids[i]!r} is at {self.positions[i].tolist()}: "
                f"coordinates must be finite numbers within {MAX_COORDINATE:g} m of the origin"
            )
        self.positions.flags.writeable = False
        self._no_wait: NDArray[np.bool_] = np.array(no_wait, dtype=np.bool_)
        self._aliases = dict(aliases)
        for alias, name in self._aliases.items():
            if alias != name and alias in self._index:
                raise InputError(f"{alias!r} is the id of one vertex and an alias of vertex {name!r}")

    def _row(self, edge: Edge) -> tuple[Any, ...]:
        try:
            limits = [getattr(edge, name) for name in RESTRICTIONS]
            checked = [0.0 if value is None else positive(value, name) for name, value in zip(RESTRICTIONS, limits)]
            return self.index(edge.start), self.index(edge.end), edge.one_way, *checked
        except InputError as error:
            raise InputError(f"edge {edge.start} -> {edge.end}: {error}") from None

    def _set_edges(self, rows: NDArray[Any]) -> None:
        for name in RESTRICTIONS:
            most = 1.0 if name == "speed_fraction" else np.finfo(float).max
            for row in rows[~((rows[name] >= 0) & (rows[name] <= most))][:1]:
                wanted = "above 0 and at most 1" if name == "speed_fraction" else "a positive number"
                ends = f"{self.ids[row['start']]} -> {self.ids[row['end']]}"
                raise InputError(f"edge {ends}: {name} must be {wanted}, not {row[name]}")
        self._edge_rows = rows
        back = rows[~rows["one_way"]]
        back["start"], back["end"] = back["end"].copy(), back["start"].copy()
        arcs = np.concatenate([rows, back], dtype=EDGE_ROW)
        # Every edge once for each direction in which it may be driven, sorted by start and then by end.
        self._arcs: NDArray[Any] = arcs[np.argsort(self._arc_key(arcs["start"], arcs["end"]), kind="stable")]
        self._arcs["one_way"] = True
        self._arc_keys = self._arc_key(self._arcs["start"], self._arcs["end"])

    def _arc_key(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.int64]:
        return np.asarray(start, dtype=np.int64) * len(self.ids) + np.asarray(end, dtype=np.int64)

    def _arcs_between(self, start: ArrayLike, end: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return, for each pair of vertex indices, the half-open range of rows in `_arcs` that join them."""
        key = self._arc_key(start, end)
        return np.searchsorted(self._arc_keys, key, "left"), np.searchsorted(self._arc_keys, key, "right")

    @property
    def dimensions(self) -> int:
        """2 or 3."""
        return int(self.positions.shape[1])

    @cached_property
    def _names(self) -> NDArray[np.object_]:
        """The ids, to be indexed by many numbers at once."""
        return np.array(self.ids, dtype=object)

    @cached_property
    def vertices(self) -> tuple[Vertex, ...]:
        """The vertices, in the order given."""
        aliases: dict[str, tuple[str, ...]] = {}
        for alias, name in self._aliases.items():
            aliases[name] = (*aliases.get(name, ()), alias)
        rows = zip(self.ids, self.positions.tolist(), self._no_wait.tolist())
        return tuple(Vertex(name, tuple(at), no_wait, aliases.get(name, ())) for name, at, no_wait in rows)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The edges, in the order given."""
        return tuple(
            Edge(self.ids[start], self.ids[end], one_way, *(limit or None for limit in limits))
            for start, end, one_way, *limits in self._edge_rows.tolist()
        )

    def __contains__(self, name: object) -> bool:
        return str(name) in self._index or str(name) in self._aliases

    def __repr__(self) -> str:
        return f"<Roadmap of {len(self.ids)} vertices and {len(self._arcs)} arcs>"

    def index(self, name: str) -> int:
        """Return the place in `ids` and `positions` of the vertex with this id or alias."""
        name = str(name)
        found = self._index.get(self._aliases.get(name, name))
        if found is None:
            raise InputError(f"unknown vertex {name!r}{suggestion(name, [*self._aliases, *self.ids])}")
        return found

    def nearest(self, position: Sequence[float]) -> tuple[str, float]:
        """Return the id of the vertex nearest to `position`, and its distance in metres."""
        point = np.array((*position, 0.0)[: self.dimensions], dtype=np.float64)
        distances = np.linalg.norm(self.positions - point, axis=1)
        best = int(distances.argmin())
        return self.ids[best], float(distances[best])


def pace_of(arcs: NDArray[Any], length: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return `least` and `scaled` for arcs of a length. An agent takes max(least, scaled / its speed) seconds."""
    fixed = arcs["duration"] > 0
    limited = length / np.where(arcs["speed_limit"] > 0, arcs["speed_limit"], np.inf)
    scaled = length / np.where(arcs["speed_fraction"] > 0, arcs["speed_fraction"], 1.0)
    return np.where(fixed, arcs["duration"], limited), np.where(fixed, 0.0, scaled)


def in_space(positions: ArrayLike) -> NDArray[np.float64]:
    """Return rows of two or three coordinates as rows of three."""
    given = np.asarray(positions, dtype=np.float64)
    points = np.zeros((len(given), 3))
    points[:, : given.shape[1]] = given
    return points
