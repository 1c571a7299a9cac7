"""What there is to show of a roadmap's zones, doors and lifts, by the numbers of its vertices. Nothing here draws."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.roadmap import Roadmap


class Zone(NamedTuple):
    """`pieces` are the zone's lanes as pairs of vertices, and each of its vertices paired with itself."""

    name: str
    pieces: NDArray[np.intp]


class Tag(NamedTuple):
    """A name that belongs midway between two vertices, on a `side` that is clear of their lanes."""

    name: str
    start: int
    end: int
    side: Literal["above", "below", "right"]


class Fittings:
    """`doors` are the lanes with a device or a delay, and `landings` the vertices with an edge to another level.

    `tags` name each zone and each device once on each level that it is on.
    """

    def __init__(self, roadmap: Roadmap) -> None:
        level, arcs, labels = roadmap._level_of, roadmap._arcs, roadmap._labels
        joining = level[arcs["start"]] != level[arcs["end"]] if roadmap._levels[1:] else np.zeros(len(arcs), bool)
        self.landings = np.unique([arcs["start"][joining], arcs["end"][joining]])
        pieces: dict[str, dict[tuple[int, int], None]] = {}
        doors: dict[tuple[int, int], None] = {}
        tags: dict[tuple[str, int], Tag] = {}

        def tag(name: str | None, start: int, end: int) -> None:
            if name and (key := (name, int(level[start]))) not in tags:
                tags[key] = Tag(name, start, end, _clear_side(roadmap, start, end))

        is_zoned = np.array([bool(label.zones) for label in labels])
        for vertex in np.flatnonzero(is_zoned[roadmap._vertex_labels]).tolist():
            for zone in labels[roadmap._vertex_labels[vertex]].zones:
                pieces.setdefault(zone, {})[vertex, vertex] = None
                tag(zone, vertex, vertex)
        marked = (arcs["label"] > 0) | (arcs["delay"] > 0)
        for start, end, delay, number in arcs[marked][["start", "end", "delay", "label"]].tolist():
            zones, _, device = labels[number]
            lanes = [(min(start, end), max(start, end))] if level[start] == level[end] else [(start, start), (end, end)]
            for lane in lanes:
                for zone in zones:
                    pieces.setdefault(zone, {})[lane] = None
                for name in (*zones, device):
                    tag(name, *lane)
            if (device or delay) and level[start] == level[end]:
                doors[lanes[0]] = None
        self.zones = [Zone(name, np.array(list(lanes))) for name, lanes in pieces.items()]
        self.doors = np.array(list(doors), dtype=np.intp).reshape(-1, 2)
        self.tags = list(tags.values())


def _clear_side(roadmap: Roadmap, start: int, end: int) -> Literal["above", "below", "right"]:
    first, last = np.searchsorted(roadmap._arc_keys, roadmap._arc_key([start, start + 1], 0))
    others = roadmap._arcs["end"][first:last] if start == end else [end]
    right, up = (roadmap.positions[others, :2] - roadmap.positions[start, :2]).T
    is_steep = abs(up) > abs(right)
    goes_up, goes_down = (is_steep & (up > 0)).any(), (is_steep & (up < 0)).any()
    if (goes_up and goes_down) or (start != end and is_steep.any()):
        return "right"
    return "above" if goes_down else "below"
