"""Times and headings, to and from their messages."""

from __future__ import annotations

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion
from transforms3d.euler import euler2quat, quat2euler

_GIGA = 1_000_000_000


def nanoseconds(time: Time) -> int:
    """Return a stamp exactly. As float seconds, today's dates are good to only 0.2 microseconds."""
    return int(time.sec * _GIGA + time.nanosec)


def seconds(time: Time) -> float:
    return nanoseconds(time) / _GIGA


def restamp(time: Time, time_ns: int) -> Time:
    """Set a stamp in place, to the nearest time that it can hold."""
    time.sec, time.nanosec = divmod(min(max(time_ns, 0), 2**31 * _GIGA - 1), _GIGA)
    return time


def exact_stamp(time_ns: int) -> Time:
    return restamp(Time(), time_ns)


def stamp(time_s: float) -> Time:
    whole = math.floor(time_s)
    return exact_stamp(whole * _GIGA + round((time_s - whole) * _GIGA))


def yaw_of(orientation: Quaternion) -> float:
    return float(quat2euler((orientation.w, orientation.x, orientation.y, orientation.z))[2])


def quaternion(yaw: float) -> Quaternion:
    w, x, y, z = euler2quat(0.0, 0.0, yaw).tolist()
    return Quaternion(x=x, y=y, z=z, w=w)
