"""How a robot rounds the bends of its track, and how fast it may pass each stop.

A bend is rounded by a pair of clothoids: the curvature rises evenly up to the stop and falls again. Where bends are
close their curves add up, so a lane of short pieces is driven as one smooth curve. The angles are taken to be small.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from ..core.problem import WIDEST_BEND
from .driving import Driving
from .track import Track, wrapped

SHARP = WIDEST_BEND + 1e-3  # radians; at a larger angle the robot halts to turn, as the planner expects
_STRAIGHT = 1e-4  # radians
_CUT_SHARE = 0.3  # of the tolerance: how far inside a bend the robot passes
_SLIDE_SHARE = 0.7  # and how far outside it ends up, if something makes it brake straight on
_LONGEST_CURVE = 0.5  # seconds at full speed, on either side of a bend


class Bend(NamedTuple):
    """A curve reaches `reach` metres to either side of its stop, which may be passed at `speed`; 0 means a halt."""

    reach: float
    speed: float


_HALT = Bend(0.0, 0.0)


class Bends:
    """The stops of one track at which its robot turns, dwells or has to slow down. Each is worked out when needed."""

    def __init__(self, track: Track, driving: Driving, tolerance: float) -> None:
        self.track, self.tolerance, self._driving = track, tolerance, driving
        self._longest = _LONGEST_CURVE * track.vehicle.speed
        self._stops: list[int] = []
        self._angles: list[float] = []  # to the left
        self._halts = {track.last}
        for stop in range(1, track.last):
            angle = wrapped(track.headings[stop] - track.headings[stop - 1])
            if abs(angle) > SHARP or track.halts_at(stop):
                self._halts.add(stop)
            if stop in self._halts or abs(angle) > _STRAIGHT or track.speeds[stop] < 0.999 * track.speeds[stop - 1]:
                self._stops.append(stop)
                self._angles.append(angle)
        self._stops.append(track.last)
        self._angles.append(0.0)
        self._distances = [track.distances[stop] for stop in self._stops]
        self._bends: dict[int, Bend] = {}

    def halts_at(self, stop: int) -> bool:
        return stop in self._halts

    def around(self, leg: int, driven: float, braking: float) -> tuple[float, float, float, float]:
        """Return the offset, angle and curvature, all to the left of a leg, of the curve at a distance on that leg.

        The fourth value is the speed from which `braking` m/s² suffice for each bend and slow leg before the next halt.
        """
        offset = angle = curvature = 0.0
        speed = self.track.speeds[leg]
        horizon = max(self._longest, speed * speed / (2 * braking))
        for k in range(bisect_left(self._distances, driven - self._longest), len(self._stops)):
            room, ahead = self._distances[k] - driven, self._stops[k] > leg
            if room > horizon:
                break
            reach, through = self._bends.get(k) or self._bend(k)
            if not through and ahead:
                break
            if ahead:
                speed = min(speed, math.sqrt(through * through + 2 * braking * max(room, 0.0)))
            if abs(room) < reach:
                share = 1 - abs(room) / reach
                turn = self._angles[k] * share
                curvature += turn / reach
                angle += turn * share / (2 if ahead else -2)
                offset += turn * share * share * reach / 6
        return offset, angle, curvature, speed

    def next_halt(self, leg: int, within: float) -> float:
        """Return the distance along the track of the first halt after a leg's start, if it is before `within`."""
        for k in range(bisect_left(self._stops, leg + 1), len(self._stops)):
            if self._distances[k] > within:
                break
            if self._stops[k] in self._halts:
                return self._distances[k]
        return math.inf

    def _bend(self, k: int) -> Bend:
        bend = _HALT
        if self._stops[k] not in self._halts:
            driving, vehicle = self._driving, self.track.vehicle
            before, after = (self._neighbours(k, side) for side in (-1, 1))
            own = (0.0, abs(self._angles[k]))
            near = sorted([own, *before, *after])
            to_halt = min(distance for distance, angle in near if angle == math.inf)
            reach = min(_spread(near, 6 * _CUT_SHARE * self.tolerance), self._longest, to_halt)
            turn = sum(angle * (1 - distance / reach) for distance, angle in near if distance < reach) + _STRAIGHT
            slide = _spread([own, *(each for each in after if each[1] < math.inf)], _SLIDE_SHARE * self.tolerance)
            limits = (
                reach * vehicle.top_turn_rate / turn,
                reach * math.sqrt(driving.turn_acceleration / (own[1] + _STRAIGHT)),
                math.sqrt(2 * driving.acceleration * slide),
            )
            bend = Bend(reach, min(*limits, self.track.speeds[self._stops[k]]))
        self._bends[k] = bend
        return bend

    def _neighbours(self, k: int, side: int) -> list[tuple[float, float]]:
        """Return the distance and angle of the bends to one side that matter. An infinite angle ends the list."""
        horizon = max(self._longest, self.track.vehicle.speed**2 / (2 * self._driving.acceleration))
        found: list[tuple[float, float]] = []
        for other in range(k + side, len(self._stops) if side > 0 else -1, side):
            distance = abs(self._distances[other] - self._distances[k])
            if distance > horizon or self._stops[other] in self._halts:
                return [*found, (distance, math.inf)]
            found.append((distance, abs(self._angles[other])))
        return [*found, (math.inf, math.inf)]


def _spread(bends: Iterable[tuple[float, float]], offset: float) -> float:
    """Return the length over which bends, each a distance and an angle in that order, add up to a sideways offset."""
    turned = moment = 0.0
    for distance, angle in bends:
        if angle == math.inf or turned * distance - moment >= offset:
            break
        turned, moment = turned + angle, moment + angle * distance
    return (offset + moment) / turned if turned else math.inf
