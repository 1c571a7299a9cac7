"""Who is in the fleet once a request's orders are applied, and where each robot's new route begins."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.contact import TOLERANCE
from ..core.errors import InputError
from ..core.plan import Route
from ..core.pose import Pose
from ..core.topic_names import check_topic_names
from .placing import (
    Place,
    check_snapping,
    pairs_within,
    place_at,
    place_beside,
    place_on_route,
    usable,
    vertex_for,
    where,
)
from .requests import Order
from .schedule import Robot
from .settings import ROBOT_FIELDS
from .snapshot import Snapshot

_STAMP_ERROR = 1e-6  # seconds; a follower may keep its progress as float seconds since 1970


@dataclass(frozen=True)
class Member:
    """A robot that either continues along `route`, in the time of the plan in force, or starts afresh at `start`.

    A route holds only what is still of concern: it begins with the wait or move that the robot is at by `progress`.
    """

    robot: Robot
    start: str
    route: Route | None = None
    progress: float = math.inf
    has_new_goal: bool = False  # the request gives it a goal
    under_way: bool = False  # it has yet to end its route in force, even if it stands on its goal


def members(snapshot: Snapshot, orders: Mapping[str, Order], restart: bool) -> list[Member]:
    """Return the fleet. On a `restart`, every robot starts afresh from where it has come to rest."""
    inherited = snapshot.inherited_robots()
    known = {**snapshot.robots, **inherited}
    expected = [name for name in snapshot.settings.robots if name not in snapshot.left]
    present = {*snapshot.schedule.robots, *inherited, *snapshot.stopped}
    robots = []
    for name in dict.fromkeys([*snapshot.schedule.robots, *orders, *known, *expected]):
        order = orders.get(name)
        if order and order.leave:
            if name not in known and name not in expected:
                raise InputError(f"agent {name} cannot leave: it is not in the fleet")
        elif order or name in present or snapshot.pose(name):
            robots.append(_robot(snapshot, known.get(name), order or Order(name)))
    ordered = {name: order.goal for name, order in orders.items() if order.goal is not None}
    if any(isinstance(goal, Pose) for goal in ordered.values()):
        check_snapping(snapshot, {**{robot.name: robot.goal for robot in robots if robot.goal}, **ordered})
    fleet = [_member(snapshot, robot, orders.get(robot.name), restart) for robot in robots]
    check_topic_names(robot.name for robot in robots)
    for i in _without_margin(snapshot, fleet):  # no margin absorbs the step to a vertex, so it is placed exactly
        no_margin = replace(snapshot, settings=replace(snapshot.settings, margin_m=0.0))
        exact = _member(no_margin, robots[i], orders.get(robots[i].name), restart)
        fleet[i] = _back_from_closed_lane(snapshot, exact, fleet[i].start)
    return fleet


def _back_from_closed_lane(snapshot: Snapshot, member: Member, vertex: str) -> Member:
    """Return the member, led back to the vertex if it has hardly left that on a closed lane."""
    ramp = member.robot.ramp
    if ramp is None or not any((vertex, edge.end) in snapshot.lane_map.closed for edge in ramp.edges):
        return member
    start, back = place_beside(member.robot.name, ramp.vertices[0].position, vertex)
    return replace(member, start=start, robot=replace(member.robot, ramp=back))


def _without_margin(snapshot: Snapshot, fleet: Sequence[Member]) -> set[int]:
    """Return the numbers of the members that start afresh within the margin of another."""
    margin, roadmap = snapshot.settings.margin_m, snapshot.lane_map.roadmap
    if not margin or all(member.route for member in fleet):
        return set()

    def position(member: Member) -> ArrayLike:
        if member.route:
            return member.route.position_at(member.progress)
        ramp = member.robot.ramp
        return ramp.vertices[0].position if ramp else roadmap.positions[roadmap.index(member.start)]

    places, radii = np.array([position(m) for m in fleet]), np.array([member.robot.radius for member in fleet])
    return {k for i, j, _ in pairs_within(margin, places, radii) for k in (i, j) if fleet[k].route is None}


def _robot(snapshot: Snapshot, known: Robot | None, order: Order) -> Robot:
    name = order.name
    robot = known or Robot(name, **{key: snapshot.settings.of(name, key) for key in ROBOT_FIELDS})  # type: ignore[arg-type]
    robot = replace(robot, **{key: getattr(order, key) for key in ROBOT_FIELDS if getattr(order, key)})
    if order.goal is not None:
        robot = replace(robot, goal=vertex_for(snapshot, order.goal, f"agent {name}, goal"), final_heading=None)
    elif order.park or robot.goal not in snapshot.lane_map.roadmap._index:
        robot = replace(robot, goal=None, final_heading=robot.final_heading if not (order.park or robot.goal) else None)
    if order.final_heading is not None:
        robot = replace(robot, final_heading=snapshot.in_frame(order.final_heading, f"agent {name}, final_heading").yaw)
    return robot


def _member(snapshot: Snapshot, robot: Robot, order: Order | None, restart: bool) -> Member:
    name, has_new_goal = robot.name, bool(order and order.goal is not None)
    lane_map, settings = snapshot.lane_map, snapshot.settings
    route, moves = snapshot.route(name), robot.goal is not None
    start = order.start if order else None
    pose = snapshot.pose_if_usable(name) if start or (route and not snapshot.is_lost(name)) else snapshot.pose(name)

    def afresh(place: Place, heading: float | None = None) -> Member:
        heading = pose.yaw if pose and pose.yaw is not None else heading
        return Member(replace(robot, ramp=place[1], heading=heading, track_id=0), place[0], has_new_goal=has_new_goal)

    if route is not None and snapshot.is_lost(name) and (restart or start):
        route = None
    progress = snapshot.progress(name) if route else math.inf
    if start is not None:
        position, place = _stated_start(snapshot, robot, start, pose)
        tolerance = settings.start_tolerance if pose else TOLERANCE
        if route is None or math.dist(position, route.position_at(progress)) > tolerance:
            return afresh(place)
    if route is None:
        if pose is None and name in snapshot.stopped and not moves:  # good enough to avoid it, but not to drive from
            return afresh(place_at(lane_map, settings, robot, snapshot.stopped[name], moves))
        if pose is None:
            raise InputError(f"agent {name} has no start, no plan to continue and no fresh pose")
        return afresh(place_at(lane_map, settings, robot, pose.position, moves))
    was_parked = snapshot.schedule.robots[name].goal is None and progress >= route.arrive[-1]
    if was_parked and pose and math.dist(pose.position, route.positions[-1]) > settings.start_tolerance:
        return afresh(place_at(lane_map, settings, robot, pose.position, moves))  # someone else has moved it
    member = _continuing(snapshot, robot, route, progress, pose)
    if restart:
        place = place_on_route(lane_map, settings, robot, route, progress, moves or member.under_way)
        return replace(afresh(place, member.robot.heading), under_way=member.under_way)
    return replace(member, has_new_goal=has_new_goal)


def _stated_start(
    snapshot: Snapshot, robot: Robot, start: str | Pose, pose: Pose | None
) -> tuple[tuple[float, ...], Place]:
    """Return the position that an order states, and the place from which the robot then sets out."""
    what, settings, roadmap = f"agent {robot.name}, start", snapshot.settings, snapshot.lane_map.roadmap
    vertex = vertex_for(snapshot, start, what) if isinstance(start, str) else None
    stated = (
        snapshot.in_frame(start, what).position if isinstance(start, Pose) else roadmap.positions[roadmap.index(start)]
    )
    off = math.dist(stated, pose.position) if pose else 0.0
    if pose and off > settings.start_tolerance:
        raise InputError(
            f"agent {robot.name} is not at its start {repr(vertex) if vertex else where(stated)}: "
            f"its pose is {where(pose.position)}, {off:.2f} m away"
        )
    position = pose.position if pose else tuple(stated)
    if vertex is None:
        return tuple(stated), place_at(snapshot.lane_map, settings, robot, position, robot.goal is not None)
    return tuple(stated), (vertex, None) if off <= settings.on_vertex else place_beside(robot.name, position, vertex)


def _continuing(snapshot: Snapshot, robot: Robot, route: Route, progress: float, pose: Pose | None) -> Member:
    """Drop what the robot has driven, but for the stretch that the margin in seconds still protects."""
    since = progress - snapshot.settings.margin_s - _STAMP_ERROR
    first = max(int(np.searchsorted(route.arrive, since, "right")) - 1, 0)
    before = snapshot.schedule.robots[robot.name]
    heading = float(route._headings(before.heading)[first])
    rest = route._slice(first, len(route.vertices) - 1)
    arrive = rest.arrive.copy()
    if len(arrive) == 1:
        arrive[0] = since
        heading = next(h for h in (pose.yaw if pose else None, before.final_heading, heading) if h is not None)
    else:  # of a long wait, keep what a turn may need
        stands = min(since, rest.depart[0])
        arrive[0] = min(stands, max(arrive[0], stands - (math.pi / robot.turn_rate if robot.turn_rate else 0.0)))
    ramp = None
    if rest.vertices[0] not in snapshot.lane_map.roadmap:
        ramp = usable(before.ramp, snapshot.lane_map.roadmap) if before.ramp else None
        if ramp is None or (robot.goal and len(arrive) == 1):  # it was parked there, with no way on
            position = rest.positions[0].tolist()
            vertex, ramp = place_at(snapshot.lane_map, snapshot.settings, robot, position, bool(robot.goal))
            if ramp is None:  # its track goes on, so it must not jump to the vertex
                vertex, ramp = place_beside(robot.name, position, vertex)
            if len(arrive) == 1:
                rest = replace(rest, vertices=(vertex,))
    robot = replace(robot, heading=None if math.isnan(heading) else heading, ramp=ramp)
    rest = replace(rest, radius=robot.radius, arrive=arrive)
    return Member(robot, rest.vertices[0], rest, progress, under_way=bool(progress < arrive[-1]))
