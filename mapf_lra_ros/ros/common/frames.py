"""Poses into the roadmap's frame, through tf2 where it is installed."""

from __future__ import annotations

import math

import numpy as np
from rclpy.node import Node
from rclpy.time import Time
from transforms3d.quaternions import quat2mat

from ...core.errors import InputError
from ...core.pose import Pose


class Frames:
    """A `Transform` that uses the newest transform known, and never waits for one."""

    def __init__(self, node: Node) -> None:
        try:
            import tf2_ros
        except ImportError:
            self._buffer = None
        else:
            self._buffer, self._failure = tf2_ros.Buffer(), tf2_ros.TransformException
            self._listener = tf2_ros.TransformListener(self._buffer, node)  # it unsubscribes once it is collected

    def __call__(self, pose: Pose, frame: str) -> Pose:
        refusal = f"there is no transform from the frame {pose.frame!r} to the roadmap's frame {frame!r}"
        if self._buffer is None:
            raise InputError(f"{refusal}: tf2_ros is not installed")
        try:  # tf2 refuses the leading slash of ROS 1's frame names
            found = self._buffer.lookup_transform(frame.lstrip("/"), pose.frame.lstrip("/"), Time()).transform
        except self._failure as error:
            raise InputError(f"{refusal}: {error}") from None
        turn, shift = found.rotation, found.translation
        rotation = quat2mat((turn.w, turn.x, turn.y, turn.z))
        position = rotation @ np.array((*pose.position, 0.0)[:3]) + (shift.x, shift.y, shift.z)
        if pose.yaw is None:
            return Pose(tuple(position.tolist()), None, frame)
        ahead = rotation @ (math.cos(pose.yaw), math.sin(pose.yaw), 0.0)
        return Pose(tuple(position.tolist()), math.atan2(ahead[1], ahead[0]), frame)

    def clear(self) -> None:
        """Forget moving transforms. After the clock has jumped back, tf2 would reject new ones as old."""
        if self._buffer is not None:
            self._buffer.clear()
