"""One level of an Open-RMF graph, from a nav graph or from a building file.

A nav graph marks the lanes that pass a door and the waypoints that are in a lift. A building file only draws doors and
lifts, so the marks are found here by the rules with which rmf_traffic_editor writes a nav graph.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..parsing.fields import Field
from .rmf_coordinates import reference_level, to_metres

Parameters = dict[str, Field]

_TWO_WAY = ("bidirectional", "is_bidirectional")
_SHAFT_GAP = 0.05  # metres around a cabin that still count as the lift


@dataclass(slots=True)
class Waypoint:
    """`number` is its place in the level's list, and `position` is in metres."""

    field: Field
    number: int
    position: Sequence[float]
    parameters: Parameters
    lift: str | None = None


@dataclass(slots=True)
class Lane:
    """Its ends are numbers of waypoints. `doors` are in the order in which it passes them."""

    field: Field
    start: int
    end: int
    parameters: Parameters
    is_two_way: bool
    doors: tuple[str, ...] = ()


@dataclass(frozen=True)
class Level:
    name: str
    waypoints: list[Waypoint]
    lanes: list[Lane]


def named(parameters: Parameters, key: str) -> str | None:
    """Return the name that a parameter gives, if it gives one."""
    field = parameters.get(key)
    return field.text(key) if field and not field.is_null and str(field.value).strip() else None


def nav_graph_level(name: str, level: Field) -> Level:
    waypoints = []
    for number, vertex in enumerate(level["vertices"].items()):
        x, y, *rest = vertex.row(2, 3, "[x, y, {parameters}]")
        parameters = _parameters(rest, False)
        lift = (named(parameters, "lift") or named(parameters, "lift_cabin")) if parameters else None
        waypoints.append(Waypoint(vertex, number, (x.coordinate(), y.coordinate()), parameters, lift))
    lanes = [_lane(lane, len(waypoints), False) for lane in level.each("lanes")]
    # Open-RMF's tools list each direction, with its own parameters, and may mark both as bidirectional.
    listed = {(lane.start, lane.end) for lane in lanes} if any(lane.is_two_way for lane in lanes) else set()
    for lane in lanes:
        lane.is_two_way = lane.is_two_way and (lane.end, lane.start) not in listed
    return Level(name, waypoints, lanes)


class DrawnLevel:
    """A level of a building file, which holds the lanes of several graphs."""

    def __init__(self, building: Field, name: str) -> None:
        self.name, self._building, self._level = name, building, building["levels"][name]

    @cached_property
    def _vertices(self) -> list[Field]:
        return list(self._level["vertices"].items())

    @cached_property
    def graphs(self) -> dict[int, list[Lane]]:
        """The lanes of each graph."""
        graphs: dict[int, list[Lane]] = {}
        for field in self._level.each("lanes"):
            lane = _lane(field, len(self._vertices), True)
            graphs.setdefault(index.whole() if (index := lane.parameters.get("graph_idx")) else 0, []).append(lane)
        return graphs

    @property
    def elevation(self) -> float:
        return _elevation(self._level)

    def level_of(self, graph: int, shafts: Sequence[Shaft]) -> Level:
        """Return one graph, with its doors and lifts marked."""
        lanes = self.graphs[graph]
        used = sorted({end for lane in lanes for end in (lane.start, lane.end)})
        rows = [self._vertices[i].row(4, 5, "[x, y, z, name, {parameters}]") for i in used]
        drawn = [(row[0].number(), row[1].number()) for row in rows]
        here = [shaft for shaft in shafts if shaft.lowest <= self.elevation <= shaft.highest]
        waypoints = []
        for number, row, position in zip(used, rows, to_metres(self._building, self.name, drawn)):
            parameters = _parameters(row[4:], True)
            lift = next((shaft.name for shaft in here if shaft.holds(position)), None) if here else None
            if parameters and not lift:
                lift = named(parameters, "lift") or (None if shafts else named(parameters, "lift_cabin"))
            parameters["name"] = row[3]
            waypoints.append(Waypoint(self._vertices[number], number, position, parameters, lift))
        if self._level.get("doors"):
            self._mark_doors(lanes, {number: complex(*point) for number, point in zip(used, drawn)})
        return Level(self.name, waypoints, lanes)

    def _mark_doors(self, lanes: Sequence[Lane], drawn: dict[int, complex]) -> None:
        starts, ends = np.array([[drawn[lane.start], drawn[lane.end]] for lane in lanes]).T
        met: dict[int, list[tuple[float, str]]] = {}
        for number, field in enumerate(self._level.each("doors")):
            door = _lane(field, len(self._vertices), True, "door")
            posts = (self._vertices[i].row(2, 5, "a vertex")[:2] for i in (door.start, door.end))
            a, b = (complex(x.number(), y.number()) for x, y in posts)
            with np.errstate(all="ignore"):  # parallel segments give no finite share, and do not cross
                cross = (np.conj(ends - starts) * (b - a)).imag
                shares = np.array([(np.conj(a - starts) * other).imag / cross for other in (b - a, ends - starts)])
            name = named(door.parameters, "name") or f"{self.name}_door_{number}"
            for i in np.flatnonzero(((shares >= 0) & (shares <= 1)).all(axis=0)).tolist():
                met.setdefault(i, []).append((shares[0, i], name))
        for i, doors in met.items():
            lanes[i].doors = tuple(dict.fromkeys(name for _, name in sorted(doors)))


class Shaft:
    """A lift of a building file: a rectangle, on the levels between two elevations."""

    def __init__(self, building: Field, name: str, lift: Field) -> None:
        levels = building["levels"]

        def level(key: str) -> str | None:
            found = named({key: field}, key) if (field := lift.get(key)) else None
            return found if found is None or found in levels.value else lift[key].refuse("the name of a level")

        self.name = name
        self.lowest, self.highest = (
            _elevation(levels[found]) if (found := level(key)) else default
            for key, default in (("lowest_floor", -math.inf), ("highest_floor", math.inf))
        )
        drawn_on = level("reference_floor_name") or reference_level(building)
        self._centre = complex(*to_metres(building, drawn_on, [(lift["x"].number(), lift["y"].number())])[0])
        self._turn = cmath.rect(1.0, -yaw.number()) if (yaw := lift.get("yaw")) else 1.0
        self._half_sides = [lift[side].positive() / 2 + _SHAFT_GAP for side in ("width", "depth")]

    def holds(self, position: Sequence[float]) -> bool:
        offset = (complex(*position) - self._centre) * self._turn
        return abs(offset.real) <= self._half_sides[0] and abs(offset.imag) <= self._half_sides[1]


def shafts_of(building: Field) -> list[Shaft]:
    shafts, lifts = [], building.get("lifts")
    for name, lift in lifts.entries() if lifts and lifts.value else ():
        if (doors := lift.get("level_doors")) and doors.value:
            shafts.append(Shaft(building, name, lift))
        else:
            building.file.repair("left out lifts that have no level_doors, and so serve no level", name)
    return shafts


def _elevation(level: Field) -> float:
    return field.number() if not level.is_null and (field := level.get("elevation")) else 0.0


def _parameters(rest: list[Field], are_typed: bool) -> Parameters:
    """Return the parameters that are set. In a building file each is `[type, value]`."""
    if not rest or rest[0].is_null or rest[0].value == {}:
        return {}
    given = ((key, field.row(2, 2, "[type, value]")[1] if are_typed else field) for key, field in rest[0].entries())
    return {key: field for key, field in given if field.value != "" and not field.is_null}


def _lane(field: Field, vertices: int, are_typed: bool, noun: str = "lane") -> Lane:
    row = field.row(2, 3, "[from, to, {parameters}]")
    start, end = (item.whole(f"the end of a {noun}") for item in row[:2])
    for number in (start, end):
        if not 0 <= number < vertices:
            field.fail(f"a {noun} names the unknown vertex {number}; the level has {vertices} vertices, counted from 0")
    if not (parameters := _parameters(row[2:], are_typed)):
        return Lane(field, start, end, parameters, False)
    is_two_way = any(key in parameters and parameters[key].flag(key) for key in _TWO_WAY)
    door = named(parameters, "door_name")
    return Lane(field, start, end, parameters, is_two_way, (door,) if door else ())
