"""What a roadmap holds, in a few lines."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..core.errors import listed
from ..core.roadmap import RESTRICTIONS, Roadmap

_EXAMPLES = 5


def summary(roadmap: Roadmap, radius: float) -> Iterator[str]:
    """Yield the counts, extent, levels, zones and devices, and the parts that a robot of `radius` metres finds."""
    arcs, count = roadmap._arcs, len(roadmap.ids)
    low, high = roadmap._arcs_between(arcs["end"], arcs["start"])
    paced = np.any([arcs[name] > 0 for name in RESTRICTIONS if name not in ("max_radius", "delay")], axis=0)
    closed = (arcs["max_radius"] > 0) & (arcs["max_radius"] < radius)
    extras = {
        "one-way": (low == high).sum(),
        "with a speed limit or duration": paced.sum(),
        "with a delay": (arcs["delay"] > 0).sum(),
        "with a max_radius": (arcs["max_radius"] > 0).sum(),
        f"closed to a radius of {radius:g} m": closed.sum(),
    }
    details = ", ".join(f"{number} {what}" for what, number in extras.items() if number)
    no_wait = f" ({roadmap._no_wait.sum()} no-wait)" if roadmap._no_wait.any() else ""
    yield f"{_vertices(count)}{no_wait}, {len(arcs)} arc{'s' * (len(arcs) != 1)}{f' ({details})' if details else ''}"
    bounds = zip("xyz", roadmap.positions.min(axis=0), roadmap.positions.max(axis=0))
    yield "extent: " + ", ".join(f"{axis} {least:.2f} to {most:.2f} m" for axis, least, most in bounds)
    yield from _building(roadmap)
    usable = arcs[~closed]
    matrix = coo_matrix((np.ones(len(usable)), (usable["start"], usable["end"])), (count, count))
    parts, labels = connected_components(matrix, connection="weak")
    yield "connected: 1 part" if parts == 1 else f"not connected: {parts} parts, {_parts(roadmap, labels)}"
    strong_parts, labels = connected_components(matrix, connection="strong")
    if strong_parts > parts:
        yield f"one-way edges leave {strong_parts} parts with no way there and back, {_parts(roadmap, labels)}"
    _, first, inverse = np.unique(roadmap._space + 0.0, axis=0, return_index=True, return_inverse=True)
    twins = first[inverse.ravel()]
    if len(doubles := np.flatnonzero(twins != np.arange(count))):
        examples = [f"{roadmap.ids[twins[i]]} = {roadmap.ids[i]}" for i in doubles[:_EXAMPLES]]
        yield f"vertices that coincide, and are kept apart: {_some(examples, len(doubles))}"


def _building(roadmap: Roadmap) -> Iterator[str]:
    sizes = np.bincount(roadmap._level_of)
    levels = [f"{level or 'none'} ({_vertices(size)})" for level, size in zip(roadmap._levels, sizes)]
    devices = list(dict.fromkeys(label.device for label in roadmap._labels if label.device))
    kinds = {"level": levels * (roadmap._levels != (None,)), "zone": list(roadmap._zones), "device": devices}
    for kind, names in kinds.items():
        if names:
            yield f"{len(names)} {kind}{'s' * (len(names) > 1)}: {_some(names[:_EXAMPLES], len(names))}"


def _parts(roadmap: Roadmap, labels: NDArray[np.int32]) -> str:
    _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:_EXAMPLES]
    examples = [f"{_vertices(sizes[i])} at {roadmap.ids[first[i]]}" for i in largest]
    return "of " + _some(examples, len(sizes))


def _vertices(count: int) -> str:
    return "1 vertex" if count == 1 else f"{count} vertices"


def _some(examples: list[str], total: int) -> str:
    return listed(examples + [f"{total - len(examples)} more"] * (total > len(examples)))
