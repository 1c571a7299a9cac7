"""The project's own form of a roadmap, `{vertices, edges}`."""

from __future__ import annotations

from typing import Any

from ...core.roadmap import RESTRICTIONS, Roadmap
from ..parsing import limits
from ..parsing.fields import Field
from ..parsing.limits import check_count
from .builder import RoadmapBuilder

_VERTEX_KEYS = ("position", "no_wait", "aliases")
_EDGE_KEYS = ("start", "end", "one_way", *RESTRICTIONS)


def read_native(roadmap: Field) -> Roadmap:
    roadmap.mapping(("vertices", "edges", "description"))
    builder, vertices = RoadmapBuilder(roadmap.file), roadmap["vertices"]
    if vertices.is_null:
        vertices.fail("the roadmap is empty: it has no vertices")
    check_count(vertices, len(vertices.mapping()), limits.VERTICES, "vertices")
    aliases = []
    for name, vertex in vertices.entries():
        Field(name, vertices, name).text("a vertex id")
        if type(vertex.value) is dict:
            vertex.mapping(_VERTEX_KEYS)
            no_wait, position = vertex.get("no_wait"), vertex["position"].position(f"vertex {name}")
            index = builder.vertex(vertex, name, position, no_wait is not None and no_wait.flag())
            aliases += [(alias, index) for alias in vertex.each("aliases")]
        else:
            builder.vertex(vertex, name, vertex.position(f"vertex {name}"))
    for alias, index in aliases:
        builder.alias(alias, alias.text(), index)
    for edge in roadmap.each("edges"):
        one_way, restrictions = None, {}
        if type(edge.value) is dict:
            given = edge.mapping(_EDGE_KEYS)
            start, end, one_way = edge["start"], edge["end"], edge.get("one_way")
            restrictions = {key: field.positive() for key in RESTRICTIONS if key in given and (field := edge.get(key))}
        else:
            start, end = edge.row(2, 2, "[start, end], or a mapping with the keys start and end")
        first, last = builder.find(start, start.text("an edge's start")), builder.find(end, end.text("an edge's end"))
        builder.edge(edge, first, last, one_way is not None and one_way.flag(), **restrictions)
    return builder.finish()


def native_form(roadmap: Roadmap) -> dict[str, Any]:
    """Return what `read_native` reads, in the short forms where they say it all."""
    vertices: dict[str, Any] = {}
    for vertex in roadmap.vertices:
        extras = {"no_wait": vertex.no_wait, "aliases": list(vertex.aliases)}
        extras = {key: value for key, value in extras.items() if value}
        vertices[vertex.id] = {"position": list(vertex.position), **extras} if extras else list(vertex.position)
    edges: list[Any] = []
    for first, last, *values in roadmap._edge_rows.tolist():
        start, end = roadmap.ids[first], roadmap.ids[last]
        extras = {key: value for key, value in zip(_EDGE_KEYS[2:], values) if value}
        edges.append({"start": start, "end": end, **extras} if extras else [start, end])
    return {"vertices": vertices, "edges": edges}
