"""Poses and headings, to and from their messages."""

from __future__ import annotations

import math

from geometry_msgs.msg import Point, Quaternion
from geometry_msgs.msg import Pose as PoseMessage

from ...core.pose import Pose, yaw_of_quaternion
from ...execution.steering import FloorPose


def yaw_of(orientation: Quaternion) -> float:
    return yaw_of_quaternion(orientation.x, orientation.y, orientation.z, orientation.w)


def quaternion(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def pose_from(pose: PoseMessage, frame: str) -> Pose:
    return Pose((pose.position.x, pose.position.y, pose.position.z), yaw_of(pose.orientation), frame)


def pose_message(pose: FloorPose) -> PoseMessage:
    return PoseMessage(position=Point(x=pose.x, y=pose.y), orientation=quaternion(pose.yaw))
