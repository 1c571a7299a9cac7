"""Where a robot that is on time is, and how fast it goes, given that it cannot change its speed at once.

A plan has constant speeds and waits. Its moving average over v/a seconds is motion within the acceleration limit: it
brakes from v/2a before an arrival, starts v/2a before a departure, and only slows down for a shorter wait than v/a.
On a curve of short pieces the time of each turn is first spread over the pieces, so that the speed is even.
"""

from __future__ import annotations

from bisect import bisect_right

from .bends import SHARP
from .track import Track

_LONGEST_PIECE = 1.5  # seconds of driving, of a curve
_ROUNDING = 1e-3  # seconds


class Pace:
    """The moving average of the metres along a track.

    It is centred on the plan if the plan allows for acceleration. Otherwise it trails, and is never ahead of the plan.
    """

    def __init__(self, track: Track, acceleration: float, latency: float) -> None:
        self._track = track
        self._arrive, self._depart = _evened(track) if track.allows_acceleration else (track.arrive, track.depart)
        self._window = track.vehicle.speed / acceleration
        self._lead = latency + (self._window / 2 if track.allows_acceleration else 0.0)
        self._areas = [0.0]  # the integral of the distance up to each departure; filled in as far as it is needed
        # A track that takes over from another may begin while its robot is driving.
        rolling = (track.allows_acceleration or track.start_distance) and track.last and track.depart[0] <= track.begins
        self._rolling = track.speeds[0] if rolling else 0.0

    def at(self, now: float) -> tuple[float, float]:
        """Return the metres and m/s that are due when a command that is sent now takes effect."""
        begin, area_before = self._distance_and_area(now + self._lead - self._window)
        end, area = self._distance_and_area(now + self._lead)
        return (area - area_before) / self._window, (end - begin) / self._window

    def _distance_and_area(self, time: float) -> tuple[float, float]:
        track, areas = self._track, self._areas
        arrive, depart, distances = self._arrive, self._depart, track.distances
        leg = min(bisect_right(depart, time), track.last) - 1
        if leg < 0:
            before = time - depart[0] if self._rolling else 0.0
            return self._rolling * before, self._rolling * before**2 / 2
        for k in range(len(areas), leg + 1):
            driving = (distances[k - 1] + distances[k]) / 2 * (arrive[k] - depart[k - 1])
            areas.append(areas[-1] + driving + distances[k] * (depart[k] - arrive[k]))
        takes = arrive[leg + 1] - depart[leg]
        driving = min(time - depart[leg], takes)
        along = track.lengths[leg] * driving / takes
        area = areas[leg] + distances[leg] * (time - depart[leg]) + along * (time - depart[leg] - driving / 2)
        return distances[leg] + along, area


def _evened(track: Track) -> tuple[list[float], list[float]]:
    """Return the arrivals and departures, with half of a bend's turning time given to each short leg that meets it."""
    arrive, depart = track.arrive.copy(), track.depart.copy()
    for stop in range(1, track.last):
        wait = depart[stop] - arrive[stop]
        if wait and (bend := track.bend(stop)) <= SHARP and wait <= bend / track.vehicle.top_turn_rate + _ROUNDING:
            middle = arrive[stop] + wait / 2
            if track.arrive[stop] - track.depart[stop - 1] <= _LONGEST_PIECE:
                arrive[stop] = middle
            if track.arrive[stop + 1] - track.depart[stop] <= _LONGEST_PIECE:
                depart[stop] = middle
    return arrive, depart
