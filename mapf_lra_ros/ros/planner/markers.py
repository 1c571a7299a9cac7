"""The `markers` topic, drawn only while it has a subscriber: the roadmap with its fittings, routes and robots."""

from __future__ import annotations

import colorsys
import time
import zlib
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Point, Vector3
from numpy.typing import ArrayLike, NDArray
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...core.plan import Plan, Route
from ...core.roadmap import in_space
from ...dispatch.fleet_state import FleetState
from ...dispatch.lane_map import LaneMap
from ...dispatch.snapshot import Snapshot
from ...view.fittings import Fittings
from ..common.qos import LATCHED

_MOST_DRAWN = 50_000  # edges or vertices; more would stall both this node and RViz
_MOST_ARROWS, _MOST_TAGS = 2_000, 500
_STOREY_SHOWN = 5.0  # metres between the levels of a building
_DOOR = 1.0  # metres across a lane
_LOAD = 0.1  # the share of time that drawing may take
_LONGEST_PAUSE = 2.0  # seconds between pictures of the robots, however slow drawing is
_WHOLE_LOAD = 0.01  # the share of time that repeating a large picture may take,
_WHOLE_PERIOD = 5.0  # and the least seconds between repeats, which serve a subscriber that has reset its view
_ARROW = 0.15  # metres along an arrowhead, or a quarter of a shorter lane
_GOLDEN_RATIO = 0.618034  # spreads the hues of similar names
_SMALL = 2_000  # points in a picture that is sent whole every time
_GREY, _RED = ColorRGBA(r=0.55, g=0.58, b=0.62, a=1.0), ColorRGBA(r=0.9, g=0.1, b=0.1, a=1.0)
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
_AMBER, _BLUE = ColorRGBA(r=1.0, g=0.7, b=0.1, a=0.4), ColorRGBA(r=0.2, g=0.5, b=1.0, a=1.0)


class Markers:
    """A large picture is sent whole when it changes or gains a subscriber, and in between only the robots are."""

    def __init__(self, node: Node, state: FleetState) -> None:
        self._state = state
        self._publisher = node.create_publisher(MarkerArray, "markers", LATCHED)
        self._lane_map: LaneMap | None = None
        self._plan: Plan | None = None
        self._roadmap: list[Marker] = []
        self._routes: list[Marker] = []
        self._subscribers = 0
        self._next = self._next_whole = 0.0

    def draw(self) -> None:
        began, subscribers = time.monotonic(), self._publisher.get_subscription_count()
        if not subscribers or self._state.lane_map is None or began < self._next:
            self._subscribers = min(self._subscribers, subscribers)
            return
        snapshot = self._state.snapshot()
        lane_map, plan = snapshot.lane_map, snapshot.schedule.plan
        changed = lane_map is not self._lane_map or plan is not self._plan
        markers = []
        if lane_map is not self._lane_map:
            self._roadmap = roadmap_markers(lane_map)
        if changed:
            self._routes = [_route(lane_map, i, route) for i, route in enumerate(plan.routes)]
            markers.append(_marker(lane_map.frame, "", 0, Marker.ARROW, _GREY, 1.0, action=Marker.DELETEALL))
        still = [*self._roadmap, *self._routes]
        small = sum(len(marker.points) for marker in still) <= _SMALL
        whole = changed or small or subscribers > self._subscribers or began > self._next_whole
        self._publisher.publish(MarkerArray(markers=[*markers, *(still if whole else ()), *robot_markers(snapshot)]))
        self._lane_map, self._plan, self._subscribers = lane_map, plan, subscribers
        took = time.monotonic() - began
        self._next = began + min(took / _LOAD, _LONGEST_PAUSE)
        if whole:
            self._next_whole = began + max(_WHOLE_PERIOD, took / _WHOLE_LOAD)


def _points(positions: ArrayLike) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in in_space(positions).tolist()]


def _marker(frame: str, group: str, number: int, kind: int, colour: ColorRGBA, size: float, **more: object) -> Marker:
    flat = kind in (Marker.LINE_LIST, Marker.LINE_STRIP)  # RViz warns of sizes that a kind has no use for
    scale = Vector3(z=size) if kind == Marker.TEXT_VIEW_FACING else Vector3(x=size) if flat else None
    marker = Marker(
        ns=group, id=number, type=kind, color=colour, scale=scale or Vector3(x=size, y=size, z=size), **more
    )
    marker.header.frame_id = frame  # with a zero stamp, RViz takes the newest transform
    return marker


def _colour(name: str, alpha: float) -> ColorRGBA:
    red, green, blue = colorsys.hsv_to_rgb(zlib.crc32(name.encode()) * _GOLDEN_RATIO % 1.0, 0.7, 0.95)
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


def _shown(lane_map: LaneMap, places: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return places with three coordinates, and with a building's levels a little above each other."""
    floors, storeys = lane_map.floors_and_storeys(places)
    return in_space(floors) + np.outer(storeys, (0.0, 0.0, _STOREY_SHOWN))


def roadmap_markers(lane_map: LaneMap) -> list[Marker]:
    roadmap, frame = lane_map.roadmap, lane_map.frame
    places, arcs = _shown(lane_map, roadmap.positions), roadmap._arcs
    one_way = ~np.isin(roadmap._arc_key(arcs["end"], arcs["start"]), roadmap._arc_keys)
    drawn = arcs[one_way | (arcs["start"] < arcs["end"])][:_MOST_DRAWN]
    lanes = places[np.column_stack([drawn["start"], drawn["end"]])]
    tails, heads = (places[arcs[one_way][end][:_MOST_ARROWS]] for end in ("start", "end"))
    back = (tails - heads) * _ARROW / np.maximum(np.linalg.norm(tails - heads, axis=1, keepdims=True), 4 * _ARROW)
    tips, side = (tails + heads) / 2, np.cross(back, (0.0, 0.0, 0.5))
    arrows = np.stack([tips, tips + back + side, tips, tips + back - side], axis=1).reshape(-1, 2, 3)
    closed = places[[roadmap.index(name) for pair in sorted(lane_map.closed) for name in pair]].reshape(-1, 2, 3)
    fittings = Fittings(lane_map.given or roadmap)
    zoned = np.concatenate([np.empty((0, 2), np.intp), *(zone.pieces for zone in fittings.zones)])[:_MOST_DRAWN]
    is_vertex, doors = zoned[:, 0] == zoned[:, 1], places[fittings.doors[:_MOST_DRAWN]]
    across = np.cross(doors[:, 1] - doors[:, 0], (0.0, 0.0, 1.0))
    across *= _DOOR / 2 / np.maximum(np.linalg.norm(across, axis=1, keepdims=True), _DOOR / 100)
    layers = [
        ("lanes", Marker.LINE_LIST, _GREY, 0.03, np.vstack([lanes, arrows])),
        ("vertices", Marker.SPHERE_LIST, _GREY, 0.1, places[:_MOST_DRAWN, None]),
        ("closed_lanes", Marker.LINE_LIST, _RED, 0.12, closed),
        ("zones", Marker.LINE_LIST, _AMBER, 0.4, places[zoned[~is_vertex]]),
        ("zone_vertices", Marker.SPHERE_LIST, _AMBER, 0.6, places[zoned[is_vertex, :1]]),
        ("doors", Marker.LINE_LIST, _BLUE, 0.1, doors.mean(axis=1, keepdims=True) + np.stack([across, -across], 1)),
    ]
    texts = [(tag.name, places[[tag.start, tag.end]].mean(axis=0)) for tag in fittings.tags[:_MOST_TAGS]]
    if lane_map.is_building:
        corner = places.min(axis=0) - (1.0, 1.0, 0.0)
        texts += [(level, corner + np.array([0.0, 0.0, i * _STOREY_SHOWN])) for i, level in enumerate(lane_map.levels)]
    markers = [
        _marker(frame, _group(lane_map, group, storey), 0, kind, colour, size, points=_points(points))
        for group, kind, colour, size, items in layers
        for storey, points in _by_storey(lane_map, items)
    ]
    for number, (text, place) in enumerate(texts):
        group = _group(lane_map, "labels", round(place[2] / _STOREY_SHOWN))
        markers.append(_marker(frame, group, number, Marker.TEXT_VIEW_FACING, _WHITE, 0.4, text=text))
        (markers[-1].pose.position,) = _points([place + np.array([0.0, 0.0, 0.5])])
    return markers


def _by_storey(lane_map: LaneMap, items: NDArray[np.float64]) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Yield the points of the items, each a row of points, that begin on each storey."""
    storeys = np.round(items[:, 0, 2] / _STOREY_SHOWN) * lane_map.is_building
    for storey in np.unique(storeys):
        yield int(storey), items[storeys == storey].reshape(-1, 3)


def _group(lane_map: LaneMap, name: str, storey: int) -> str:
    """Each level has namespaces of its own, so that RViz can hide it."""
    return f"{lane_map.levels[storey]}/{name}" if lane_map.is_building else name


def _route(lane_map: LaneMap, number: int, route: Route) -> Marker:
    points = _points(_shown(lane_map, route.positions if len(route.vertices) > 1 else route.positions[[0, 0]]))
    return _marker(lane_map.frame, "routes", number, Marker.LINE_STRIP, _colour(route.name, 0.6), 0.07, points=points)


def robot_markers(snapshot: Snapshot) -> list[Marker]:
    """Draw each robot at its fresh pose, or else where its route has it."""
    markers, lane_map, frame = [], snapshot.lane_map, snapshot.lane_map.frame
    for number, route in enumerate(snapshot.schedule.plan.routes):
        pose = snapshot.pose_if_usable(route.name)
        place = pose.position if pose else route.position_at(snapshot.progress(route.name))
        (point,) = _points(_shown(lane_map, np.array([place])))
        ball = lane_map.roadmap.dimensions == 3 and not lane_map.is_building
        kind = Marker.SPHERE if ball else Marker.CYLINDER
        disk = _marker(frame, "robots", number, kind, _colour(route.name, 0.9), 2 * route.radius)
        disk.pose.position, disk.scale.z = point, disk.scale.z if ball else route.radius / 2
        label = _marker(frame, "names", number, Marker.TEXT_VIEW_FACING, _WHITE, route.radius * 1.2, text=route.name)
        label.pose.position = Point(x=point.x, y=point.y, z=point.z + 1.5 * route.radius)
        markers += [disk, label]
    return markers
