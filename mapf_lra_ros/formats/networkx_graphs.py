"""Roadmaps from and to networkx graphs, and through them to GraphML."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

import networkx as nx

from ..core.errors import InputError, finite, listed
from ..core.roadmap import RESTRICTIONS, Edge, Roadmap, Vertex
from .parsing.repairs import warn
from .roadmaps.graphml import POSITION_KEYS, UNKNOWN_ATTRIBUTES, unknown_attributes
from .roadmaps.native import edge_extras, vertex_extras


def from_networkx(graph: nx.Graph) -> Roadmap:
    """Return the roadmap of a graph of any networkx class. A directed graph's edges are one-way.

    A node's id is `str(node)`. It needs `pos`, or `x` and `y`, in metres, and may have the other fields of a
    `Vertex`. An edge may have the restrictions, `zones` and `device` of an `Edge`; its `weight` is ignored.
    """
    if not isinstance(graph, nx.Graph):
        raise InputError(f"a networkx graph is needed, not a {type(graph).__name__}")
    vertices = [
        Vertex(
            str(node),
            _position(node, data),
            bool(data.get("no_wait")),
            _names(data, "aliases"),
            _names(data, "zones"),
            _name(data, "level"),
        )
        for node, data in graph.nodes(data=True)
    ]
    edges = []
    for start, end, data in graph.edges(data=True):
        if data.get("one_way") and not graph.is_directed():
            raise InputError(f"edge {start} -> {end} is one_way, but an undirected graph keeps no direction")
        restrictions = {key: data[key] for key in RESTRICTIONS if data.get(key)}
        zones, device = _names(data, "zones"), _name(data, "device")
        edges.append(Edge(str(start), str(end), graph.is_directed(), **restrictions, zones=zones, device=device))
    attributes = dict.fromkeys(key for *_, data in (*graph.nodes(data=True), *graph.edges(data=True)) for key in data)
    if unknown := unknown_attributes(attributes):
        warn(f"{UNKNOWN_ATTRIBUTES} ({listed(unknown)})")
    return Roadmap(vertices, edges)


def _position(node: object, data: Mapping[str, Any]) -> tuple[float, ...]:
    given = next((data[key] for key in POSITION_KEYS if key in data), None)
    if given is None and "x" in data and "y" in data:
        given = [data[axis] for axis in "xyz" if axis in data]
    if given is None:
        raise InputError(f"node {node!r} has no position; give it the attribute pos, or x and y")
    try:
        numbers = [float(number) for number in (given.split(",") if isinstance(given, str) else given)]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the position of node {node!r} must be 2 or 3 numbers, not {given!r}") from None
    return tuple(finite(number, f"a coordinate of node {node!r}") for number in numbers)


def _name(data: Mapping[str, Any], key: str) -> str | None:
    return None if data.get(key) is None else str(data[key]) or None


def _names(data: Mapping[str, Any], key: str) -> tuple[str, ...]:
    given = data.get(key)
    try:
        if isinstance(given, str):  # a list is JSON text in a graph that networkx read from GraphML
            given = json.loads(given) if given.startswith("[") else given and [given]
        return tuple(map(str, given or ()))
    except (TypeError, ValueError):
        raise InputError(f"{key} must be a list of names, not {given!r}") from None


def to_networkx(roadmap: Roadmap) -> nx.DiGraph:
    """Return a directed graph with the attributes that `from_networkx` reads, and each edge's `length` in metres.

    A two-way edge becomes two. If the roadmap has parallel edges, the graph is a `MultiDiGraph`.
    """
    keys, arcs = roadmap._arc_keys, roadmap._arcs
    graph = nx.MultiDiGraph() if (keys[1:] == keys[:-1]).any() else nx.DiGraph()
    for vertex in roadmap.vertices:
        extras = vertex_extras(vertex)
        graph.add_node(vertex.id, pos=vertex.position, **_with_tuples(extras))
    lengths = ((roadmap.positions[arcs["start"]] - roadmap.positions[arcs["end"]]) ** 2).sum(axis=1) ** 0.5
    for row, length in zip(arcs.tolist(), lengths.tolist()):
        extras = edge_extras(roadmap, row)
        graph.add_edge(roadmap.ids[row[0]], roadmap.ids[row[1]], length=length, **_with_tuples(extras))
    return graph


def _with_tuples(extras: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in extras.items()}


def graphml_text(roadmap: Roadmap) -> str:
    texts = {"vertex id": roadmap.ids, "level": roadmap._levels, "device": [label.device for label in roadmap._labels]}
    for what, names in texts.items():
        for name in filter(None, names):
            if re.search("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", name):
                raise InputError(f"GraphML cannot hold the control character in the {what} {name!r}")
    graph = to_networkx(roadmap)
    for _, data in graph.nodes(data=True):
        data.update(zip("xyz", data.pop("pos")))
    for *_, data in (*graph.nodes(data=True), *graph.edges(data=True)):
        data.update({key: json.dumps(data[key]) for key in ("aliases", "zones") if key in data})
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *nx.generate_graphml(graph), ""])
