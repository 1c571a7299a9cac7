"""From positions to the roadmap: the vertex for a goal, and a safe way on for a robot that stands off it.

The way on is made of real vertices and edges of a derived roadmap, so it is planned and validated like any motion.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..core.contact import TOLERANCE
from ..core.errors import InputError, positive
from ..core.plan import Route
from ..core.pose import Pose
from ..core.roadmap import MAX_COORDINATE, RESTRICTIONS, Edge, Roadmap, Vertex, in_space
from ..core.segments import distance_to_segment, nearest_on_segment
from .lane_map import LaneMap, fit
from .obstacles import MOST_OBSTACLES, Disk
from .schedule import Ramp, Robot
from .settings import Settings
from .snapshot import Snapshot

_BESIDE_LANE = 0.1  # metres; from further off, a robot first drives straight to the lane, lest it cut past a wall
_SHORT_CUT = 1.5  # it drives straight to a vertex that is at most this many times as far as the nearest lane

Place = tuple[str, Ramp | None]  # a vertex, and the ramp that holds it if it is off the roadmap


def vertex_for(snapshot: Snapshot, place: str | Pose, what: str) -> str:
    """Return the id of the vertex that a name or a position means."""
    roadmap = snapshot.lane_map.roadmap
    if isinstance(place, str):
        try:
            return roadmap.ids[roadmap.index(place)]
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    position = snapshot.in_frame(place, what).position
    vertex, distance = roadmap.nearest(position)
    if distance > snapshot.settings.snap_distance:
        raise InputError(
            f"{what}: {snapshot.lane_map.where(position)} is {distance:.2f} m from the nearest vertex, {vertex!r}, "
            f"and snap_distance is {snapshot.settings.snap_distance:g} m"
        )
    return vertex


def obstacles_in_frame(snapshot: Snapshot, obstacles: Sequence[Disk], frame: str) -> list[Disk]:
    """Return reported obstacles in the roadmap's frame, once for each level that they are on, or say what is wrong."""
    if len(obstacles) > MOST_OBSTACLES:
        raise InputError(f"{len(obstacles):,} obstacles are more than the limit of {MOST_OBSTACLES:,}")
    disks = []
    for number, (name, position, radius, level) in enumerate(obstacles, 1):
        what = f"obstacle {name or number}"
        place = snapshot.in_frame(Pose(position, None, frame, level), f"the position of {what}", 0).position
        if max(*map(abs, place), positive(radius, f"the radius of {what}")) > MAX_COORDINATE:
            raise InputError(f"{what} reaches beyond {MAX_COORDINATE:g} m from the origin")
        disks.append(Disk(name, place, radius, level))
    return snapshot.lane_map.on_levels(disks)


def check_snapping(snapshot: Snapshot, places: Mapping[str, str | Pose]) -> None:
    """Refuse two robots' goals that are only one vertex because a position snapped to it."""
    roadmap = snapshot.lane_map.roadmap
    taken: dict[str, tuple[str, Sequence[float], float]] = {}
    for name, place in places.items():
        what = f"agent {name}, goal"
        vertex = vertex_for(snapshot, place, what)
        snapped = roadmap.positions[roadmap.index(vertex)].tolist()
        given = snapped if isinstance(place, str) else snapshot.in_frame(place, what).position
        moved = math.dist(given, snapped)
        other, other_given, other_moved = taken.setdefault(vertex, (name, given, moved))
        if other != name and math.dist(given, other_given) > TOLERANCE:
            raise InputError(
                f"the goals of {other} and {name} are {math.dist(given, other_given):.2f} m apart, but both snap to "
                f"vertex {vertex!r}, from {other_moved:.2f} m and {moved:.2f} m away; move one, or add a vertex there"
            )


def pairs_within(
    margin: float, places: NDArray[np.float64], radii: NDArray[np.float64]
) -> list[tuple[int, int, float]]:
    """Return the numbers of each two disks whose rims are closer than the margin, and the metres between the rims."""
    near = sorted(KDTree(places).query_pairs(2 * radii.max() + margin))
    gaps = [(i, j, float(math.dist(places[i], places[j]) - radii[i] - radii[j])) for i, j in near]
    return [(i, j, gap) for i, j, gap in gaps if gap < margin - TOLERANCE]


def _spot(name: str, position: Iterable[float]) -> Vertex:
    return Vertex(f"the position of {name}", tuple(map(float, position)))


def _rest_of_lane(lane_map: LaneMap, spot: Vertex, start: str, end: str) -> list[Edge]:
    """Return edges from a spot on a lane to the lane's end, under the lane's restrictions."""
    begin, finish = (lane_map.roadmap.positions[lane_map.roadmap.index(name)] for name in (start, end))
    share = math.dist(spot.position, finish) / max(math.dist(begin, finish), 1e-300)
    return [
        Edge(spot.id, end, True, limit or None, fraction or None, duration * min(share, 1.0) or None, widest or None)
        for limit, fraction, duration, widest in lane_map.arcs(start, end)[list(RESTRICTIONS[:4])].tolist()
    ]


def place_at(lane_map: LaneMap, settings: Settings, robot: Robot, position: Sequence[float], moves: bool) -> Place:
    """Place a robot at a position. One that `moves` must be near enough to a lane that it fits to be led onto it."""
    name = robot.name
    if max(map(abs, position)) > MAX_COORDINATE:
        raise InputError(f"{name} is said to stand at {list(position)}, beyond {MAX_COORDINATE:g} m from the origin")
    roadmap, spot = lane_map.roadmap, _spot(name, position)
    vertex, to_vertex = roadmap.nearest(position)
    if to_vertex <= settings.on_vertex:
        return vertex, None
    if not moves:
        return spot.id, Ramp((spot,), ())
    arcs, to_lane = roadmap._arcs[fit(roadmap._arcs, robot.radius)], math.inf
    if 0 < len(arcs) < len(roadmap._arcs):  # a vertex with only narrow edges would lead nowhere
        useful = np.union1d(arcs["start"], arcs["end"])
        distances = np.linalg.norm(roadmap.positions[useful] - position, axis=1)
        if distances.min() <= settings.snap_distance:
            vertex, to_vertex = roadmap.ids[useful[distances.argmin()]], float(distances.min())
    if len(arcs):
        ends = roadmap.positions[arcs["start"]], roadmap.positions[arcs["end"]]
        feet = nearest_on_segment(np.array(position), *ends)
        arc = int(np.linalg.norm(feet - position, axis=1).argmin())
        foot, to_lane = feet[arc], math.dist(feet[arc], position)
    if min(to_vertex, to_lane) > settings.snap_distance:
        raise InputError(
            f"{name} stands at {lane_map.where(position)}, {min(to_vertex, to_lane):.2f} m from the roadmap, "
            f"and snap_distance is {settings.snap_distance:g} m"
        )
    if to_vertex <= min(max(_SHORT_CUT * to_lane, _BESIDE_LANE), settings.snap_distance):
        return place_beside(name, position, vertex)
    a, b = roadmap.ids[arcs["start"][arc]], roadmap.ids[arcs["end"][arc]]
    ways = [pair for pair in ((a, b), (b, a)) if fit(lane_map.arcs(*pair), robot.radius).any()]
    if to_lane > _BESIDE_LANE:
        entry = Vertex(f"the lane beside {name}", tuple(foot.tolist()))
        onward = [edge for pair in ways for edge in _rest_of_lane(lane_map, entry, *pair)]
        return spot.id, Ramp((spot, entry), (Edge(spot.id, entry.id, True), *onward), joins=(a, b))
    way_out = min(ways, key=lambda pair: math.dist(position, roadmap.positions[roadmap.index(pair[1])]))
    ways = [pair for pair in ways if pair not in lane_map.closed] or [way_out]
    return spot.id, Ramp((spot,), tuple(edge for pair in ways for edge in _rest_of_lane(lane_map, spot, *pair)))


def place_beside(name: str, position: Sequence[float], vertex: str) -> tuple[str, Ramp]:
    """Place a robot off the roadmap, to drive straight to a vertex."""
    spot = _spot(name, position)
    return spot.id, Ramp((spot,), (Edge(spot.id, vertex, True),))


def place_on_route(
    lane_map: LaneMap, settings: Settings, robot: Robot, route: Route, time: float, moves: bool
) -> Place:
    """Place a robot that has driven its route until `time`, so that it will finish the edge that it is on."""
    position = route.position_at(time)
    i = int(np.searchsorted(route.depart, time, "left"))
    for near in (i, max(i - 1, 0)):
        if (
            route.vertices[near] in lane_map.roadmap
            and math.dist(position, route.positions[near]) <= settings.on_vertex
        ):
            return route.vertices[near], None
    if time >= route.arrive[i] or not i or not len(lane_map.arcs(*route.vertices[i - 1 : i + 1])):
        return place_at(lane_map, settings, robot, position.tolist(), moves)
    spot = _spot(route.name, position)
    return spot.id, Ramp((spot,), tuple(_rest_of_lane(lane_map, spot, *route.vertices[i - 1 : i + 1])))


def place_on_lane(
    snapshot: Snapshot, robot: Robot, position: NDArray[np.float64], back_to: NDArray[np.float64] | None
) -> tuple[str, Ramp]:
    """Place a robot exactly where its route was ended, to go on or turn back as the lanes there allow.

    If it has only just come into a closed lane, it goes `back_to` the place where that begins, if it can.
    """
    lane_map, spot = snapshot.lane_map, _spot(robot.name, position)
    roadmap, arcs = lane_map.roadmap, lane_map.roadmap._arcs
    under = arcs[
        distance_to_segment(position, *(roadmap.positions[arcs[end]] for end in ("start", "end"))) <= TOLERANCE
    ]
    ways = list(dict.fromkeys((roadmap.ids[a], roadmap.ids[b]) for a, b in under[["start", "end"]].tolist()))
    if not ways:
        return place_exactly(snapshot, robot, position.tolist(), moves=False)
    if back_to is not None:
        mouth = roadmap.nearest(back_to.tolist())[0]
        if math.dist(position, roadmap.positions[roadmap.index(mouth)]) <= snapshot.settings.on_vertex:
            return place_beside(robot.name, position.tolist(), mouth)
        ways = [way for way in ways if way[1] == mouth] or ways
    return spot.id, Ramp((spot,), tuple(edge for way in ways for edge in _rest_of_lane(lane_map, spot, *way)))


def place_if_near(snapshot: Snapshot, robot: Robot, position: Sequence[float], moves: bool) -> Place:
    """Place a robot with a way onto the roadmap. One that need not move may be too far off for that."""
    try:
        return place_at(snapshot.lane_map, snapshot.settings, robot, position, True)
    except InputError:
        if moves:
            raise
        return place_at(snapshot.lane_map, snapshot.settings, robot, position, False)


def place_exactly(snapshot: Snapshot, robot: Robot, position: Sequence[float], moves: bool) -> tuple[str, Ramp]:
    """Place a robot whose track goes on, so that it must not jump to a vertex beside it."""
    vertex, ramp = place_if_near(snapshot, robot, position, moves)
    return (vertex, ramp) if ramp else place_beside(robot.name, position, vertex)


def usable(ramp: Ramp, roadmap: Roadmap) -> Ramp:
    """Return the ramp without edges to vertices that a new roadmap has dropped."""
    own = {vertex.id for vertex in ramp.vertices}
    return ramp._replace(edges=tuple(edge for edge in ramp.edges if edge.end in own or edge.end in roadmap))


def open_part(ramp: Ramp, lane_map: LaneMap) -> Ramp:
    """Return the ramp without its edges along a closed lane, and with none if it then leads nowhere."""
    closed = ramp.closed_edges(lane_map.closed)
    edges = tuple(edge for edge in ramp.edges if (edge.start, edge.end) not in closed)
    return ramp._replace(edges=edges if any(edge.end in lane_map.roadmap for edge in edges) else ())


def with_rules(ramp: Ramp, lane_map: LaneMap) -> Ramp:
    """Return the ramp with the zones and devices of the lanes under it."""
    rules, roadmap = lane_map.rules, lane_map.roadmap
    if not rules.has_any:
        return ramp
    own = {vertex.id: vertex.position for vertex in ramp.vertices}
    edges = []
    for edge in ramp.edges:
        start, end = in_space(
            [own.get(name) or roadmap.positions[roadmap.index(name)] for name in (edge.start, edge.end)]
        )
        zones, _, device = rules.at((start + end) / 2, end - start)
        edges.append(replace(edge, zones=zones, device=device))
    vertices = (replace(vertex, zones=rules.at(vertex.position).zones) for vertex in ramp.vertices)
    return ramp._replace(vertices=tuple(vertices), edges=tuple(edges))


def with_ramps(roadmap: Roadmap, ramps: Sequence[Ramp]) -> Roadmap:
    if not ramps:
        return roadmap
    spots = [vertex for ramp in ramps for vertex in ramp.vertices]
    return roadmap._extended(spots, [edge for ramp in ramps for edge in ramp.edges])
