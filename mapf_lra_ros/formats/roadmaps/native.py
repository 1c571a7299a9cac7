"""The project's own form of a roadmap, `{vertices, edges}`."""

from __future__ import annotations

from typing import Any

from ...core.roadmap import RESTRICTIONS, Roadmap, Vertex
from ..parsing import limits
from ..parsing.fields import Field
from ..parsing.limits import check_count
from .builder import RoadmapBuilder

_VERTEX_KEYS = ("position", "no_wait", "aliases", "zones", "level")
_EDGE_KEYS = ("start", "end", "one_way", *RESTRICTIONS, "zones", "device")
_LABEL_KEYS = frozenset(("zones", "level", "device"))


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
            index = builder.vertex(
                vertex, name, position, no_wait is not None and no_wait.flag(), _label(builder, vertex)
            )
            aliases += [(alias, index) for alias in vertex.each("aliases")]
        else:
            builder.vertex(vertex, name, vertex.position(f"vertex {name}"))
    for alias, index in aliases:
        builder.alias(alias, alias.text(), index)
    for edge in roadmap.each("edges"):
        one_way, restrictions, label = None, {}, 0
        if type(edge.value) is dict:
            given = edge.mapping(_EDGE_KEYS)
            start, end, one_way = edge["start"], edge["end"], edge.get("one_way")
            for key in RESTRICTIONS:
                if key in given and (field := edge.get(key)):
                    restrictions[key] = field.not_negative() if key == "delay" else field.positive()
            label = _label(builder, edge)
        else:
            start, end = edge.row(2, 2, "[start, end], or a mapping with the keys start and end")
        first, last = builder.find(start, start.text("an edge's start")), builder.find(end, end.text("an edge's end"))
        builder.edge(edge, first, last, one_way is not None and one_way.flag(), label=label, **restrictions)
    return builder.finish()


def _label(builder: RoadmapBuilder, owner: Field) -> int:
    if _LABEL_KEYS.isdisjoint(owner.value):
        return 0
    zones, *others = (owner.get(key) for key in ("zones", "level", "device"))
    listed = [] if zones is None else [zones] if isinstance(zones.value, str) else zones.items()
    return builder.label(
        owner, [zone.text() for zone in listed], *(field.text() if field else None for field in others)
    )


def native_form(roadmap: Roadmap) -> dict[str, Any]:
    """Return what `read_native` reads, in the short forms where they say it all."""
    vertices: dict[str, Any] = {}
    for vertex in roadmap.vertices:
        extras = vertex_extras(vertex)
        vertices[vertex.id] = {"position": list(vertex.position), **extras} if extras else list(vertex.position)
    edges: list[Any] = []
    for row in roadmap._edge_rows.tolist():
        start, end = roadmap.ids[row[0]], roadmap.ids[row[1]]
        extras = ({"one_way": True} if row[2] else {}) | edge_extras(roadmap, row)
        edges.append({"start": start, "end": end, **extras} if extras else [start, end])
    return {"vertices": vertices, "edges": edges}


def vertex_extras(vertex: Vertex) -> dict[str, Any]:
    """Return all that a vertex has beyond its id and position."""
    values = (vertex.no_wait, list(vertex.aliases), list(vertex.zones), vertex.level)
    return {key: value for key, value in zip(_VERTEX_KEYS[1:], values) if value}


def edge_extras(roadmap: Roadmap, row: tuple[Any, ...]) -> dict[str, Any]:
    """Return all that a row of edges or arcs has beyond its ends and direction."""
    label = roadmap._labels[row[-1]]
    return {key: value for key, value in zip(_EDGE_KEYS[3:], (*row[3:-1], list(label.zones), label.device)) if value}
