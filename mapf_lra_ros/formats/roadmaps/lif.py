"""VDMA's Layout Interchange Format. A roadmap is what one vehicle type may use; stations are aliases of nodes."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator

from ...core.errors import suggestion
from ...core.roadmap import Roadmap
from ..parsing.fields import Field
from ..parsing.source import shown
from .builder import Builder
from .choices import Choices, choose
from .nurbs import TOLERANCE, flatten

END_GAP = 0.1  # metres by which a curve may miss its node and still be joined to it

_NODE, _EDGE = "vehicleTypeNodeProperties", "vehicleTypeEdgeProperties"
_NOT_KEPT = ("minHeight", "maxHeight", "maxRotationSpeed")


def read_lif(document: Field, choices: Choices) -> Roadmap:
    source, layouts = document.source, list(document["layouts"].items())
    homes: dict[str, str] = {}  # the level of each node
    kinds: dict[str, None] = {}
    for layout in layouts:
        for node in layout.each("nodes"):
            name = node["nodeId"].text()
            if name in homes:
                node["nodeId"].fail(f"the nodeId {shown(name)} is repeated")
            homes[name] = _level(layout)
            kinds.update((entry["vehicleTypeId"].text(), None) for entry in node.each(_NODE))
    kind = choose(source, "vehicle_type", choices.vehicle_type, list(kinds))
    layouts = [layout for layout in layouts if any(_for(node, _NODE, kind) for node in layout.each("nodes"))]
    layouts = _chosen_layouts(layouts, homes, choices.level)
    _check_load(layouts, kind, choices.load)
    builder = Builder(source)
    for node in _all(layouts, "nodes"):
        if properties := _for(node, _NODE, kind):
            name, at = node["nodeId"].text(), node["nodePosition"]
            builder.vertex(node, name, (at["x"].coordinate(), at["y"].coordinate()))
            _note_actions(builder, properties, f"node {name}")
    _add_stations(builder, layouts, homes)
    for edge in _all(layouts, "edges"):
        if (properties := _for(edge, _EDGE, kind)) and _allows_load(builder, edge, properties, choices.load):
            _add_edge(builder, edge, properties, homes)
    return builder.finish()


def _all(layouts: list[Field], key: str) -> Iterator[Field]:
    return (item for layout in layouts for item in layout.each(key))


def _for(owner: Field, key: str, kind: str) -> Field | None:
    """Return a node's or edge's properties for the vehicle type, or None if the type may not use it."""
    found = [entry for entry in owner.each(key) if entry["vehicleTypeId"].text() == kind]
    if found[1:]:
        found[1].fail(f"the vehicle type {shown(kind)} is repeated in {key}")
    return found[0] if found else None


def _label(owner: Field, key: str) -> str:
    field = owner.get(key)
    return field.text() if field and field.value != "" else ""


def _level(layout: Field) -> str:
    return _label(layout, "layoutLevelId") or _label(layout, "layoutId")


def _chosen_layouts(layouts: list[Field], homes: dict[str, str], level: str | None) -> list[Field]:
    """Return the layouts of one level, or of all if edges join the levels and none is chosen."""
    source, levels = layouts[0].source, list(dict.fromkeys(map(_level, layouts)))
    if level not in levels and (named := [layout for layout in layouts if _label(layout, "layoutId") == level]):
        return named
    if level is None and levels[1:]:
        if not any(_label(layout, "layoutLevelId") for layout in layouts):
            return layouts
        ends = (
            {homes.get(edge[key].text()) for key in ("startNodeId", "endNodeId")} for edge in _all(layouts, "edges")
        )
        if set(levels) <= {name for pair in ends if len(pair) == 2 for name in pair}:
            for name in levels:
                source.repair("levels that edges join lie in one plane, where their robots also avoid each other", name)
            return layouts
    level = choose(source, "level", level, levels)
    return [layout for layout in layouts if _level(layout) == level]


def _check_load(layouts: list[Field], kind: str, load: str | None) -> None:
    if load not in (None, "unloaded", "loaded"):
        properties = filter(None, (_for(edge, _EDGE, kind) for edge in _all(layouts, "edges")))
        rules = filter(None, (entry.get("loadRestriction") for entry in properties))
        sets = dict.fromkeys(name.text() for rule in rules for name in rule.each("loadSetNames"))
        choose(layouts[0].source, "load", load, ["unloaded", "loaded", *sets])


def _allows_load(builder: Builder, edge: Field, properties: Field, load: str | None) -> bool:
    rule = properties.get("loadRestriction")
    if rule is None:
        return True
    unloaded, loaded = ((field := rule.get(key)) is None or field.flag() for key in ("unloaded", "loaded"))
    sets = [name.text() for name in rule.each("loadSetNames")]
    if load is not None:
        return unloaded if load == "unloaded" else loaded and (not sets or load in sets)
    if unloaded != loaded or (loaded and sets):
        builder.source.repair("load restrictions are not kept unless you choose a load, with --load", _edge_name(edge))
    return unloaded or loaded


def _edge_name(edge: Field) -> str:
    return f"edge {_label(edge, 'edgeId') or edge['startNodeId'].text() + '-' + edge['endNodeId'].text()}"


def _known_node(field: Field, homes: dict[str, str], owner: str) -> str:
    name = field.text()
    if name not in homes:
        field.fail(f"{owner} names the unknown node {shown(name)}{suggestion(name, homes)}")
    return name


def _add_stations(builder: Builder, layouts: list[Field], homes: dict[str, str]) -> None:
    seen, titles = set(), Counter(_label(station, "stationName") for station in _all(layouts, "stations"))
    titled: list[tuple[Field, str, str]] = []
    for station in _all(layouts, "stations"):
        name = station["stationId"].text()
        if name in seen:
            station["stationId"].fail(f"the stationId {shown(name)} is repeated")
        seen.add(name)
        nodes = [_known_node(node, homes, f"station {name}") for node in station.each("interactionNodeIds")]
        nodes = [node for node in nodes if node in builder]
        if not nodes:
            continue
        if (title := _label(station, "stationName")) and titles[title] == 1:
            titled.append((station, title, nodes[0]))
        if name in homes and name not in nodes:
            builder.source.repair("a station has the id of a node elsewhere, and that id means the node", name)
        elif name not in homes:
            builder.alias(station, name, builder.find(station, nodes[0]))
            if nodes[1:]:
                example = f"{name} is {nodes[0]}, not {' or '.join(nodes[1:5])}"
                builder.source.repair("a station with several nodes means the first; name a node for another", example)
    for station, title, node in titled:
        if title not in homes and title not in seen:
            builder.alias(station, title, builder.find(station, node))


def _add_edge(builder: Builder, edge: Field, properties: Field, homes: dict[str, str]) -> None:
    name = _edge_name(edge)
    ends = [_known_node(edge[key], homes, name) for key in ("startNodeId", "endNodeId")]
    if not all(end in builder for end in ends):
        builder.source.repair("dropped edges with an end that is not on this level or not for this vehicle type", name)
        return
    limit = field.not_negative() if (field := properties.get("maxSpeed")) else 0.0
    if field and not limit:
        builder.source.repair("read a maxSpeed of 0 as no limit", name)
    _note_actions(builder, properties, name)
    for key in _NOT_KEPT:
        if properties.get(key):
            builder.source.repair(f"{key} is not kept", name)
    bans = (_label(properties, f"rotationAt{end}NodeAllowed").upper() not in ("", "BOTH") for end in ("Start", "End"))
    if any(bans) or ((field := properties.get("vehicleOrientation")) and field.number()):
        builder.source.repair("rules on orientation and rotation are not kept: robots face along each edge", name)
    chain = [builder.find(edge, end) for end in ends]
    if trajectory := properties.get("trajectory"):
        chain[1:1] = _add_curve(builder, trajectory, name, chain)
    for start, end in itertools.pairwise(chain):
        builder.edge(edge, start, end, True, limit)


def _add_curve(builder: Builder, trajectory: Field, name: str, ends: list[int]) -> list[int]:
    """Add no-wait vertices along the curve, and return them in driving order."""
    points = flatten(trajectory).tolist()
    first, last = (builder.positions[end] for end in ends)
    forward, backward = (max(math.dist(points[a], first), math.dist(points[b], last)) for a, b in ((0, -1), (-1, 0)))
    if min(forward, backward) > END_GAP:
        curve, nodes = (
            (f"({a[0]:g}, {a[1]:g}) to ({b[0]:g}, {b[1]:g})") for a, b in ((points[0], points[-1]), (first, last))
        )
        trajectory.fail(
            f"the trajectory of {name} misses its end nodes: the curve runs from {curve}, the edge from {nodes}; "
            "move its control points, or remove it for a straight edge"
        )
    if forward > END_GAP:
        builder.source.repair("reversed curves that are drawn from their end to their start", name)
        points.reverse()
    if (backward if forward > END_GAP else forward) > TOLERANCE:
        builder.source.repair(f"joined curves to the end nodes that they miss by under {END_GAP} m", name)
    stem = name.removeprefix("edge ")
    inner = enumerate(points[1:-1], 1)
    return [builder.vertex(trajectory, builder.unused(f"{stem}~{i}"), point, no_wait=True) for i, point in inner]


def _note_actions(builder: Builder, properties: Field, name: str) -> None:
    if any(_label(action, "requirementType").upper() == "REQUIRED" for action in properties.each("actions")):
        builder.source.repair("plans leave no time for required actions", name)
