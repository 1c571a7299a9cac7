"""Open-RMF nav graphs and building files. A roadmap is one graph on one level.

A waypoint's id is its name, and its place in the level's list is an alias. With no name, that place is the id.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.roadmap import Roadmap
from ..parsing.fields import Field
from ..parsing.text_file import shown
from .builder import RoadmapBuilder
from .choices import Choices, choose
from .rmf_coordinates import to_metres

Parameters = dict[str, Field]

_TWO_WAY = ("bidirectional", "is_bidirectional")

# What Open-RMF does at a vertex or on a lane, and a plan does not, by the parameter that asks for it.
_NOT_PLANNED = {
    "door_name": "plans leave no time for doors to open",
    "dock_name": "plans leave no time for docking",
    "lift": "lift cabins are ordinary vertices here, and plans stay on one level",
    "lift_cabin": "lift cabins are ordinary vertices here, and plans stay on one level",
    "demo_mock_lift_name": "plans leave no time for lifts",
    "orientation": "the orientation that a lane demands is not kept: robots face along each edge",
    "orientation_constraint": "the orientation that a lane demands is not kept: robots face along each edge",
}


@dataclass(frozen=True)
class _Lane:
    field: Field
    start: int
    end: int
    parameters: Parameters

    @property
    def is_two_way(self) -> bool:
        return any(key in self.parameters and self.parameters[key].flag(key) for key in _TWO_WAY)


def is_building(document: Field) -> bool:
    """Tell a building file from a nav graph, whose vertices have at most three items."""
    levels = document["levels"].value
    for level in levels.values() if isinstance(levels, dict) else ():
        if isinstance(level, dict) and isinstance(vertices := level.get("vertices"), list) and vertices:
            return isinstance(vertices[0], list) and len(vertices[0]) > 3
    return False


def read_nav_graph(document: Field, choices: Choices) -> Roadmap:
    level = document["levels"][_chosen_level(document, choices)]
    vertices = list(level["vertices"].items())
    lanes = [_lane(lane, len(vertices), False) for lane in level.each("lanes")]
    rows = [vertex.row(2, 3, "[x, y, {parameters}]") for vertex in vertices]
    points = [[row[0].coordinate(), row[1].coordinate()] for row in rows]
    builder = RoadmapBuilder(document.file)
    _add_vertices(builder, vertices, range(len(vertices)), points, [_parameters(row[2:], False) for row in rows])
    listed = {(lane.start, lane.end) for lane in lanes}
    for lane in lanes:
        # Open-RMF's tools list each direction, with its own parameters, and may mark both as bidirectional.
        _add_lane(builder, lane, lane.start, lane.end, lane.is_two_way and (lane.end, lane.start) not in listed)
    _note_zones(document)
    return builder.finish()


def read_building(document: Field, choices: Choices) -> Roadmap:
    level_name = _chosen_level(document, choices)
    level = document["levels"][level_name]
    vertices = list(level["vertices"].items())
    lanes = [_lane(lane, len(vertices), True) for lane in level.each("lanes")]
    graphs = [field.whole() if (field := lane.parameters.get("graph_idx")) else 0 for lane in lanes]
    sizes = sorted(Counter(graphs).items())
    labels = [f"{graph} ({size} lanes)" for graph, size in sizes]
    chosen = int(choose(document.file, "graph", choices.graph, [str(graph) for graph, _ in sizes], labels))
    lanes = [lane for lane, graph in zip(lanes, graphs) if graph == chosen]
    used = sorted({end for lane in lanes for end in (lane.start, lane.end)})
    rows = [vertices[i].row(4, 5, "[x, y, z, name, {parameters}]") for i in used]
    parameters = [_parameters(row[4:], True) | {"name": row[3]} for row in rows]
    drawn = [(row[0].number(), row[1].number()) for row in rows]
    builder = RoadmapBuilder(document.file)
    _add_vertices(builder, [vertices[i] for i in used], used, to_metres(document, level_name, drawn), parameters)
    index = {number: i for i, number in enumerate(used)}
    for lane in lanes:
        _add_lane(builder, lane, index[lane.start], index[lane.end], lane.is_two_way)
    _note_doors(level, vertices, np.array([[drawn[index[lane.start]], drawn[index[lane.end]]] for lane in lanes]))
    if lifts := document.get("lifts"):
        for name in lifts.value if lifts.keys else ():
            document.file.repair(_NOT_PLANNED["lift"], f"lift {name}")
    _note_zones(document)
    return builder.finish()


def _chosen_level(document: Field, choices: Choices) -> str:
    driven = [name for name, level in document["levels"].entries() if not level.is_null and any(level.each("lanes"))]
    return choose(document.file, "level", choices.level, driven)


def _add_lane(builder: RoadmapBuilder, lane: _Lane, start: int, end: int, two_way: bool) -> None:
    _check_restrictions(builder, lane.parameters, f"lane {builder.ids[start]} -> {builder.ids[end]}")
    limit = field.not_negative("speed_limit") if (field := lane.parameters.get("speed_limit")) else 0.0
    builder.edge(lane.field, start, end, not two_way, limit)


def _note_doors(level: Field, vertices: list[Field], lanes: NDArray[np.float64]) -> None:
    """Warn of the doors that a lane meets. A building file marks no lane, and draws a door between two vertices."""
    starts, ends = (lanes @ [1, 1j]).T
    for number, door in enumerate(level.each("doors")):
        drawn = _lane(door, len(vertices), True, "door")
        a, b = (complex(*(x.number() for x in vertices[i].row(2, 5, "a vertex")[:2])) for i in (drawn.start, drawn.end))
        with np.errstate(all="ignore"):  # parallel segments give no finite share, and do not cross
            cross = (np.conj(ends - starts) * (b - a)).imag
            shares = np.array([(np.conj(a - starts) * other).imag / cross for other in (b - a, ends - starts)])
        if ((shares >= 0) & (shares <= 1)).all(axis=0).any():
            name = field.text() if (field := drawn.parameters.get("name")) else number
            level.file.repair(_NOT_PLANNED["door_name"], f"door {name}")


def _note_zones(document: Field) -> None:
    if (zones := document.get("zones")) and zones.value:
        document.file.repair("zones are not kept: plans may let several robots into one")


def _parameters(rest: list[Field], are_typed: bool) -> Parameters:
    """Return the parameters that are set. In a building file each is `[type, value]`."""
    if not rest or rest[0].is_null:
        return {}
    given = ((key, field.row(2, 2, "[type, value]")[1] if are_typed else field) for key, field in rest[0].entries())
    return {key: field for key, field in given if field.value != "" and not field.is_null}


def _lane(field: Field, vertices: int, are_typed: bool, noun: str = "lane") -> _Lane:
    row = field.row(2, 3, "[from, to, {parameters}]")
    start, end = (item.whole(f"the end of a {noun}") for item in row[:2])
    for number in (start, end):
        if not 0 <= number < vertices:
            field.fail(f"a {noun} names the unknown vertex {number}; the level has {vertices} vertices, counted from 0")
    return _Lane(field, start, end, _parameters(row[2:], are_typed))


def _add_vertices(
    builder: RoadmapBuilder,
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
            builder.file.repair("several waypoints share a name, so each has its number added, as name#12", name)
            name = f"{name}#{number}"
        elif not name:
            name = f"#{number}" if str(number) in counts else str(number)
        passing = vertex.get("is_passthrough_point")
        builder.vertex(place, name, point, passing is not None and passing.flag("is_passthrough_point"))
        _check_restrictions(builder, vertex, f"waypoint {name}")
    for index, (place, number) in enumerate(zip(places, numbers)):
        if str(number) not in builder:
            builder.alias(place, str(number), index)


def _check_restrictions(builder: RoadmapBuilder, parameters: Parameters, name: str) -> None:
    if mutex := parameters.get("mutex"):
        mutex.fail(
            f"{name} is in the mutex group {shown(mutex.value)}, and the planner cannot keep that restriction: "
            "it keeps robots apart, but may let several into the group at once; clear the mutex if that is safe"
        )
    for key in parameters:
        if key in _NOT_PLANNED:
            builder.file.repair(_NOT_PLANNED[key], name)
