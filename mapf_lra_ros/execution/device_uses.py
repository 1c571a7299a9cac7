"""What a track needs of doors and lifts, and when."""

from __future__ import annotations

import math
from itertools import groupby
from typing import NamedTuple

from .track import Track

_TURNS_BACK = math.radians(170)


class DeviceUse(NamedTuple):
    """A robot needs a device on a level. Times are those of its track.

    It is in the device from `inside_from`. It must have been cleared when it `begins` to move, after standing for
    `delay` seconds, and the need `ends` when it has left or rides on. A use that `rides` lasts from the ride to the way
    out.
    """

    device: str
    level: str
    rides: bool
    inside_from: float
    begins: float
    delay: float
    ends: float


def uses_of(track: Track) -> list[DeviceUse]:
    uses = []
    for device, group in groupby(range(2 * track.last + 1), key=lambda piece: _device_of(track, piece)):
        if device:
            uses += _uses_in(track, device, list(group))
    return uses


def _device_of(track: Track, piece: int) -> str | None:
    """A robot that drives on from one edge of a device to another is in it between them too."""
    stop, rule = piece // 2, track.rules[piece // 2]
    if piece % 2:
        return rule.onward.device
    between = 0 < stop < track.last and track.rules[stop - 1].onward.device == rule.onward.device
    return rule.at.device or (rule.onward.device if between and track.bend(stop) < _TURNS_BACK else None)


def _uses_in(track: Track, device: str, pieces: list[int]) -> list[DeviceUse]:
    """Return the uses in one stay inside a device: the way in, and then each ride with what follows it."""
    first, last, legs = pieces[0], pieces[-1], [piece // 2 for piece in pieces if piece % 2]
    rides = [ride for ride in track.level_changes if ride.first in legs]
    inside_from = (track.depart if first % 2 else track.arrive)[first // 2]
    # It has left at the end of the edge out, also if that names no device.
    leaves = track.arrive[last // 2 + 1] if last // 2 < track.last else math.inf
    ends = [*(math.nextafter(ride.begins, math.inf) for ride in rides), leaves]
    drives_in = legs and not track.changes_level[legs[0]]
    begins, delay = (track.depart[legs[0]], track.rules[legs[0]].delay) if drives_in else (math.inf, 0.0)
    if first and first % 2 == 0:  # it comes in by an edge that names no device
        inside_from = begins = track.depart[first // 2 - 1]
    uses = [DeviceUse(device, track.level_of(track.storeys[first // 2]), False, inside_from, begins, delay, ends[0])]
    for ride, end in zip(rides, ends[1:]):
        uses.append(
            DeviceUse(device, track.level_of(track.storeys[ride.last]), True, ride.begins, ride.begins, 0.0, end)
        )
    return uses
