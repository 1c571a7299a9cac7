"""Making a robot stand for each dwell and each edge's delay, also when it is late and skips its other waits."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..core.stops import Stop
from .steering import Driver

_SAME_DISTANCE = 1e-6  # metres
_BY_LIFT = 0.04  # seconds for which a robot stands before a ride is released to it, and after it


class DwellTimer:
    """Knows since when one robot has stood where it is. That holds from one plan to the next."""

    def __init__(self) -> None:
        self._distance, self._since = math.nan, math.inf

    def update(self, driver: Driver, now: float) -> None:
        track = driver.track
        stop = track.leg_at(driver.clock)
        distance = track.start_distance + track.distances[stop]
        arrived = driver.clock <= track.depart[stop] and driver.command.speed == 0
        if arrived and not abs(distance - self._distance) <= _SAME_DISTANCE:
            self._distance, self._since = distance, now

    def limit(self, driver: Driver, now: float, until: float, asks: Callable[[str | None], bool]) -> float:
        """Return `until`, or the earlier time on the track at which the robot would leave a stop too soon.

        Where the follower `asks` a device, its answer takes the place of the delay.
        """
        track = driver.track
        first = track.leg_at(driver.clock)
        for stop in range(first, track.last):
            if track.depart[stop] >= until:
                break
            passes = any(change.first < stop < change.last for change in track.level_changes)
            if track.halts_at(stop) and not passes and driver.release <= track.depart[stop]:
                rule = track.rules[stop]
                turn = track.bend(stop) / track.vehicle.top_turn_rate if stop else 0.0
                delay = rule.delay + turn if rule.delay and not asks(rule.onward.device) else 0.0
                needed = max(sum(each.dwell for each in track.visits[stop]), delay, _BY_LIFT * track.is_cabin(stop))
                if needed > (self._stood(driver, now) if stop == first else 0.0):
                    return track.depart[stop]
        return until

    def due(self, driver: Driver, now: float) -> tuple[Stop, ...]:
        """Return the stops that the robot has yet to make."""
        track = driver.track
        on_track = (each for visits in track.visits[self._first_due(driver, now) :] for each in visits)
        return (*on_track, *track.vehicle.later_stops)

    def _first_due(self, driver: Driver, now: float) -> int:
        track = driver.track
        stop = track.leg_at(driver.clock)
        dwell = sum(each.dwell for each in track.visits[stop])
        return stop + (driver.clock > track.depart[stop] or self._stood(driver, now) >= dwell)

    def _stood(self, driver: Driver, now: float) -> float:
        distance = driver.track.start_distance + driver.track.distances[driver.track.leg_at(driver.clock)]
        return now - self._since if abs(distance - self._distance) <= _SAME_DISTANCE else 0.0
