"""What the nodes' messages carry between dispatch and the follower, for running both in one process with no ROS."""

from __future__ import annotations

from ..core.clock import SECOND
from ..core.plan import Route
from ..dispatch.reports import FollowerReport, ProgressReport, Waiting
from ..dispatch.schedule import Robot, Schedule
from ..execution.follower import Follower, TrackProgress, level_of
from ..execution.track import Track, Vehicle, waypoints_of
from .simulator import Simulator

ALL_DEVICES = ("*",)


def tracks_of(schedule: Schedule, start: int) -> list[Track]:
    """Return a plan's tracks, timed in seconds from the moment `start` of the fleet's clock."""
    return [_track(schedule, route, -schedule.seconds(start)) for route in schedule.plan.routes]


def _track(schedule: Schedule, route: Route, zero: float) -> Track:
    robot, lane_map = schedule.robots[route.name], schedule.lane_map
    assert lane_map
    vehicle = Vehicle(
        name=robot.name,
        radius=robot.radius,
        speed=robot.speed,
        turn_rate=robot.turn_rate,
        goal=route.vertices[-1] if robot.goal is not None and route.vertices[-1] in lane_map.roadmap else "",
        final_heading=schedule.final_heading(robot.name),
        acceleration=robot.acceleration,
        turn_acceleration=robot.turn_acceleration,
        later_stops=robot.stops[len(robot.visits) :],
        parked=robot.parked,
    )
    visits = zip((visit.waypoint for visit in robot.visits), robot.stops)
    waypoints = waypoints_of(route, lane_map.rules, lane_map.floors_and_storeys(route.positions)[1], visits, zero)
    return Track(vehicle, waypoints, robot.track_id, robot.distance, lane_map.levels)


def serve_devices(simulator: Simulator, follower: Follower) -> None:
    """Let the simulated doors and lifts answer, and tell the simulator of the levels that robots have come to."""
    building, now = simulator.building, simulator.time
    for id, clear in building.serve(follower.devices.requests, now):
        follower.devices.answer(id, clear, now)
    if any(building.levels.values()):
        building.hear_of({name: level_of(driver) for name, driver in follower.drivers.items()})


def reports_of(follower: Follower, now: float, start: int, hold_id: int) -> tuple[list[ProgressReport], FollowerReport]:
    """Return what a follower reports `now` seconds after the moment `start`."""
    received = start + round(now * SECOND)
    reports = [_report(each, start, received, hold_id) for each in follower.progress(now)]
    waiting = tuple(Waiting(r.robot, r.device, start + round(r.heard * SECOND)) for r in follower.devices.waiting)
    return reports, FollowerReport(received, follower.plan_key, follower.refused_key, follower.look_ahead, waiting)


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
    yaw = progress.pose and progress.pose.yaw
    return ProgressReport(robot, *state, progress.distance, progress.released, yaw, progress.level)
