"""From reports to FleetPlan messages.

Making a message object for every pose is the slow part of publishing, so a route that a revision leaves as it was
keeps its message.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from geometry_msgs.msg import PoseStamped
from mapf_lra_msgs.msg import FleetPlan, Trajectory
from nav_msgs.msg import Path
from numpy.typing import NDArray
from std_msgs.msg import Header

from ...core.clock import SECOND
from ...core.plan import Route
from ...core.roadmap import in_space
from ...dispatch.requests import Report
from ...dispatch.schedule import Robot, Schedule
from ..common.path_rules import rule_messages
from ..common.poses import quaternion
from ..common.stamps import exact_stamp, restamp
from ..common.stops import stop_messages

_orientation = lru_cache(maxsize=4096)(quaternion)


@dataclass
class _RouteMessage:
    """A route's message. `times` are its poses' in nanoseconds from the epoch, which is None until they are stamped."""

    route: Route
    message: Trajectory
    times: list[int]
    epoch: int | None = None


class PlanMessages:
    """Remembers the messages of the plan in force, and of the revision that is about to be published."""

    def __init__(self) -> None:
        self._published: dict[str, _RouteMessage] = {}
        self._prepared: dict[str, _RouteMessage] = {}

    def prepare(self, schedule: Schedule, frame: str) -> None:
        self._prepared = self._route_messages(schedule, frame)

    def message(self, report: Report, publishing: bool = False) -> FleetPlan:
        schedule = report.schedule
        header = Header(stamp=exact_stamp(report.stamp), frame_id=report.frame)
        routes = self._route_messages(schedule, report.frame)
        if publishing:
            self._published = routes
        for each in routes.values():
            if each.epoch is None:
                each.epoch, each.message.path.header = schedule.epoch, header
                for pose, time in zip(each.message.path.poses, each.times):
                    restamp(pose.header.stamp, schedule.epoch + time)
        return FleetPlan(
            header=header,
            plan_id=schedule.plan_id,
            revision=schedule.revision,
            final=schedule.final,
            status=int(report.status),
            message=report.message,
            guarantee=schedule.guarantee,
            cost=float(schedule.cost),
            lower_bound=float(schedule.lower_bound),
            trajectories=[each.message for each in routes.values()],
            start_time=exact_stamp(schedule.epoch),
            margin_m=float(schedule.margin_m),
            margin_s=float(schedule.margin_s),
            hold_id=report.hold_id,
            levels=list(schedule.lane_map.levels) if schedule.lane_map else [],
        )

    def _route_messages(self, schedule: Schedule, frame: str) -> dict[str, _RouteMessage]:
        routes = {}
        for route in schedule.plan.routes:
            known = (each for cache in (self._published, self._prepared) if (each := cache.get(route.name)))
            same = (each for each in known if each.route is route and each.epoch in (None, schedule.epoch))
            routes[route.name] = next(same, None) or _trajectory(schedule, route, frame)
        return routes


def _yaws(route: Route, robot: Robot, final: float | None) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the heading with which the robot reaches each vertex, and the one with which it leaves."""
    arriving = route._headings(robot.heading)
    known = arriving[~np.isnan(arriving)]
    arriving[np.isnan(arriving)] = known[0] if len(known) else 0.0
    return arriving, np.append(arriving[1:], arriving[-1] if final is None else final)


def _trajectory(schedule: Schedule, route: Route, frame: str) -> _RouteMessage:
    robot, lane_map = schedule.robots[route.name], schedule.lane_map
    assert lane_map
    roadmap, (places, storeys) = lane_map.roadmap, lane_map.floors_and_storeys(route.positions)
    final_heading = schedule.final_heading(route.name)
    arriving, leaving = (yaws.tolist() for yaws in _yaws(route, robot, final_heading))
    poses: list[PoseStamped] = []
    times, vertices, no_wait, first_poses = [], [], [], []
    for i, (x, y, z) in enumerate(in_space(places).tolist()):
        arrive, depart, number = float(route.arrive[i]), float(route.depart[i]), roadmap._index.get(route.vertices[i])
        stops = [(round(arrive * SECOND), leaving[i])]
        if not math.isinf(depart) and round(depart * SECOND) > stops[0][0] + 1:
            stops = [(stops[0][0], arriving[i]), (round(depart * SECOND), leaving[i])]
        first_poses.append(len(poses))
        for time, yaw in stops:
            pose = PoseStamped()  # it makes all its parts even if they are given, so they are filled in instead
            point = pose.pose.position
            point.x, point.y, point.z = x, y, z
            pose.header.frame_id, pose.pose.orientation = frame, _orientation(yaw)
            poses.append(pose)
            times.append(time)
            vertices.append("" if number is None else route.vertices[i])
            no_wait.append(number is not None and bool(roadmap._no_wait[number]))
    message = Trajectory(
        name=route.name,
        path=Path(poses=poses),
        vertices=vertices,
        no_wait=no_wait,
        track_id=robot.track_id,
        radius=float(robot.radius),
        speed=float(robot.speed),
        turn_rate=float(robot.turn_rate),
        use_final_heading=final_heading is not None,
        acceleration=float(robot.acceleration),
        turn_acceleration=float(robot.turn_acceleration),
        start_distance=float(robot.distance),
        stops=stop_messages(robot.stops),
        stop_poses=[first_poses[visit.waypoint] for visit in robot.visits],
        has_no_goal=robot.goal is None,
        parked=robot.parked,
        storeys=np.repeat(storeys, np.diff([*first_poses, len(poses)])).tolist() if lane_map.levels else [],
        rules=rule_messages(lane_map.rules.along(route), [*first_poses, len(poses)]),
    )
    return _RouteMessage(route, message, np.maximum.accumulate(times).tolist())
