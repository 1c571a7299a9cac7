"""Nav2 route graphs in GeoJSON. As in Nav2, an edge is straight, whatever line the file draws for it."""

from __future__ import annotations

import re
from collections import Counter

from ...core.errors import listed
from ...core.roadmap import Roadmap
from ..parsing.fields import FLAGS, Field
from ..parsing.text_file import shown, to_number
from .builder import RoadmapBuilder

DEFAULT_FRAME = "map"  # of a vertex that names none, in Nav2

# Keys of a feature's metadata or properties by which Nav2 prefers one route to another.
_SCORES = ("penalty", "class", "abs_time_taken")
_PLAIN = frozenset(("id", "startid", "endid", "frame"))  # most features have no more, and need no closer look
_NOT_SCORED = "plans minimise time, and do not follow what steers Nav2's router"


def read_nav2(document: Field) -> tuple[Roadmap, str | None]:
    """Return the roadmap, and the frame that its vertices name."""
    builder = RoadmapBuilder(document.file)
    vertices, edges = [], []
    for feature in document["features"].items():
        properties, geometry = feature["properties"], feature.get("geometry")
        kind = geometry["type"].text().lower() if geometry else ""
        if "startid" in properties.mapping() or "endid" in properties.value or kind.endswith("linestring"):
            edges.append(properties)
        elif geometry and kind == "point":
            vertices.append(feature)
        else:
            builder.file.repair("skipped features that are neither a vertex nor an edge", kind or "no geometry")
    frame = _main_frame(vertices)
    elsewhere = _add_vertices(builder, vertices, frame or DEFAULT_FRAME)
    for properties in edges:
        start, end = properties["startid"], properties["endid"]
        start_id, end_id = _id(start), _id(end)
        if start_id in elsewhere or end_id in elsewhere:
            continue
        first, last = builder.find(start, start_id), builder.find(end, end_id)
        if _PLAIN.issuperset(properties.value):
            builder.edge(properties, first, last)
            continue
        name = f"edge {builder.ids[first]} -> {builder.ids[last]}"
        if metadata := properties.get("metadata"):
            metadata.mapping()  # anything else may hide a speed limit
        builder.edge(properties, first, last, True, *_speed_limits(builder, properties, name))
        _note_what_is_not_kept(builder, properties, name)
        if (field := _setting(properties, "bidirectional")) and FLAGS.get(str(field.value).lower()):
            builder.file.repair("as in Nav2, an edge marked bidirectional is one-way; add one for the way back", name)
    _add_names(builder, [vertex["properties"] for vertex in vertices])
    return builder.finish(), frame


def _setting(properties: Field, key: str) -> Field | None:
    """Return a key of the metadata, or else of the properties, where GIS programs put it."""
    metadata = properties.value.get("metadata")
    field = properties["metadata"].get(key) if type(metadata) is dict and key in metadata else None
    field = field or properties.get(key)
    return field if field and field.value != "" else None


def _frame(vertex: Field) -> str | None:
    field = vertex["properties"].get("frame")
    return field.text().lstrip("/") if field and field.value != "" else None


def _main_frame(vertices: list[Field]) -> str | None:
    """Return the frame that most vertices are in, or None if they name none. Those that name none are in it too."""
    counts = Counter(map(_frame, vertices))
    unnamed, most = counts.pop(None, 0), max(counts.values(), default=0)
    leading = [str(frame) for frame, count in counts.items() if count == most]
    if DEFAULT_FRAME in counts and counts[DEFAULT_FRAME] + unnamed >= most:
        return DEFAULT_FRAME
    if unnamed > most or not leading:
        return None
    if leading[1:]:
        field = next(vertex for vertex in vertices if _frame(vertex) == leading[1])["properties"]["frame"]
        field.fail(f"the vertices are in the frames {listed(leading)}, as many in each; put them all in one")
    return leading[0]


def _add_vertices(builder: RoadmapBuilder, vertices: list[Field], frame: str) -> set[str]:
    """Add the vertices that are in the frame, and return the ids of the others."""
    elsewhere = set()
    for vertex in vertices:
        properties = vertex["properties"]
        name = _id(properties["id"])
        if (own := _frame(vertex)) not in (None, frame):
            what = f"left out vertices that are not in the frame {frame}, and their edges: the file has no transform"
            builder.file.repair(what, f"{name} in {own}")
            elsewhere.add(name)
            continue
        position = vertex["geometry"]["coordinates"].position(f"vertex {name}")
        if len(position) == 3 and position[2]:
            builder.file.repair("ignored the height of vertices, as Nav2 does", name)
        builder.vertex(vertex, name, position[:2])
        if _PLAIN.issuperset(properties.value):
            continue
        _note_what_is_not_kept(builder, properties, f"vertex {name}")
        if (metadata := properties.get("metadata")) and metadata.value and not metadata.keys:
            builder.file.repair("ignored metadata of vertices that is not a mapping", name)
        if any(_setting(properties, key) for key in ("speed_limit", "abs_speed_limit")):
            builder.file.repair("ignored speed limits on vertices, as Nav2 does; put them on the edges", name)
    return {name for name in elsewhere if name not in builder}


def _add_names(builder: RoadmapBuilder, vertices: list[Field]) -> None:
    named = [
        (field, field.text(), builder.find(field, _id(properties["id"])))
        for properties in vertices
        if (field := _setting(properties, "name")) and isinstance(field.value, str) and _id(properties["id"]) in builder
    ]
    for name in builder.display_names(named):
        builder.file.repair("ignored names that several vertices share, or that are another's id; use the id", name)


def _id(field: Field) -> str:
    """Return an id, without the decimals that GIS programs add to whole numbers."""
    name = field.text()
    return name.partition(".")[0] if "." in name and re.fullmatch(r"-?\d+\.0+", name) else name


def _speed_limits(builder: RoadmapBuilder, properties: Field, name: str) -> tuple[float, float]:
    """Return the limit in m/s and the share of the robot's speed. Zero is no limit, in Nav2 as here."""
    absolute, percentage = _setting(properties, "abs_speed_limit"), _setting(properties, "speed_limit")
    percent = percentage.not_negative() if percentage else 0.0
    if percentage and 0 < percent <= 1:
        builder.file.repair(
            "speed_limit is a percentage, and is kept as one though 1 or less is a crawl; abs_speed_limit is in m/s",
            f"{shown(percentage.value)} on {name}",
        )
    if percent > 100:
        builder.file.repair("read a speed_limit above 100 percent as full speed", name)
    return absolute.not_negative() if absolute else 0.0, percent / 100 if percent < 100 else 0.0


def _note_what_is_not_kept(builder: RoadmapBuilder, properties: Field, name: str) -> None:
    if properties.value.get("operations"):
        builder.file.repair("plans leave no time for operations, such as stops and doors", name)
    for key in _SCORES:
        if (field := _setting(properties, key)) and to_number(str(field.value)) != 0:
            builder.file.repair(f"{key} is not kept: {_NOT_SCORED}", name)
    if properties.get("cost") and FLAGS.get(str(properties.value.get("overridable")).lower()) is False:
        builder.file.repair(f"a cost that is not overridable is not kept: {_NOT_SCORED}", name)
