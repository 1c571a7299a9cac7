"""Poses and headings, to and from their messages."""

from __future__ import annotations

from geometry_msgs.msg import Point, Quaternion
from geometry_msgs.msg import Pose as PoseMessage
from transforms3d.euler import euler2quat, quat2euler

from ...core.pose import Pose
from ...execution.steering import FloorPose


def yaw_of(orientation: Quaternion) -> float:
    return float(quat2euler((orientation.w, orientation.x, orientation.y, orientation.z))[2])


def quaternion(yaw: float) -> Quaternion:
    w, x, y, z = euler2quat(0.0, 0.0, yaw).tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def pose_from(pose: PoseMessage, frame: str) -> Pose:
    return Pose((pose.position.x, pose.position.y, pose.position.z), yaw_of(pose.orientation), frame)


def pose_message(pose: FloorPose) -> PoseMessage:
    return PoseMessage(position=Point(x=pose.x, y=pose.y), orientation=quaternion(pose.yaw))
