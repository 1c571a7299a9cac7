"""What the nodes' messages carry between dispatch and the follower, for running both in one process with no ROS."""

from __future__ import annotations

import math

from ..core.clock import SECOND
from ..core.plan import Route
from ..core.stops import Stop
from ..dispatch.reports import FollowerReport, ProgressReport
from ..dispatch.schedule import Robot, Schedule
from ..execution.follower import Follower, TrackProgress
from ..execution.track import Track, Vehicle, Waypoint


def tracks_of(schedule: Schedule, start: int) -> list[Track]:
    """Return a plan's tracks, timed in seconds from the moment `start` of the fleet's clock."""
    return [_track(schedule, route, -schedule.seconds(start)) for route in schedule.plan.routes]


def _track(schedule: Schedule, route: Route, zero: float) -> Track:
    robot, roadmap = schedule.robots[route.name], schedule.roadmap
    assert roadmap
    vehicle = Vehicle(
        name=robot.name,
        radius=robot.radius,
        speed=robot.speed,
        turn_rate=robot.turn_rate,
        goal=route.vertices[-1] if robot.goal is not None and route.vertices[-1] in roadmap else "",
        final_heading=schedule.final_heading(robot.name),
        acceleration=robot.acceleration,
        turn_acceleration=robot.turn_acceleration,
        later_stops=robot.stops[len(robot.visits) :],
        parked=robot.parked,
    )
    visits: dict[int, tuple[Stop, ...]] = {}
    for stop, visit in zip(robot.stops, robot.visits):
        visits[visit.waypoint] = (*visits.get(visit.waypoint, ()), stop)
    waypoints = []
    rows = zip(route.vertices, route.positions[:, :2].tolist(), route.arrive.tolist(), route.depart.tolist())
    for i, (vertex, (x, y), arrive, depart) in enumerate(rows):
        no_wait = vertex in roadmap and bool(roadmap._no_wait[roadmap.index(vertex)])
        waypoints.append(Waypoint(arrive + zero, x, y, no_wait, visits.get(i, ())))
        if depart < math.inf:
            waypoints.append(Waypoint(depart + zero, x, y, no_wait))
    return Track(vehicle, waypoints, robot.track_id, robot.distance)


def reports_of(follower: Follower, now: float, start: int, hold_id: int) -> tuple[list[ProgressReport], FollowerReport]:
    """Return what a follower reports `now` seconds after the moment `start`."""
    received = start + round(now * SECOND)
    reports = [_report(each, start, received, hold_id) for each in follower.progress(now)]
    return reports, FollowerReport(received, follower.plan_key, follower.refused_key, follower.look_ahead)


def _report(progress: TrackProgress, start: int, received: int, hold_id: int) -> ProgressReport:
    vehicle = progress.vehicle
    robot = Robot(
        vehicle.name,
        vehicle.radius,
        vehicle.speed,
        turn_rate=vehicle.turn_rate,
        goal=vehicle.goal or None,
        track_id=progress.track_id,
        acceleration=vehicle.acceleration,
        turn_acceleration=vehicle.turn_acceleration,
        stops=progress.stops,
        parked=vehicle.parked,
    )
    state = start + round(progress.clock * SECOND), received, progress.moving, progress.lost, hold_id
    return ProgressReport(robot, *state, progress.distance, progress.released, progress.pose and progress.pose.yaw)
