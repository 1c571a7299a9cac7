"""VDMA's Layout Interchange Format. A roadmap is what one vehicle type may use; stations are aliases of nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ...core.errors import suggestion
from ...core.roadmap import Roadmap
from ..parsing.fields import Field
from ..parsing.text_file import TextFile, shown, to_number
from .builder import RoadmapBuilder
from .choices import Choices, choose
from .lif_curves import TOLERANCE, flatten
from .lif_levels import RAMP_SPEED, Link, Node, levels_of, links_of

END_GAP = 0.1  # metres by which a curve may miss its node and still be joined to it

_NODE, _EDGE = "vehicleTypeNodeProperties", "vehicleTypeEdgeProperties"
_ANY_TYPE = ""  # stands for the type in a file that names none
_NEWEST_VERSION = 1
_ENDS = ("startNodeId", "endNodeId")
_THETA = "theta, the heading that a node requires, is not kept: robots face along each edge"

# The keys of a type's properties that are kept, or that have a warning of their own. Any other is named as not kept.
_HANDLED = {
    _NODE: {"vehicleTypeId", "actions", "theta"},
    _EDGE: {"vehicleTypeId", "actions", "maxSpeed", "trajectory", "loadRestriction", "reentryAllowed"}
    | {"vehicleOrientation", "orientationType", "rotationAllowed"}
    | {"rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed"},
}


class _VehicleType:
    """The chosen type. Where no node, or no edge, lists any type, as some editors write it, all are open to it."""

    def __init__(self, file: TextFile, layouts: list[Field], chosen: str | None) -> None:
        self._file = file
        self._listed = {
            key: dict.fromkeys(
                name for item in _all(layouts, items) for entry in item.each(key) if (name := _type_of(entry))
            )
            for key, items in ((_NODE, "nodes"), (_EDGE, "edges"))
        }
        names = list(self._listed[_NODE] or self._listed[_EDGE])
        self._name = choose(file, "vehicle_type", chosen, names) if names else _ANY_TYPE

    def properties(self, owner: Field, key: str) -> Field | None:
        """Return a node's or edge's properties for this type, or None if the type may not use it."""
        name, noun = self._name if self._listed[key] else _ANY_TYPE, "node" if key == _NODE else "edge"
        found = [entry for entry in owner.each(key) if _type_of(entry) == name]
        if found[1:]:
            found[1].fail(f"the vehicle type {shown(name)} is repeated in {key}")
        if name == _ANY_TYPE:
            nouns = " or ".join(word for word, other in (("node", _NODE), ("edge", _EDGE)) if not self._listed[other])
            self._file.repair(f"no {nouns} lists a vehicle type, so each is read as open to every vehicle")
            return found[0] if found else Field({}, owner, key)
        if not found and not any(map(_type_of, owner.each(key))):
            self._file.repair(f"left out {noun}s that list no vehicle type, as others do", _label(owner, f"{noun}Id"))
        return found[0] if found else None


class _Floors(NamedTuple):
    """The level of each node, the link of those that end an edge between levels, and the seconds of such an edge."""

    levels: dict[str, str]
    links: dict[str, Link]
    least_time: float


def read_lif(document: Field, choices: Choices) -> tuple[Roadmap, str | None]:
    """Return the roadmap, and the name of its level if it has only one."""
    file, layouts = document.file, list(document["layouts"].items())
    homes: dict[str, str] = {}  # the level of each node
    for layout in layouts:
        for node in layout.each("nodes"):
            name = node["nodeId"].text()
            if name in homes:
                node["nodeId"].fail(f"the nodeId {shown(name)} is repeated")
            homes[name] = _level(layout)
    if not homes:
        file.fail("the roadmap is empty: no layout has a node")
    _note_version(document)
    kind = _VehicleType(file, layouts, choices.vehicle_type)
    layouts = [layout for layout in layouts if any(kind.properties(node, _NODE) for node in layout.each("nodes"))]
    layouts = _chosen_layouts(layouts, homes, choices.level)
    _check_load(layouts, kind, choices.load)
    builder, fields, nodes = RoadmapBuilder(file), [], {}
    for layout in layouts:
        home = _label(layout, "layoutId"), _label(layout, "layoutLevelId")
        for node in layout.each("nodes"):
            if properties := kind.properties(node, _NODE):
                name, at = node["nodeId"].text(), node["nodePosition"]
                nodes[name] = Node((at["x"].coordinate(), at["y"].coordinate()), *home, _label(node, "mapId"))
                fields.append(node)
                _note_what_is_not_kept(builder, properties, _NODE, f"node {name}")
                if properties.get("theta") or at.get("theta"):
                    file.repair(_THETA, name)
    levels = levels_of(file, nodes)
    floors = _Floors(levels, links_of(nodes, _joining(layouts, kind, levels)), choices.seconds("floor_time"))
    for field, (name, place) in zip(fields, nodes.items()):
        zones = [floors.links[name].name] if name in floors.links else []
        builder.vertex(field, name, place.position, label=builder.label(field, zones, levels[name]) if levels else 0)
    _add_stations(builder, layouts, homes)
    for edge in _all(layouts, "edges"):
        if (properties := kind.properties(edge, _EDGE)) and _allows_load(builder, edge, properties, choices.load):
            _add_edge(builder, edge, properties, homes, floors)
    titles = ((node, _label(node, "nodeName"), i) for i, node in enumerate(fields))
    builder.display_names([(node, title, i) for node, title, i in titles if title and title not in homes])
    return builder.finish(), None if levels else choices.level or _level(layouts[0]) or None


def _joining(layouts: list[Field], kind: _VehicleType, levels: dict[str, str]) -> list[list[str]]:
    """Return the ends of each edge between two levels."""
    edges = (edge for edge in _all(layouts if levels else [], "edges") if kind.properties(edge, _EDGE))
    ends = ([edge[key].text() for key in _ENDS] for edge in edges)
    return [[a, b] for a, b in ends if a in levels and b in levels and levels[a] != levels[b]]


def _note_version(document: Field) -> None:
    meta = document.get("metaInformation")
    version = _label(meta, "lifVersion") if meta and meta.keys else ""
    if (to_number(version.partition(".")[0]) or 0) > _NEWEST_VERSION:
        document.file.repair(
            f"says that it is LIF {shown(version)}, but has the layout of LIF 1.0 and was read as that"
        )


def _all(layouts: list[Field], key: str) -> Iterator[Field]:
    return (item for layout in layouts for item in layout.each(key))


def _type_of(properties: Field) -> str:
    return _label(properties, "vehicleTypeId")


def _label(owner: Field, key: str) -> str:
    if type(owner.value) is dict and key not in owner.value:
        return ""
    field = owner.get(key)
    return field.text() if field and field.value != "" else ""


def _level(layout: Field) -> str:
    return _label(layout, "layoutLevelId") or _label(layout, "layoutId")


def _chosen_layouts(layouts: list[Field], homes: dict[str, str], level: str | None) -> list[Field]:
    """Return the layouts of one level, or of all if edges join any levels and none is chosen."""
    file, levels = layouts[0].file, list(dict.fromkeys(map(_level, layouts)))
    if level not in levels and (named := [layout for layout in layouts if _label(layout, "layoutId") == level]):
        return named
    if level is None and levels[1:]:
        if not any(_label(layout, "layoutLevelId") for layout in layouts):
            return layouts
        ends = ({homes.get(edge[key].text()) for key in _ENDS} for edge in _all(layouts, "edges"))
        if any(len(pair) == 2 and pair <= set(levels) for pair in ends):
            return layouts
    level = choose(file, "level", level, levels)
    return [layout for layout in layouts if _level(layout) == level]


def _check_load(layouts: list[Field], kind: _VehicleType, load: str | None) -> None:
    if load not in (None, "unloaded", "loaded"):
        properties = filter(None, (kind.properties(edge, _EDGE) for edge in _all(layouts, "edges")))
        rules = filter(None, (entry.get("loadRestriction") for entry in properties))
        sets = dict.fromkeys(name.text() for rule in rules for name in rule.each("loadSetNames"))
        choose(layouts[0].file, "load", load, ["unloaded", "loaded", *sets])


def _allows_load(builder: RoadmapBuilder, edge: Field, properties: Field, load: str | None) -> bool:
    rule = properties.get("loadRestriction")
    if rule is None:
        return True
    unloaded, loaded = ((field := rule.get(key)) is None or field.flag() for key in ("unloaded", "loaded"))
    sets = [name.text() for name in rule.each("loadSetNames")]
    if load is not None:
        return unloaded if load == "unloaded" else loaded and (not sets or load in sets)
    if unloaded != loaded or (loaded and sets):
        builder.file.repair("load restrictions are not kept unless you choose a load, with --load", _edge_name(edge))
    return unloaded or loaded


def _edge_name(edge: Field) -> str:
    return f"edge {_label(edge, 'edgeId') or edge['startNodeId'].text() + '-' + edge['endNodeId'].text()}"


def _known_node(field: Field, homes: dict[str, str], owner: str) -> str:
    name = field.text()
    if name not in homes:
        field.fail(f"{owner} names the unknown node {shown(name)}{suggestion(name, homes)}")
    return name


def _add_stations(builder: RoadmapBuilder, layouts: list[Field], homes: dict[str, str]) -> None:
    seen, titled = set(), []
    for station in _all(layouts, "stations"):
        name = station["stationId"].text()
        if name in seen:
            station["stationId"].fail(f"the stationId {shown(name)} is repeated")
        seen.add(name)
        nodes = [_known_node(node, homes, f"station {name}") for node in station.each("interactionNodeIds")]
        nodes = [node for node in nodes if node in builder]
        if not nodes:
            continue
        if title := _label(station, "stationName"):
            titled.append((station, title, builder.find(station, nodes[0])))
        if name in homes and name not in nodes:
            builder.file.repair("a station has the id of a node elsewhere, and that id means the node", name)
        elif name not in homes:
            builder.alias(station, name, builder.find(station, nodes[0]))
            if nodes[1:]:
                example = f"{name} is {nodes[0]}, not {' or '.join(nodes[1:5])}"
                builder.file.repair("a station with several nodes means the first; name a node for another", example)
    builder.display_names([named for named in titled if named[1] not in homes and named[1] not in seen])


def _add_edge(builder: RoadmapBuilder, edge: Field, properties: Field, homes: dict[str, str], floors: _Floors) -> None:
    name = _edge_name(edge)
    ends = [_known_node(edge[key], homes, name) for key in _ENDS]
    if not all(end in builder for end in ends):
        builder.file.repair("dropped edges with an end that is not on this level or not for this vehicle type", name)
        return
    chain = [builder.find(edge, end) for end in ends]
    if not floors.levels and len(properties.value) == 1 and "vehicleTypeId" in properties.value:
        builder.edge(edge, chain[0], chain[1])
        return
    limit = field.not_negative() if (field := properties.get("maxSpeed")) else 0.0
    if field and not limit:
        builder.file.repair("read a maxSpeed of 0 as no limit", name)
    _note_what_is_not_kept(builder, properties, _EDGE, name)
    _note_edge_rules(builder.file, properties, name)
    level, last_level, label = floors.levels.get(ends[0]), floors.levels.get(ends[1]), 0
    links = [link for end in ends if (link := floors.links.get(end)) and (link.is_lift or level != last_level)]
    if zones := [link.name for link in links]:
        label = builder.label(edge, zones, device=next((link.name for link in links[::-1] if link.is_lift), None))
    if trajectory := properties.get("trajectory"):
        chain[1:1] = _add_curve(builder, trajectory, name, chain, builder.label(edge, zones, level))
    for start, end in itertools.pairwise(chain):
        duration = 0.0
        if level != last_level and end == chain[-1]:
            length = math.dist(builder.positions[start], builder.positions[end])
            duration = max(floors.least_time, length / min(limit or RAMP_SPEED, RAMP_SPEED))
            if not links[0].is_lift:
                builder.file.repair(f"a ramp between levels holds one robot, at no more than {RAMP_SPEED} m/s", name)
        builder.edge(edge, start, end, True, limit, duration=duration, label=label)


def _note_edge_rules(file: TextFile, properties: Field, name: str) -> None:
    if (field := properties.get("reentryAllowed")) and not field.flag():
        file.repair("reentryAllowed is not kept: a robot may join the fleet on any edge", name)
    is_global = _label(properties, "orientationType").upper() == "GLOBAL"
    bans = (_label(properties, f"rotationAt{end}NodeAllowed").upper() not in ("", "BOTH") for end in ("Start", "End"))
    if any(bans) or ((field := properties.get("vehicleOrientation")) and (is_global or field.number())):
        file.repair("rules on orientation and rotation are not kept: robots face along each edge", name)


def _add_curve(builder: RoadmapBuilder, trajectory: Field, name: str, ends: list[int], label: int) -> list[int]:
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
        builder.file.repair("reversed curves that are drawn from their end to their start", name)
        points.reverse()
    if (backward if forward > END_GAP else forward) > TOLERANCE:
        builder.file.repair(f"joined curves to the end nodes that they miss by under {END_GAP} m", name)
    stem = name.removeprefix("edge ")
    inner = enumerate(points[1:-1], 1)
    return [builder.vertex(trajectory, builder.unused(f"{stem}~{i}"), point, True, label) for i, point in inner]


def _note_what_is_not_kept(builder: RoadmapBuilder, properties: Field, kind: str, name: str) -> None:
    needs = {_label(action, "requirementType").upper() for action in properties.each("actions")}
    for need in sorted(needs & {"REQUIRED", "CONDITIONAL"}):
        builder.file.repair(f"plans leave no time for {need.lower()} actions", name)
    for key, field in properties.entries():
        if key not in _HANDLED[kind] and not field.is_null and field.value not in ("", [], {}):
            builder.file.repair(f"{key[:60]} is not kept", name)
