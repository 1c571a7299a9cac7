"""Making a robot stand for the dwell of each stop, also when it is late and skips its other waits."""

from __future__ import annotations

import math

from ..core.stops import Stop
from .steering import Driver

_SAME_DISTANCE = 1e-6  # metres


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

    def limit(self, driver: Driver, now: float, until: float) -> float:
        """Return `until`, or the earlier time on the track at which the robot would leave a stop too soon."""
        track = driver.track
        for stop in range(self._first_due(driver, now), track.last):
            if track.depart[stop] >= until:
                break
            if any(each.dwell for each in track.visits[stop]):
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
        here = abs(track.start_distance + track.distances[stop] - self._distance) <= _SAME_DISTANCE
        stood = now - self._since if here else 0.0
        return stop + (driver.clock > track.depart[stop] or stood >= sum(each.dwell for each in track.visits[stop]))
