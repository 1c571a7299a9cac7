"""The follower's messages: trajectories in, progress and released paths out."""

from __future__ import annotations

import itertools
import math

from geometry_msgs.msg import PoseStamped
from mapf_lra_msgs.msg import AgentProgress, FleetPlan, FleetProgress, Trajectory
from nav_msgs.msg import Path
from std_msgs.msg import Header

from ...core.errors import InputError, not_negative
from ...core.path_rules import NO_RULE
from ...core.stops import Stop
from ...core.topic_names import check_topic_names
from ...execution.driving import check_flat
from ...execution.follower import Follower, TrackProgress
from ...execution.steering import FloorPose
from ...execution.track import Track, Vehicle, Waypoint
from ..common.path_rules import request_messages, rules_from
from ..common.poses import pose_message, yaw_of
from ..common.stamps import seconds, stamp
from ..common.stops import stop_messages, stops_from

_SPACING = 0.1  # metres between the poses of a released path; Nav2's controllers see only poses inside their costmap


def tracks_of(plan: FleetPlan) -> list[Track]:
    """Return the tracks of a plan, or say why it cannot be driven."""
    not_negative(plan.margin_m, "its margin_m")
    names = [trajectory.name for trajectory in plan.trajectories]
    check_topic_names(names)
    if len(set(names)) < len(names):
        raise InputError("it has two trajectories for one robot")
    check_flat([pose.pose.position.z for each in plan.trajectories for pose in each.path.poses], "it")
    return [_track(trajectory, plan.levels) for trajectory in plan.trajectories if trajectory.path.poses]


def _track(trajectory: Trajectory, levels: list[str]) -> Track:
    poses, stops = trajectory.path.poses, stops_from(trajectory.stops, trajectory.name)
    visits: dict[int, tuple[Stop, ...]] = {}
    for number, stop in zip(trajectory.stop_poses, stops):
        visits[number] = (*visits.get(number, ()), stop)
    vehicle = Vehicle(
        name=trajectory.name,
        radius=trajectory.radius,
        speed=trajectory.speed,
        turn_rate=trajectory.turn_rate,
        goal=trajectory.vertices[-1] if trajectory.vertices and not trajectory.has_no_goal else "",
        final_heading=yaw_of(poses[-1].pose.orientation) if trajectory.use_final_heading else None,
        acceleration=not_negative(trajectory.acceleration, f"the acceleration of {trajectory.name}"),
        turn_acceleration=not_negative(trajectory.turn_acceleration, f"the turn acceleration of {trajectory.name}"),
        later_stops=stops[len(trajectory.stop_poses) :],
        parked=trajectory.parked,
    )
    rules, storeys = rules_from(trajectory.rules, trajectory.name), trajectory.storeys or [0.0] * len(poses)
    if len(storeys) != len(poses):
        raise InputError(f"the trajectory of {trajectory.name} needs one of its storeys for each pose, or none")
    rows = enumerate(zip(poses, itertools.chain(trajectory.no_wait, itertools.repeat(False)), storeys))
    waypoints = (
        Waypoint(
            seconds(pose.header.stamp),
            pose.pose.position.x,
            pose.pose.position.y,
            no_wait,
            visits.get(i, ()),
            storey,
            rules.get(i, NO_RULE),
        )
        for i, (pose, no_wait, storey) in rows
    )
    start_distance = not_negative(trajectory.start_distance, f"the start_distance of {trajectory.name}")
    return Track(vehicle, waypoints, trajectory.track_id, start_distance, levels)


def fleet_progress(header: Header, hold_id: int, follower: Follower, reports: list[TrackProgress]) -> FleetProgress:
    return FleetProgress(
        header=header,
        hold_id=hold_id,
        agents=[_progress_message(report) for report in reports],
        plan_id=follower.plan_key[0],
        revision=follower.plan_key[1],
        refused_plan_id=follower.refused_key[0],
        refused_revision=follower.refused_key[1],
        look_ahead=follower.look_ahead,
        waiting=request_messages(follower.devices.waiting),
    )


def _progress_message(progress: TrackProgress) -> AgentProgress:
    vehicle = progress.vehicle
    return AgentProgress(
        name=vehicle.name,
        track_id=progress.track_id,
        progress=stamp(progress.clock),
        moving=progress.moving,
        lost=progress.lost,
        has_pose=progress.pose is not None,
        pose=pose_message(progress.pose or FloorPose(0.0, 0.0, 0.0)),
        goal=vehicle.goal,
        radius=vehicle.radius,
        speed=vehicle.speed,
        turn_rate=vehicle.turn_rate,
        acceleration=vehicle.acceleration,
        turn_acceleration=vehicle.turn_acceleration,
        stops=stop_messages(progress.stops),
        parked=vehicle.parked,
        distance=progress.distance,
        released=progress.released,
        level=progress.level,
    )


def path_message(header: Header, corners: list[FloorPose]) -> Path:
    """Return a path with closely spaced poses through the corners."""
    poses = corners[:1]
    for begin, end in itertools.pairwise(corners):
        count = math.ceil(math.dist(begin[:2], end[:2]) / _SPACING)
        shares = ((step + 1) / count for step in range(count))
        poses += [FloorPose(begin.x + s * (end.x - begin.x), begin.y + s * (end.y - begin.y), end.yaw) for s in shares]
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose_message(pose)) for pose in poses])
