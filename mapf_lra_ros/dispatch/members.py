"""Who is in the fleet once a request's orders are applied, and where each robot's new route begins."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..core.contact import TOLERANCE
from ..core.errors import InputError
from ..core.plan import Route
from ..core.pose import Pose
from ..core.roadmap import STOREY, Roadmap
from ..core.stops import Stop
from ..core.topic_names import check_topic_names
from .placing import (
    Place,
    check_snapping,
    pairs_within,
    place_at,
    place_beside,
    place_exactly,
    place_if_near,
    place_on_route,
    usable,
    vertex_for,
)
from .requests import Order
from .routes import distances_along, last_waypoint, rest_of
from .schedule import Ramp, Robot
from .settings import ROBOT_FIELDS
from .snapshot import Snapshot, on_roadmap

_STAMP_ERROR = 1e-6  # seconds; a follower may keep its progress as float seconds since 1970
_REST = 0.2  # seconds for which a robot stands on a goal that it may have to leave again


@dataclass(frozen=True)
class Member:
    """A robot that either continues along `route`, in the time of the plan in force, or starts afresh at `start`.

    A route holds only what is still of concern: it begins with the wait or move that the robot is at by `progress`.
    A follower has `released` it up to one time on that route, and may have up to `horizon` when a new plan arrives. So
    the new plan keeps it up to the waypoint number `cut`.
    """

    robot: Robot
    start: str
    route: Route | None = None
    progress: float = math.inf
    has_new_goal: bool = False  # the request gives it a goal or stops
    under_way: bool = False  # it has yet to end its route in force, even if it stands on its goal
    stalled: bool = False
    released: float = math.inf
    horizon: float = math.inf
    cut: int = 0
    cut_short: bool = False  # its route is blocked, and has been ended early

    def position(self, roadmap: Roadmap) -> NDArray[np.float64]:
        if self.route:
            return self.route.position_at(self.progress)
        ramp = self.robot.ramp
        return np.array(ramp.vertices[0].position) if ramp else roadmap.positions[roadmap.index(self.start)]


def members(snapshot: Snapshot, orders: Mapping[str, Order], restart: bool) -> list[Member]:
    """Return the fleet. On a `restart`, every robot starts afresh from where it has come to rest."""
    snapshot = replace(snapshot, stated=_stated_storeys(snapshot, orders))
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
    if not snapshot.settings.makes_way and any(isinstance(goal, Pose) for goal in ordered.values()):
        check_snapping(snapshot, {**{robot.name: robot.goal for robot in robots if robot.goal}, **ordered})
    fleet = [_member(snapshot, robot, orders.get(robot.name), restart) for robot in robots]
    check_topic_names(robot.name for robot in robots)
    for i in _without_margin(snapshot, fleet):  # no margin absorbs the step to a vertex, so it is placed exactly
        no_margin = replace(snapshot, settings=replace(snapshot.settings, margin_m=0.0))
        exact = _member(no_margin, robots[i], orders.get(robots[i].name), restart)
        fleet[i] = _back_from_closed_lane(snapshot, exact, fleet[i].start)
    return fleet


def _stated_storeys(snapshot: Snapshot, orders: Mapping[str, Order]) -> dict[str, float]:
    lane_map, storeys = snapshot.lane_map, {}
    for name, order in orders.items():
        if order.level:
            storeys[name] = float(lane_map.storey(order.level, f"agent {name}, start_level"))
        if isinstance(order.start, str) and lane_map.is_building:
            start = vertex_for(snapshot, order.start, f"agent {name}, start")
            storey = float(lane_map.roadmap.positions[lane_map.roadmap.index(start), 2]) / STOREY
            if storeys.setdefault(name, storey) != storey:
                raise InputError(f"agent {name}: its start {order.start!r} is not on the level {order.level!r}")
    return storeys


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

    places, radii = np.array([m.position(roadmap) for m in fleet]), np.array([member.robot.radius for member in fleet])
    return {k for i, j, _ in pairs_within(margin, places, radii) for k in (i, j) if fleet[k].route is None}


def _robot(snapshot: Snapshot, known: Robot | None, order: Order) -> Robot:
    """Return a robot with its order applied, and with only the work that is left."""
    name, roadmap = order.name, snapshot.lane_map.roadmap
    robot = known or Robot(name, **{key: snapshot.settings.of(name, key) for key in ROBOT_FIELDS})  # type: ignore[arg-type]
    if limits := {key: getattr(order, key) for key in ROBOT_FIELDS if getattr(order, key)}:
        robot = replace(robot, **limits)
    robot = (
        _with_new_work(snapshot, robot, order)
        if order.replaces_work
        else on_roadmap(snapshot.remaining(robot), roadmap)
    )
    if order.final_heading is not None:
        yaw = snapshot.in_frame(order.final_heading, f"agent {name}, final_heading", 0).yaw
        robot = replace(
            robot, final_heading=yaw, heading_at=robot.goal or next((s.at for s in robot.stops[::-1]), None)
        )
    if snapshot.settings.makes_way and robot.goal is not None:
        last = Stop(robot.goal, 0.0 if roadmap._no_wait[roadmap.index(robot.goal)] else _REST)
        robot = replace(robot, goal=None, stops=(*robot.stops, last) if snapshot.awaits_goal(robot) else ())
    may_repeat = order.gives_work and order.start is None
    return _still_at_it(snapshot, robot, snapshot.remaining(known)) if known and may_repeat else robot


def _still_at_it(snapshot: Snapshot, robot: Robot, before: Robot) -> Robot:
    """Take an order for just the work that is left as the old one, so that repeating it loses no dwell and no turn.

    With another size or other limits it is new, since the route of an overdue robot may be kept as it is.
    """
    is_same = (robot.stops, robot.goal) == (before.stops, before.goal) and robot.is_built_as(before)
    if not (is_same and (before.stops or snapshot.awaits_goal(before))):
        return robot
    return replace(robot, order_id=before.order_id, stops_made=before.stops_made, due=before.due, visits=before.visits)


def _with_new_work(snapshot: Snapshot, robot: Robot, order: Order) -> Robot:
    """The order's id is above all before it, since each of those has had a plan since."""
    what = f"agent {robot.name}"
    return replace(
        robot.without_work(),
        goal=None if order.goal is None else vertex_for(snapshot, order.goal, f"{what}, goal"),
        stops=tuple(
            Stop(vertex_for(snapshot, s.at, f"{what}, stop {i}"), s.dwell) for i, s in enumerate(order.stops, 1)
        ),
        order_id=snapshot.schedule.plan_id + 1,
        stops_made=0,
        parked=order.park,
        makes_way=order.makes_way,
    )


def may_be_moved(snapshot: Snapshot, robot: Robot) -> bool:
    """Tell whether a robot makes way for others once it has no work."""
    return robot.makes_way or (snapshot.settings.makes_way and not robot.parked)


def _place(snapshot: Snapshot, robot: Robot, position: Sequence[float]) -> Place:
    if may_be_moved(snapshot, robot):
        return place_if_near(snapshot, robot, position, robot.has_work)
    return place_at(snapshot.lane_map, snapshot.settings, robot, position, robot.has_work)


def _member(snapshot: Snapshot, robot: Robot, order: Order | None, restart: bool) -> Member:
    name, has_new_goal = robot.name, bool(order and order.gives_work)
    lane_map, settings = snapshot.lane_map, snapshot.settings
    route, moves = snapshot.route(name), robot.has_work
    start = order.start if order else None
    pose = snapshot.pose_if_usable(name) if start or (route and not snapshot.is_lost(name)) else snapshot.pose(name)

    def afresh(place: Place, heading: float | None = None) -> Member:
        heading = pose.yaw if pose and pose.yaw is not None else heading
        placed = replace(robot, ramp=place[1], heading=heading, track_id=0, distance=0.0, visits=())
        return Member(placed, place[0], has_new_goal=has_new_goal)

    if route is not None and snapshot.is_lost(name) and (restart or start):
        route = None
    progress = snapshot.reached(name) if route else math.inf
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
        return afresh(_place(snapshot, robot, pose.position))
    was_parked = not snapshot.remaining(snapshot.schedule.robots[name]).has_work and progress >= route.arrive[-1]
    stated = snapshot.stated.get(name) if lane_map.is_building else None
    carried = stated is not None and abs(stated - route.position_at(progress)[2] / STOREY) >= 1
    if carried and pose is None:
        raise InputError(f"agent {name} has a new start_level, but no start and no fresh pose")
    if pose and (carried or (was_parked and math.dist(pose.position, route.positions[-1]) > settings.start_tolerance)):
        return afresh(_place(snapshot, robot, pose.position))  # someone else has moved it
    member = _continuing(snapshot, robot, route, progress, pose)
    if restart:
        place = place_on_route(
            lane_map, settings, robot, route, progress, moves or member.under_way or may_be_moved(snapshot, robot)
        )
        return replace(afresh(place, member.robot.heading), under_way=member.under_way)
    return replace(member, has_new_goal=has_new_goal)


def _stated_start(
    snapshot: Snapshot, robot: Robot, start: str | Pose, pose: Pose | None
) -> tuple[tuple[float, ...], Place]:
    """Return the position that an order states, and the place from which the robot then sets out."""
    what, settings, roadmap = f"agent {robot.name}, start", snapshot.settings, snapshot.lane_map.roadmap
    vertex = vertex_for(snapshot, start, what) if isinstance(start, str) else None
    if isinstance(start, Pose):
        stated = snapshot.in_frame(start, what, snapshot.storey_of(robot.name)).position
    else:
        stated = tuple(roadmap.positions[roadmap.index(start)].tolist())
    where = snapshot.lane_map.where
    off = math.dist(stated, pose.position) if pose else 0.0
    if pose and off > settings.start_tolerance:
        raise InputError(
            f"agent {robot.name} is not at its start {repr(vertex) if vertex else where(stated)}: "
            f"its pose is {where(pose.position)}, {off:.2f} m away"
        )
    position = pose.position if pose else tuple(stated)
    if vertex is None:
        return tuple(stated), _place(snapshot, robot, position)
    return tuple(stated), (vertex, None) if off <= settings.on_vertex else place_beside(robot.name, position, vertex)


def _continuing(snapshot: Snapshot, robot: Robot, route: Route, progress: float, pose: Pose | None) -> Member:
    """Drop what the robot has driven. Its route keeps its old times."""
    before = snapshot.remaining(snapshot.schedule.robots[robot.name])
    headings, yaw = route._headings(before.heading), pose.yaw if pose else None
    if snapshot.restamps:
        first, rest = last_waypoint(route, progress), rest_of(route, progress)
        has_left = progress > route.depart[first]
        heading = float(headings[first + 1] if has_left else headings[first] if yaw is None else yaw)
        if snapshot.fails_to_turn(robot.name):  # if each plan waited for that turn, it would never be seen to stall
            heading = math.nan
    else:
        first, rest = _with_recent_past(snapshot, robot, route, progress)
        has_left, heading = False, float(headings[first])
    if len(rest.vertices) == 1:
        heading = next(h for h in (yaw, snapshot.schedule.final_heading(robot.name), heading) if h is not None)
    visits = tuple(visit._replace(waypoint=visit.waypoint - first) for visit in before.visits)
    robot = replace(
        robot,
        heading=None if math.isnan(heading) else heading,
        distance=snapshot.schedule.distances(robot.name)[first]
        + distances_along(np.array([route.positions[first], rest.positions[0]]))[-1],
        visits=visits if before.order_id == robot.order_id and all(v.waypoint >= has_left for v in visits) else (),
    )
    robot, rest = _with_ramp(snapshot, robot, before.ramp, rest)
    under_way = len(rest.vertices) > 1 and bool(progress < rest.arrive[-1])
    stalled = under_way and snapshot.restamps and snapshot.is_stalled(robot.name)
    return Member(robot, rest.vertices[0], replace(rest, radius=robot.radius), progress, False, under_way, stalled)


def _with_recent_past(snapshot: Snapshot, robot: Robot, route: Route, progress: float) -> tuple[int, Route]:
    """Return the rest of a route with the stretch that the margin in seconds still protects, and where it begins."""
    since = progress - max(snapshot.settings.margin_s, robot.restart, snapshot.schedule.lag) - _STAMP_ERROR
    first = last_waypoint(route, since)
    rest = route._slice(first, len(route.vertices) - 1)
    arrive = rest.arrive.copy()
    if len(arrive) == 1:
        arrive[0] = since
    else:  # of a long wait, keep what a turn and a delay may need
        stands, delay = min(since, rest.depart[0]), snapshot.lane_map.rules.along(rest._slice(0, 1))[0].delay
        arrive[0] = min(progress, max(arrive[0], stands - robot.longest_turn - delay))
    return first, replace(rest, arrive=arrive)


def _with_ramp(snapshot: Snapshot, robot: Robot, ramp: Ramp | None, rest: Route) -> tuple[Robot, Route]:
    """Keep the robot's ramp while its route has need of it, and give one to a robot that stands with no way on."""
    roadmap = snapshot.lane_map.roadmap
    ramp = usable(ramp, roadmap) if ramp and any(spot.id in rest.vertices for spot in ramp.vertices) else None
    stuck = ramp is None or (not ramp.edges and (robot.has_work or may_be_moved(snapshot, robot)))
    if stuck and len(rest.vertices) == 1 and rest.vertices[0] not in roadmap:
        vertex, ramp = place_exactly(snapshot, robot, rest.positions[0].tolist(), robot.has_work)
        rest = replace(rest, vertices=(vertex,))
    return replace(robot, ramp=ramp), rest
