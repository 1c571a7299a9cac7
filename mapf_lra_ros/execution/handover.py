"""Carrying a robot's progress over from one track to the track that continues it.

A new plan may give the same motion other times, so two tracks are compared by the metres driven along them.
"""

from __future__ import annotations

import math
from bisect import bisect_left

from .track import Track

_SAME_PLACE = 1e-4  # metres
_ROUNDING = 1e-6  # metres, in the sum of a track's legs


def driven(track: Track, time: float) -> float:
    """Return the metres from the beginning of the robot's first track with this id."""
    return track.start_distance + track.distance_at(time)


def time_at(track: Track, distance: float) -> float:
    """Return when a track first reaches a distance; its beginning or end if it does not hold that."""
    along = distance - track.start_distance
    stop = min(bisect_left(track.distances, along - _ROUNDING), track.last)
    if stop == 0:
        return track.begins
    if along >= track.distances[stop] - _ROUNDING:
        return track.arrive[stop]
    return track.time_on(stop - 1, along - track.distances[stop - 1])


def shared_until(old: Track, new: Track, begin: float) -> float:
    """Return the distance up to which both tracks take one way from the distance `begin` on; -inf if they do not."""
    corners = {track.start_distance + along for track in (old, new) for along in track.distances}
    end = min(track.start_distance + track.distances[-1] for track in (old, new))
    shared = -math.inf
    for distance in (begin, *sorted(corner for corner in corners if begin < corner <= end + _ROUNDING)):
        if math.dist(*(track.place_at(time_at(track, distance)) for track in (old, new))) > _SAME_PLACE:
            break
        shared = distance
    return shared


def carried_over(old: Track, new: Track, clock: float, release: float, now: float) -> tuple[float, float] | None:
    """Return a robot's clock and release on the new track, or None if that lacks some of the released motion."""
    if new.agrees_with(old, clock, release):
        return _on_stop(new, clock), _on_stop(new, release)
    here, free = driven(old, clock), driven(old, release)
    if shared_until(old, new, here) < free - _ROUNDING:
        return None
    on_first_stop = here <= new.start_distance + _ROUNDING
    clock = min(now, new.begins) if on_first_stop else time_at(new, here)
    return clock, max(clock, time_at(new, free)) if free > here + _ROUNDING else clock


def _on_stop(track: Track, time: float) -> float:
    """Return the time of a stop that is only a rounding away. A robot that waits for a door must not slip past it."""
    leg, along = track.leg_at(time), track.distance_at(time)
    if along - track.distances[leg] <= _SAME_PLACE:
        return min(time, track.depart[leg])
    return track.arrive[leg + 1] if track.distances[leg + 1] - along <= _SAME_PLACE else time


def first_near(track: Track, clock: float, other: Track, margin: float) -> float:
    """Return when a track, from `clock` on, first closes in on a robot that stands at the beginning of another."""
    (x, y, storey), reach = other.place_at(other.begins), track.vehicle.radius + other.vehicle.radius + margin
    for leg in range(track.leg_at(clock), track.last):
        if track.rides[leg] and track.storeys[leg + 1] == storey and math.dist(track.points[leg + 1], (x, y)) < reach:
            return track.depart[leg]
        along, beside = track.offsets(leg, x, y)
        passed = max(track.distance_at(clock) - track.distances[leg], 0.0)
        if abs(beside) < reach and along > passed and storey in track.storeys[leg : leg + 2]:
            enters = max(along - math.sqrt(reach**2 - beside**2), passed)
            if enters < track.lengths[leg]:
                return track.time_on(leg, enters)
    return math.inf


def after_driving(track: Track, clock: float, seconds: float) -> float:
    """Return the time on a track that lies so many seconds of driving after `clock`. Waits do not count."""
    for leg in range(track.leg_at(clock), track.last):
        clock = max(clock, track.depart[leg])
        if clock + seconds < track.arrive[leg + 1]:
            return clock + seconds
        seconds -= track.arrive[leg + 1] - clock
    return math.inf
