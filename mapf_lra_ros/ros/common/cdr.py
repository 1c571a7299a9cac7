"""Transforms and odometry, read straight from their serialised form, which is plain CDR with every ROS 2 middleware.

A fleet sends thousands of these a second, and building their Python messages would take most of a core.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...core.clock import SECOND
from ...core.pose import Pose, yaw_of_quaternion

_ORIGIN = 4  # CDR aligns each number on its size, counted from the end of a header of this many bytes
_LAYOUTS = {
    header: tuple(struct.Struct(order + layout) for layout in ("I", "iI", "7d", "288xd"))
    for header, order in ((b"\0\0", ">"), (b"\0\1", "<"))
}  # a count; a stamp; a pose; and the speed, which follows the pose's 36 covariances
_UNREADABLE = struct.error, KeyError


class Placement(NamedTuple):
    """Where the frame `child` was in `parent` at `stamp` nanoseconds: x, y, z, and the quaternion's x, y, z, w."""

    child: str
    parent: str
    stamp: int
    values: tuple[float, ...]


class OdometryReading(NamedTuple):
    stamp: int  # nanoseconds
    pose: Pose
    speed: float  # m/s forward


def read_transforms(message: bytes) -> Iterator[Placement]:
    """Yield the transforms of a `TFMessage`, as far as it can be read."""
    try:
        number = _LAYOUTS[message[:2]][0]
        at = _ORIGIN + number.size
        for _ in range(number.unpack_from(message, _ORIGIN)[0]):
            placement, at = _placement(message, at)
            yield placement
    except _UNREADABLE:
        return


def read_odometry(message: bytes) -> OdometryReading | None:
    """Return what matters of an `Odometry`, if it can be read."""
    try:
        (_, frame, stamp, values), end = _placement(message, _ORIGIN)
        (speed,) = _LAYOUTS[message[:2]][3].unpack_from(message, end)
    except _UNREADABLE:
        return None
    return OdometryReading(stamp, Pose(values[:3], yaw_of_quaternion(*values[3:]), frame), speed)


def _placement(message: bytes, at: int) -> tuple[Placement, int]:
    """Read a header, a child frame and a pose, with which both messages begin. Also return where they end."""
    number, time, pose, _ = _LAYOUTS[message[:2]]
    whole, part = time.unpack_from(message, at)
    at += time.size
    frames = []
    for _frame in range(2):
        end = at + number.size + number.unpack_from(message, at)[0]
        frames.append(message[at + number.size : end - 1].decode(errors="replace").lstrip("/"))
        at = end + -end % 4
    at += (_ORIGIN - at) % 8
    return Placement(frames[1], frames[0], whole * SECOND + part, pose.unpack_from(message, at)), at + pose.size
