"""Times, to and from their messages."""

from __future__ import annotations

import math

from builtin_interfaces.msg import Time

from ...core.clock import SECOND

_LATEST = 2**31 * SECOND - 1  # nanoseconds; a stamp's seconds are a signed 32-bit number


def nanoseconds(time: Time) -> int:
    """Return a stamp exactly. As float seconds, today's dates are good to only 0.2 microseconds."""
    return int(time.sec * SECOND + time.nanosec)


def seconds(time: Time) -> float:
    return nanoseconds(time) / SECOND


def restamp(time: Time, time_ns: int) -> Time:
    """Set a stamp in place, to the nearest time that it can hold."""
    time.sec, time.nanosec = divmod(min(max(time_ns, 0), _LATEST), SECOND)
    return time


def exact_stamp(time_ns: int) -> Time:
    return restamp(Time(), time_ns)


def stamp(time_s: float) -> Time:
    whole = math.floor(time_s)
    return exact_stamp(whole * SECOND + round((time_s - whole) * SECOND))
