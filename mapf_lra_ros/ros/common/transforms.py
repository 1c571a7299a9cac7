"""Poses into the roadmap's frame, through tf2 where it is installed."""

from __future__ import annotations

import math

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time
from transforms3d.quaternions import quat2mat

from ...core.clock import CLOCK_JUMP, SECOND
from ...core.errors import InputError
from ...core.pose import Pose
from .stamps import nanoseconds

TRANSFORM_TIMEOUT = 1.0  # seconds; localisers publish several times in that
TRANSFORM_TIMEOUT_HELP = "seconds for which a transform that is not static is trusted; negative for ever"
# Localisers stamp a transform ahead, AMCL by 1 s. One that is much further ahead is on another clock, and never ages.
_MOST_AHEAD = 10.0  # seconds


class Transforms:
    """A `Transform` that uses the newest transform known if that is at most `timeout` seconds old. It never waits."""

    def __init__(self, node: Node, timeout: float) -> None:
        self.timeout = timeout
        self._clock = node.get_clock()
        try:
            import tf2_ros
        except ImportError:
            self._buffer = None
            return
        self._buffer = buffer = tf2_ros.Buffer()
        self._failure = tf2_ros.TransformException
        self._listener = tf2_ros.TransformListener(buffer, node)  # it unsubscribes once it is collected
        # After the clock has jumped back, tf2 would reject new transforms as old. Clearing keeps the static ones.
        back = JumpThreshold(min_forward=None, min_backward=Duration(seconds=-CLOCK_JUMP), on_clock_change=True)
        self._jump_handle = self._clock.create_jump_callback(back, post_callback=lambda _: buffer.clear())

    def __call__(self, pose: Pose, frame: str) -> Pose:
        frames = f"from the frame {pose.frame!r} to the roadmap's frame {frame!r}"
        if self._buffer is None:
            raise InputError(f"there is no transform {frames}: tf2_ros is not installed")
        try:  # tf2 refuses the leading slash of ROS 1's frame names
            found = self._buffer.lookup_transform(frame.lstrip("/"), pose.frame.lstrip("/"), Time())
        except self._failure as error:
            raise InputError(f"there is no transform {frames}: {error}") from None
        if fault := self._fault_in(found.header.stamp):
            raise InputError(f"the transform {frames} {fault}")
        turn, shift = found.transform.rotation, found.transform.translation
        rotation = quat2mat((turn.w, turn.x, turn.y, turn.z))
        position = rotation @ np.array((*pose.position, 0.0)[:3]) + (shift.x, shift.y, shift.z)
        if pose.yaw is None:
            return Pose(tuple(position.tolist()), None, frame)
        ahead = rotation @ (math.cos(pose.yaw), math.sin(pose.yaw), 0.0)
        return Pose(tuple(position.tolist()), math.atan2(ahead[1], ahead[0]), frame)

    def _fault_in(self, stamp: Stamp) -> str | None:
        """tf2 stamps a chain of transforms as its oldest moving link, and with zero if every link is static."""
        if self.timeout < 0 or not nanoseconds(stamp):
            return None
        age = (self._clock.now().nanoseconds - nanoseconds(stamp)) / SECOND
        if age > self.timeout:
            return f"is stale: it is older than the transform_timeout of {self.timeout:g} s"
        return "is stamped in the future, as if on another clock (see use_sim_time)" if age < -_MOST_AHEAD else None
