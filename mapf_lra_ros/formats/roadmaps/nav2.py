"""Nav2 route graphs in GeoJSON. As in Nav2, an edge is straight, whatever line the file draws for it."""

from __future__ import annotations

import re

from ...core.errors import listed
from ...core.roadmap import Roadmap
from ..parsing.fields import Field
from ..parsing.source import shown
from .builder import Builder


def read_nav2(document: Field) -> tuple[Roadmap, str | None]:
    """Return the roadmap, and the frame that its vertices name."""
    builder = Builder(document.source)
    frames: dict[str, Field] = {}
    edges = []
    for feature in document["features"].items():
        properties, geometry = feature["properties"], feature.get("geometry")
        kind = geometry["type"].text().lower() if geometry else ""
        if "startid" in properties.mapping() or "endid" in properties.value or kind.endswith("linestring"):
            edges.append(properties)
        elif geometry and kind == "point":
            name = _id(properties["id"])
            position = geometry["coordinates"].position(f"vertex {name}")
            if len(position) == 3 and position[2]:
                builder.source.repair("ignored the height of vertices, as Nav2 does", name)
            builder.vertex(feature, name, position[:2])
            _note_operations(builder, properties, f"vertex {name}")
            if frame := properties.get("frame"):
                frames.setdefault(frame.text(), frame)
        else:
            builder.source.repair("skipped features that are neither a vertex nor an edge", kind or "no geometry")
    if len(frames) > 1:
        list(frames.values())[1].fail(f"the vertices are in the frames {listed(list(frames))}; put them all in one")
    for properties in edges:
        start, end = properties["startid"], properties["endid"]
        first, last = builder.find(start, _id(start)), builder.find(end, _id(end))
        name = f"edge {builder.ids[first]} -> {builder.ids[last]}"
        builder.edge(properties, first, last, True, *_speed_limits(builder, properties, name))
        _note_operations(builder, properties, name)
    return builder.finish(), next(iter(frames), None)


def _id(field: Field) -> str:
    """Return an id, without the decimals that GIS programs add to whole numbers."""
    name = field.text()
    return name.partition(".")[0] if "." in name and re.fullmatch(r"-?\d+\.0+", name) else name


def _speed_limits(builder: Builder, properties: Field, name: str) -> tuple[float, float]:
    """Return the limit in m/s and the share of the robot's speed. Zero is no limit, in Nav2 as here."""
    metadata = properties.get("metadata")
    absolute, percentage = (
        (metadata and metadata.get(key)) or properties.get(key) for key in ("abs_speed_limit", "speed_limit")
    )
    percent = percentage.not_negative() if percentage else 0.0
    if percentage and 0 < percent <= 1:
        builder.source.repair(
            "speed_limit is a percentage, and is kept as one though 1 or less is a crawl; abs_speed_limit is in m/s",
            f"{shown(percentage.value)} on {name}",
        )
    if percent > 100:
        builder.source.repair("read a speed_limit above 100 percent as full speed", name)
    return absolute.not_negative() if absolute else 0.0, percent / 100 if percent < 100 else 0.0


def _note_operations(builder: Builder, properties: Field, name: str) -> None:
    if properties.value.get("operations"):
        builder.source.repair("plans leave no time for operations, such as stops and doors", name)
