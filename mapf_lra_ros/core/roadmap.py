"""A directed roadmap in two or three dimensions, kept as arrays so that large ones stay cheap."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, not_negative, positive, suggestion
from .labels import BLANK, MOST_LEVELS, MOST_ZONE_SETS, MOST_ZONES, Label, Labels

MAX_COORDINATE = 1e8  # metres; beyond it a float cannot hold a position to the validator's tolerance
FITS = 1e-10  # metres by which a radius may exceed `max_radius`, since both may be the result of arithmetic
STOREY = 1e4  # metres put between two levels, so that the geometry keeps their agents apart

# One row for each edge or arc. `start` and `end` index the vertices, `label` the labels. A zero restriction is none.
EDGE_ROW = np.dtype(
    [
        ("start", np.int32),
        ("end", np.int32),
        ("one_way", np.bool_),
        ("speed_limit", np.float64),
        ("speed_fraction", np.float64),
        ("duration", np.float64),
        ("max_radius", np.float64),
        ("delay", np.float64),
        ("label", np.int32),
    ],
    align=True,
)
RESTRICTIONS = ("speed_limit", "speed_fraction", "duration", "max_radius", "delay")


@dataclass(frozen=True, slots=True)
class Vertex:
    """A place, in metres. Agents pass a `no_wait` vertex without stopping. `aliases` are other names for it.

    One agent at a time may be on the vertices and edges of each of its `zones`. Agents on different levels never meet.
    """

    id: str
    position: tuple[float, ...]
    no_wait: bool = False
    aliases: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    level: str | None = None


@dataclass(frozen=True, slots=True)
class Edge:
    """A straight lane, two-way unless `one_way`.

    `speed_limit` is in m/s and `speed_fraction` is a share of the agent's own speed. `duration`, in seconds, is the
    same for every agent and overrides both. An agent whose radius is above `max_radius` metres may not use the edge.
    An agent stands for `delay` seconds before it enters, after its turn. `zones` are as for a vertex. `device` names
    the door or lift that the follower asks for it; planning ignores that.
    """

    start: str
    end: str
    one_way: bool = False
    speed_limit: float | None = None
    speed_fraction: float | None = None
    duration: float | None = None
    max_radius: float | None = None
    delay: float | None = None
    zones: tuple[str, ...] = ()
    device: str | None = None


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
        labels = Labels()
        self._set_vertices(
            [str(vertex.id) for vertex in given],
            [(*vertex.position, 0.0)[:width] for vertex in given],
            [vertex.no_wait for vertex in given],
            aliases,
        )
        rows = np.array([_row(edge, self.index, labels) for edge in edges], dtype=EDGE_ROW)
        numbers = [_label_of(vertex, labels) for vertex in given]
        self._set_labels(labels.all, numbers)
        self._set_edges(rows)

    @classmethod
    def _from_arrays(
        cls,
        ids: Sequence[str],
        positions: ArrayLike,
        edge_rows: NDArray[Any],
        no_wait: ArrayLike | None = None,
        aliases: Mapping[str, str] | None = None,
        labels: Sequence[Label] = (BLANK,),
        vertex_labels: ArrayLike | None = None,
    ) -> Roadmap:
        """Build a roadmap with no object for each vertex and edge. `edge_rows` has the type `EDGE_ROW`."""
        roadmap = cls.__new__(cls)
        roadmap._set_vertices(ids, positions, np.zeros(len(ids)) if no_wait is None else no_wait, aliases or {})
        roadmap._set_labels(labels, np.zeros(len(ids)) if vertex_labels is None else vertex_labels)
        roadmap._set_edges(edge_rows)
        return roadmap

    def _with_edges(self, rows: NDArray[Any]) -> Roadmap:
        """Return the same vertices with other edges, whose labels are numbered as here."""
        return Roadmap._from_arrays(
            self.ids, self.positions, rows, self._no_wait, self._aliases, self._labels, self._vertex_labels
        )

    def _extended(self, vertices: Sequence[Vertex], edges: Iterable[Edge]) -> Roadmap:
        """Return the roadmap with more vertices, which have no aliases, and more edges."""
        labels, numbers = Labels(self._labels), {vertex.id: len(self.ids) + i for i, vertex in enumerate(vertices)}
        rows = [_row(edge, lambda name: numbers.get(name) or self.index(name), labels) for edge in edges]
        vertex_labels = np.append(self._vertex_labels, [_label_of(vertex, labels) for vertex in vertices])
        return Roadmap._from_arrays(
            (*self.ids, *numbers),
            np.vstack([self.positions, *(vertex.position for vertex in vertices)]),
            np.concatenate([self._edge_rows, np.array(rows, dtype=EDGE_ROW)], dtype=EDGE_ROW),
            np.append(self._no_wait, [vertex.no_wait for vertex in vertices]),
            self._aliases,
            labels.all,
            vertex_labels,
        )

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

    def _set_labels(self, labels: Sequence[Label], vertex_labels: ArrayLike) -> None:
        self._labels, self._vertex_labels = tuple(labels), np.array(vertex_labels, dtype=np.int32)
        self._zones = tuple(dict.fromkeys(zone for label in labels for zone in label.zones))
        used, first = np.unique(self._vertex_labels, return_index=True) if len(labels) > 1 else (np.zeros(1, int),) * 2
        # In the order of their first vertices. Vertices with no level are on one of their own, called None.
        self._levels = tuple(dict.fromkeys(labels[number].level for number in used[np.argsort(first)]))
        for names, most, what in (
            (self._zones, MOST_ZONES, "zones"),
            ({label.zones for label in labels}, MOST_ZONE_SETS, "combinations of zones"),
            (self._levels, MOST_LEVELS, "levels"),
        ):
            if len(names) > most:
                raise InputError(f"the roadmap has {len(names):,} {what}, more than the limit of {most:,}")
        if self._levels != (None,) and self.dimensions == 3:
            raise InputError("on a roadmap with levels, positions have two coordinates, not three")
        number = {level: i for i, level in enumerate(self._levels)}
        self._level_of = np.array([number.get(label.level, 0) for label in labels])[self._vertex_labels]

    def _set_edges(self, rows: NDArray[Any]) -> None:
        for name in RESTRICTIONS:
            most = 1.0 if name == "speed_fraction" else np.finfo(float).max
            for row in rows[~((rows[name] >= 0) & (rows[name] <= most))][:1]:
                wanted = "above 0 and at most 1" if name == "speed_fraction" else "a positive number"
                ends = f"{self.ids[row['start']]} -> {self.ids[row['end']]}"
                raise InputError(f"edge {ends}: {name} must be {wanted}, not {row[name]}")
        if len(self._levels) > 1:
            joining = self._level_of[rows["start"]] != self._level_of[rows["end"]]
            for row in rows[joining & (rows["duration"] == 0)][:1]:
                ends = f"{self.ids[row['start']]} -> {self.ids[row['end']]}"
                raise InputError(f"edge {ends} joins two levels, so it needs a duration")
        self._edge_rows = rows
        back = rows[~rows["one_way"]]
        back["start"], back["end"] = back["end"].copy(), back["start"].copy()
        arcs = np.concatenate([rows, back], dtype=EDGE_ROW)
        # Every edge once for each direction in which it may be driven, sorted by start and then by end.
        self._arcs: NDArray[Any] = arcs[np.argsort(self._arc_key(arcs["start"], arcs["end"]), kind="stable")]
        self._arcs["one_way"] = True
        self._arc_keys = self._arc_key(self._arcs["start"], self._arcs["end"])
        if rows["label"].any() or rows["delay"].any():
            self._unite_parallel_arcs()

    def _unite_parallel_arcs(self) -> None:
        """Give parallel arcs all their zones and their longest delay, since a plan does not say which one is driven."""
        labels, keys = Labels(self._labels), self._arc_keys
        for key in np.unique(keys[1:][keys[1:] == keys[:-1]]):
            arcs = self._arcs[np.searchsorted(keys, key, "left") : np.searchsorted(keys, key, "right")]
            own = [self._labels[number] for number in arcs["label"]]
            device = next((label.device for label in own if label.device), None)
            arcs["label"] = labels.number([zone for label in own for zone in label.zones], device=device)
            arcs["delay"] = arcs["delay"].max()
        self._set_labels(labels.all, self._vertex_labels)

    def _arc_key(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.int64]:
        return np.asarray(start, dtype=np.int64) * len(self.ids) + np.asarray(end, dtype=np.int64)

    def _arcs_between(self, start: ArrayLike, end: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return, for each pair of vertex indices, the half-open range of rows in `_arcs` that join them."""
        key = self._arc_key(start, end)
        return np.searchsorted(self._arc_keys, key, "left"), np.searchsorted(self._arc_keys, key, "right")

    def _labels_along(self, vertices: Sequence[str]) -> tuple[list[Label], list[Label]]:
        """Return the label of each vertex of a route, and of each move.

        A vertex that is not on the roadmap has the level of the next that is, and no zones.
        """
        numbers = np.array([self._index.get(name, -1) for name in vertices])
        on_vertices, level = [], None
        for number in numbers[::-1].tolist():
            on_vertices.append(self._labels[self._vertex_labels[number]] if number >= 0 else Label(level=level))
            level = on_vertices[-1].level
        first, last = self._arcs_between(numbers[:-1], numbers[1:])
        known = (first < last) & (numbers[1:] >= 0)
        return on_vertices[::-1], [self._labels[self._arcs["label"][i] if k else 0] for i, k in zip(first, known)]

    @cached_property
    def _space(self) -> NDArray[np.float64]:
        """The positions with three coordinates each, and with the levels a storey apart."""
        points = in_space(self.positions)
        points[:, 2] += STOREY * self._level_of
        points.flags.writeable = False
        return points

    def _raised(self, positions: ArrayLike, levels: Sequence[str | None]) -> NDArray[np.float64]:
        """Return positions on these levels as points of `_space`."""
        points = in_space(positions)
        if len(self._levels) > 1:
            points[:, 2] += [STOREY * self._levels.index(level) for level in levels]
        return points

    def _space_along(self, vertices: Sequence[str], positions: ArrayLike) -> NDArray[np.float64]:
        """Return a route's positions as points of `_space`."""
        labels = self._labels_along(vertices)[0] if len(self._levels) > 1 else []
        return self._raised(positions, [label.level for label in labels])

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
        labels = map(self._labels.__getitem__, self._vertex_labels.tolist())
        return tuple(
            Vertex(name, tuple(at), no_wait, aliases.get(name, ()), label.zones, label.level)
            for name, at, no_wait, label in zip(self.ids, self.positions.tolist(), self._no_wait.tolist(), labels)
        )

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The edges, in the order given."""
        return tuple(map(self._edge, self._edge_rows.tolist()))

    def _edge(self, row: tuple[Any, ...]) -> Edge:
        """Return a row of `_edge_rows` or `_arcs` as an edge."""
        start, end, one_way, *limits, number = row
        given, (zones, _, device) = dict(zip(RESTRICTIONS, (limit or None for limit in limits))), self._labels[number]
        return Edge(self.ids[start], self.ids[end], one_way, **given, zones=zones, device=device)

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


def _label_of(vertex: Vertex, labels: Labels) -> int:
    try:
        return labels.number(vertex.zones, level=vertex.level)
    except InputError as error:
        raise InputError(f"vertex {vertex.id}: {error}") from None


def _row(edge: Edge, index: Callable[[str], int], labels: Labels) -> tuple[Any, ...]:
    try:
        limits = [
            0.0
            if (value := getattr(edge, name)) is None
            else (not_negative if name == "delay" else positive)(value, name)
            for name in RESTRICTIONS
        ]
        return index(edge.start), index(edge.end), edge.one_way, *limits, labels.number(edge.zones, device=edge.device)
    except InputError as error:
        raise InputError(f"edge {edge.start} -> {edge.end}: {error}") from None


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
