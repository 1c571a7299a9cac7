"""Gather a file's vertices and edges into a Roadmap, refusing a bad one at its place in the file."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.errors import InputError, suggestion
from ...core.labels import Labels
from ...core.roadmap import EDGE_ROW, Roadmap
from ..parsing import limits
from ..parsing.limits import PlaceInFile, check_count
from ..parsing.text_file import TextFile, shown


class RoadmapBuilder:
    """Vertices come before the edges that name them."""

    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.ids: list[str] = []
        self.positions: list[Sequence[float]] = []
        self._no_wait: list[bool] = []
        self._labels, self._vertex_labels = Labels(), array("i")
        self._index: dict[str, int] = {}  # of ids and aliases
        self._aliases: dict[str, str] = {}
        self._edges: list[tuple[int, int, bool, float, float, float, float, float, int]] = []

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def label(
        self, place: PlaceInFile, zones: Sequence[str] = (), level: str | None = None, device: str | None = None
    ) -> int:
        """Return the number by which a vertex or an edge is given these names."""
        try:
            return self._labels.number(zones, level, device)
        except InputError as error:
            place.fail(str(error))

    def vertex(
        self, place: PlaceInFile, name: str, position: Sequence[float], no_wait: bool = False, label: int = 0
    ) -> int:
        if name in self._index:
            place.fail(f"the vertex id {shown(name)} is repeated")
        index = self._index[name] = len(self.ids)
        check_count(place, index + 1, limits.VERTICES, "vertices")
        self.ids.append(name)
        self.positions.append(position)
        self._no_wait.append(no_wait)
        self._vertex_labels.append(label)
        return index

    def alias(self, place: PlaceInFile, name: str, vertex: int) -> None:
        if self._index.setdefault(name, vertex) != vertex:
            both = f"{shown(self.ids[self._index[name]])} and vertex {shown(self.ids[vertex])}"
            place.fail(f"{shown(name)} names both vertex {both}")
        if name != self.ids[vertex]:
            self._aliases[name] = self.ids[vertex]

    def display_names(self, named: Sequence[tuple[PlaceInFile, str, int]]) -> list[str]:
        """Make aliases of names that people gave to vertices. Return those left out, because they could mean two."""
        counts = Counter(name for _, name, _ in named)
        unclear = []
        for place, name, vertex in named:
            if self._index.get(name, vertex) == vertex and counts[name] == 1:
                self.alias(place, name, vertex)
            elif name != self.ids[vertex]:
                unclear.append(name)
        return unclear

    def unused(self, name: str) -> str:
        """Return `name`, with a number added if a vertex has it."""
        while name in self._index:
            name += f".{len(self.ids)}"
        return name

    def find(self, place: PlaceInFile, name: str) -> int:
        index = self._index.get(name)
        if index is None:
            place.fail(f"an edge names the unknown vertex {shown(name)}{suggestion(name, self._index)}")
        return index

    def edge(
        self,
        place: PlaceInFile,
        start: int,
        end: int,
        one_way: bool = True,
        speed_limit: float = 0.0,
        speed_fraction: float = 0.0,
        duration: float = 0.0,
        max_radius: float = 0.0,
        delay: float = 0.0,
        label: int = 0,
    ) -> None:
        if speed_fraction > 1:
            place.fail(f"speed_fraction must be above 0 and at most 1, not {speed_fraction:g}")
        if start == end and not duration:
            self.file.repair("dropped each edge that is a self-loop, from a vertex to itself", self.ids[start])
            return
        self._edges.append((start, end, one_way, speed_limit, speed_fraction, duration, max_radius, delay, label))
        check_count(place, len(self._edges), limits.EDGES, "edges")

    def finish(self) -> Roadmap:
        if not self.ids:
            self.file.fail("the roadmap is empty: it has no vertices")
        positions = self.positions
        if len(set(map(len, positions))) > 1:
            flat = next(name for name, position in zip(self.ids, positions) if len(position) == 2)
            self.file.repair(f"some vertices have a height, so those with none, such as {shown(flat)}, are at z = 0")
            positions = [(*position, 0.0)[:3] for position in positions]
        rows = np.array(self._edges, dtype=EDGE_ROW)
        try:
            return Roadmap._from_arrays(
                self.ids, positions, rows, self._no_wait, self._aliases, self._labels.all, self._vertex_labels
            )
        except InputError as error:
            self.file.fail(str(error))
