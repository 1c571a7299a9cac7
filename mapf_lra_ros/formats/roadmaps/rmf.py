"""Open-RMF nav graphs and building files. A roadmap is one graph, on one level or on all that lifts join.

Doors, lifts and docks take the times that `parse_graph.cpp` of rmf_ros2 gives them, except that no robot waits for a
door to close behind it. A mutex group is a zone, and so is a lift.

A waypoint's id is its name, and its place in the level's list is an alias. With no name, that place is the id. Where
several levels are read, a number, and a name that two levels use, begin with the level: `L2/14`.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence

from ...core.roadmap import Roadmap
from ..parsing.fields import Field
from .builder import RoadmapBuilder
from .choices import Choices, choose
from .rmf_levels import DrawnLevel, Lane, Level, Waypoint, named, nav_graph_level, shafts_of

_ALIGNED = 0.5  # metres from their middle within which a lift's cabins are taken to lie above each other
_ORIENTATIONS = frozenset(("orientation", "orientation_constraint"))
_EVENTS = frozenset(("mutex", "dock_name", "demo_mock_lift_name"))


def is_building(document: Field) -> bool:
    """Tell a building file from a nav graph, whose vertices have at most three items."""
    levels = document["levels"].value
    for level in levels.values() if isinstance(levels, dict) else ():
        if isinstance(level, dict) and isinstance(vertices := level.get("vertices"), list) and vertices:
            return isinstance(vertices[0], list) and len(vertices[0]) > 3
    return False


def read_nav_graph(document: Field, choices: Choices) -> tuple[Roadmap, str | None]:
    """Return the roadmap, and the name of its level if it has only one."""
    names = _driven_levels(document, choices)
    return _roadmap(document, [nav_graph_level(name, document["levels"][name]) for name in names], choices)


def read_building(document: Field, choices: Choices) -> tuple[Roadmap, str | None]:
    """Return the roadmap, and the name of its level if it has only one."""
    drawn, shafts = [DrawnLevel(document, name) for name in _driven_levels(document, choices)], shafts_of(document)
    sizes: Counter[int] = Counter()
    for level in drawn:
        sizes.update({graph: len(lanes) for graph, lanes in level.graphs.items()})
    if drawn[1:] and len(sizes) > 1 and choices.graph is None and not shafts:
        choose(document.file, "level", None, [level.name for level in drawn])
    labels = [f"{graph} ({size} lanes)" for graph, size in sorted(sizes.items())]
    graph = int(choose(document.file, "graph", choices.graph, [str(graph) for graph in sorted(sizes)], labels))
    drawn = sorted((level for level in drawn if graph in level.graphs), key=lambda level: level.elevation)
    return _roadmap(document, [level.level_of(graph, shafts) for level in drawn], choices)


def _driven_levels(document: Field, choices: Choices) -> list[str]:
    driven = [name for name, level in document["levels"].entries() if not level.is_null and any(level.each("lanes"))]
    return driven if driven and choices.level is None else [choose(document.file, "level", choices.level, driven)]


def _roadmap(document: Field, levels: Sequence[Level], choices: Choices) -> tuple[Roadmap, str | None]:
    lifts = _cabins(levels)
    if levels[1:] and not lifts:
        choose(document.file, "level", None, [level.name for level in levels])
    for lift, cabins in lifts.items():
        _align(lift, list(cabins.values()))
    builder = RoadmapBuilder(document.file)
    vertices = _add_waypoints(builder, levels)
    for level in levels:
        waypoints = {waypoint.number: waypoint for waypoint in level.waypoints}
        for lane in level.lanes:
            _add_lane(builder, lane, waypoints, vertices[level.name], choices)
    for lift, cabins in lifts.items():
        label, ride = builder.label(document, [lift], device=lift), choices.seconds("floor_time")
        for start, end in itertools.pairwise(vertices[level][cabin.number] for level, cabin in cabins.items()):
            builder.edge(document, start, end, False, duration=ride, label=label)
    if (zones := document.get("zones")) and zones.value:
        document.file.repair("zones are not kept: plans may let several robots into one; use a mutex group")
    return builder.finish(), None if levels[1:] else levels[0].name


def _cabins(levels: Sequence[Level]) -> dict[str, dict[str, Waypoint]]:
    """Return, for each lift that joins levels, the waypoint on each level at which a robot rides it."""
    inside: dict[str, list[tuple[str, Waypoint]]] = {}
    for level in levels if levels[1:] else ():
        for waypoint in level.waypoints:
            if waypoint.lift:
                inside.setdefault(waypoint.lift, []).append((level.name, waypoint))
    lifts = {}
    for lift, found in inside.items():
        middle, cabins = _middle([waypoint for _, waypoint in found]), {}
        for name, group in itertools.groupby(found, key=lambda pair: pair[0]):
            cabins[name] = min((waypoint for _, waypoint in group), key=lambda each: math.dist(each.position, middle))
        if len(cabins) > 1:
            lifts[lift] = cabins
    return lifts


def _middle(waypoints: Sequence[Waypoint]) -> list[float]:
    axes = zip(*(waypoint.position for waypoint in waypoints))
    return [axis[0] + math.fsum(value - axis[0] for value in axis) / len(axis) for axis in axes]


def _align(lift: str, cabins: Sequence[Waypoint]) -> None:
    """Put the cabins exactly above each other, as Open-RMF does, so that a robot neither turns nor drives to ride."""
    middle = _middle(cabins)
    if max(math.dist(cabin.position, middle) for cabin in cabins) > _ALIGNED:
        cabins[0].field.file.repair("a lift's cabins do not lie above each other; check the levels' alignment", lift)
        return
    for cabin in cabins:
        cabin.position = middle


def _add_waypoints(builder: RoadmapBuilder, levels: Sequence[Level]) -> dict[str, dict[int, int]]:
    """Add the waypoints, and return the vertex of each by its level and its number."""
    names = [[_name(waypoint) for waypoint in level.waypoints] for level in levels]
    levels_with = Counter(name for own in names for name in set(own))
    vertices: dict[str, dict[int, int]] = {}
    by_name, by_number = [], []
    for level, own in zip(levels, names):
        counts, prefix = Counter(own), f"{level.name}/" if levels[1:] else ""
        vertices[level.name] = {}
        for waypoint, name in zip(level.waypoints, own):
            number, local = waypoint.number, name
            if name and counts[name] > 1:
                builder.file.repair("several waypoints share a name, so each has its number added, as name#12", name)
                local = f"{name}#{number}"
            elif not name:
                local = f"#{number}" if str(number) in counts else str(number)
            vertex = _add_waypoint(
                builder, waypoint, local if name and levels_with[name] == 1 else prefix + local, prefix[:-1] or None
            )
            vertices[level.name][number] = vertex
            if prefix and name:
                by_name.append((waypoint.field, prefix + local, vertex))
            if name or local[0] == "#":
                by_number.append((waypoint.field, f"{prefix}{number}", vertex))
    for place, alias, vertex in by_name + by_number:
        if alias not in builder:
            builder.alias(place, alias, vertex)
    return vertices


def _name(waypoint: Waypoint) -> str:
    field = waypoint.parameters.get("name")
    return field.text("a name") if field and field.value != "" and not field.is_null else ""


def _add_waypoint(builder: RoadmapBuilder, waypoint: Waypoint, name: str, level: str | None) -> int:
    if not (level or waypoint.lift) and waypoint.parameters.keys() <= {"name"}:
        return builder.vertex(waypoint.field, name, waypoint.position)
    passing = waypoint.parameters.get("is_passthrough_point")
    no_wait = passing is not None and passing.flag("is_passthrough_point")
    zones = [zone for zone in (named(waypoint.parameters, "mutex"), waypoint.lift) if zone]
    return builder.vertex(waypoint.field, name, waypoint.position, no_wait, builder.label(waypoint.field, zones, level))


def _add_lane(
    builder: RoadmapBuilder, lane: Lane, waypoints: dict[int, Waypoint], vertices: dict[int, int], choices: Choices
) -> None:
    start, end, first, last = vertices[lane.start], vertices[lane.end], waypoints[lane.start], waypoints[lane.end]
    limit = field.not_negative("speed_limit") if (field := lane.parameters.get("speed_limit")) else 0.0
    if not _ORIENTATIONS.isdisjoint(lane.parameters):
        builder.file.repair(
            "the orientation that a lane demands is not kept: robots face along each edge",
            f"lane {builder.ids[start]} -> {builder.ids[end]}",
        )
    if lane.doors[1:]:
        builder.file.repair(
            "a lane passes several doors, and robots ask only for the first; put a waypoint between them",
            f"lane {builder.ids[start]} -> {builder.ids[end]}",
        )
    has_dock = "dock_name" in first.parameters or "dock_name" in last.parameters
    if not (lane.doors or first.lift or last.lift or has_dock) and _EVENTS.isdisjoint(lane.parameters):
        builder.edge(lane.field, start, end, not lane.is_two_way, limit)
        return
    there = _entry(builder, lane, first, last, choices)
    back = _entry(builder, lane, last, first, choices) if lane.is_two_way else None
    builder.edge(lane.field, start, end, there != back, limit, delay=there[0], label=there[1])
    if back and back != there:
        builder.edge(lane.field, end, start, True, limit, delay=back[0], label=back[1])


def _entry(builder: RoadmapBuilder, lane: Lane, start: Waypoint, end: Waypoint, choices: Choices) -> tuple[float, int]:
    """Return the delay and the label of a lane in one direction."""
    parameters, is_forward = lane.parameters, start.number == lane.start
    delay, device = 0.0, None
    lifts = [lift for lift in (end.lift, start.lift, named(parameters, "demo_mock_lift_name")) if lift]
    if lifts:
        stays_inside = end.lift and start.lift == end.lift
        delay, device = 0.0 if stays_inside else choices.seconds("lift_time"), lifts[0]
        if lane.doors:
            builder.file.repair("robots ask only for the lift on a lane that also passes a door", lane.doors[0])
    elif lane.doors:
        delay, device = choices.seconds("door_time") * len(lane.doors), lane.doors[0 if is_forward else -1]
    if named(end.parameters, "dock_name") or (is_forward and named(parameters, "dock_name")):
        delay += choices.seconds("dock_time")
    zones = [zone for zone in (named(parameters, "mutex"), *lifts) if zone]
    return delay, builder.label(lane.field, zones, device=device)
