"""Open-RMF nav graphs and building files. A roadmap is one graph on one level.

A waypoint's id is its name, and its place in the level's list is an alias. With no name, that place is the id.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.roadmap import Roadmap
from ..parsing.fields import Field
from ..parsing.source import shown
from .builder import Builder
from .choices import Choices, choose
from .rmf_frames import to_metres

Parameters = dict[str, Field]

# What Open-RMF does at a vertex or on a lane, and a plan does not, by the parameter that asks for it.
_NOT_PLANNED = {
    "door_name": "plans leave no time for doors to open",
    "dock_name": "plans leave no time for docking",
    "lift": "lift cabins are ordinary vertices here, and plans stay on one level",
    "lift_cabin": "lift cabins are ordinary vertices here, and plans stay on one level",
    "orientation": "the orientation that a lane demands is not kept: robots face along each edge",
    "orientation_constraint": "the orientation that a lane demands is not kept: robots face along each edge",
}


@dataclass(frozen=True)
class _Lane:
    field: Field
    start: int
    end: int
    parameters: Parameters


def read_rmf(document: Field, choices: Choices) -> tuple[Roadmap, str]:
    """Return the roadmap and the name of the format."""
    source, levels = document.source, dict(document["levels"].entries())
    driven = [name for name, level in levels.items() if not level.is_null and any(level.each("lanes"))]
    level_name = choose(source, "level", choices.level, driven)
    level = levels[level_name]
    vertices = list(level["vertices"].items())
    is_building = bool(vertices) and isinstance(vertices[0].value, list) and len(vertices[0].value) > 3
    lanes = [_lane(lane, len(vertices), is_building) for lane in level.each("lanes")]
    if is_building:
        graphs = [field.whole() if (field := lane.parameters.get("graph_idx")) else 0 for lane in lanes]
        sizes = sorted(Counter(graphs).items())
        labels = [f"{graph} ({size} lanes)" for graph, size in sizes]
        chosen = int(choose(source, "graph", choices.graph, [str(graph) for graph, _ in sizes], labels))
        lanes = [lane for lane, graph in zip(lanes, graphs) if graph == chosen]
        used: Sequence[int] = sorted({end for lane in lanes for end in (lane.start, lane.end)})
        rows = [vertices[i].row(4, 5, "[x, y, z, name, {parameters}]") for i in used]
        parameters = [_parameters(row[4:], True) | {"name": row[3]} for row in rows]
        points = to_metres(document, level_name, [(row[0].number(), row[1].number()) for row in rows])
    else:
        used, rows = range(len(vertices)), [vertex.row(2, 3, "[x, y, {parameters}]") for vertex in vertices]
        parameters = [_parameters(row[2:], False) for row in rows]
        points = [[row[0].coordinate(), row[1].coordinate()] for row in rows]
    builder = Builder(source)
    _add_vertices(builder, [vertices[i] for i in used], used, points, parameters)
    index = {number: i for i, number in enumerate(used)}
    for lane in lanes:
        start, end, given = index[lane.start], index[lane.end], lane.parameters
        _check_restrictions(builder, given, f"lane {builder.ids[start]} -> {builder.ids[end]}")
        # A nav graph lists each direction, whatever its `is_bidirectional` says.
        two_way = is_building and "bidirectional" in given and given["bidirectional"].flag("bidirectional")
        limit = given["speed_limit"].not_negative("speed_limit") if "speed_limit" in given else 0.0
        builder.edge(lane.field, start, end, not two_way, limit)
    return builder.finish(), "Open-RMF building" if is_building else "Open-RMF nav graph"


def _parameters(rest: list[Field], are_typed: bool) -> Parameters:
    """Return the parameters that are set. In a building file each is `[type, value]`."""
    if not rest or rest[0].is_null:
        return {}
    given = ((key, field.row(2, 2, "[type, value]")[1] if are_typed else field) for key, field in rest[0].entries())
    return {key: field for key, field in given if field.value != "" and not field.is_null}


def _lane(field: Field, vertices: int, is_building: bool) -> _Lane:
    row = field.row(2, 3, "[from, to, {parameters}]")
    start, end = (item.whole("the end of a lane") for item in row[:2])
    for number in (start, end):
        if not 0 <= number < vertices:
            field.fail(f"a lane names the unknown vertex {number}; the level has {vertices} vertices, counted from 0")
    return _Lane(field, start, end, _parameters(row[2:], is_building))


def _add_vertices(
    builder: Builder,
    places: Sequence[Field],
    numbers: Sequence[int],
    points: Sequence[Sequence[float]],
    parameters: Sequence[Parameters],
) -> None:
    given = [vertex.get("name") for vertex in parameters]
    names = [field.text("a name") if field and field.value != "" and not field.is_null else "" for field in given]
    counts = Counter(names)
    for place, number, point, name, vertex in zip(places, numbers, points, names, parameters):
        if name and counts[name] > 1:
            builder.source.repair("several waypoints share a name, so each has its number added, as name#12", name)
            name = f"{name}#{number}"
        elif not name:
            name = f"#{number}" if str(number) in counts else str(number)
        passing = vertex.get("is_passthrough_point")
        builder.vertex(place, name, point, passing is not None and passing.flag("is_passthrough_point"))
        _check_restrictions(builder, vertex, f"waypoint {name}")
    for index, (place, number) in enumerate(zip(places, numbers)):
        if str(number) not in builder:
            builder.alias(place, str(number), index)


def _check_restrictions(builder: Builder, parameters: Parameters, name: str) -> None:
    if mutex := parameters.get("mutex"):
        mutex.fail(
            f"{name} is in the mutex group {shown(mutex.value)}, and the planner cannot keep that restriction: "
            "it keeps robots apart, but may let several into the group at once; clear the mutex if that is safe"
        )
    for key in parameters:
        if key in _NOT_PLANNED:
            builder.source.repair(_NOT_PLANNED[key], name)
