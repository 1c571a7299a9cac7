"""Which part of its track each robot may drive, given how far the others have come.

Every robot has a clock: the time on its track that it has reached. It is released up to the first point that is too
close to a point which another robot is planned to pass earlier and has not passed yet (after Čáp, Gregoire and
Frazzoli, arXiv 1603.08582). A release is never taken back, and the robot drives so that it can always stop within it.

Safe: of any two released points, the later was checked against the earlier. Free of deadlock: nothing that is still to
be driven comes before the least clock, so that robot is always released further.

A zone is entered in the planned order. A ramp or a ride in a lift is released whole, once its far end is free.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .blocking import free_until
from .driving import KEPT_SHARE
from .track import Track, Vehicle, Waypoint
from .zone_order import ZoneOrder

_INSTANT = 1e-6  # seconds; the precision of float seconds since 1970
_BEHIND = (
    2.0  # seconds by which the robot that blocks a zone's way out must be later than one that waits outside for it
)


class Gate:
    """The gate for one plan.

    After `release`, `blockers[i]` is the robot that robot i must wait for, or -1, and it could have been released up to
    `free[i]`. `jammed` holds robots that block each other for good, which only a plan at odds with their clocks can
    cause.
    """

    def __init__(self, tracks: Sequence[Track], margin_m: float) -> None:
        self._tracks = list(tracks)
        self._margin = KEPT_SHARE * margin_m
        self._knots = np.concatenate([np.empty((0, 4)), *(track.knots for track in tracks)])
        self._first = np.cumsum([0, *(len(track.knots) for track in tracks)], dtype=np.int64)
        self._radius = np.array([track.vehicle.radius for track in tracks], dtype=np.float64)
        self._let_in = [-np.inf] * len(tracks)  # when it enters the stretch for which the no-wait rule was waived
        self._zones = ZoneOrder(self._tracks)
        self.blockers, self.free = [-1] * len(tracks), [-np.inf] * len(tracks)
        self.jammed: set[int] = set()

    def release(
        self, clocks: Sequence[float], releases: Sequence[float], until: ArrayLike, probes: ArrayLike = -np.inf
    ) -> list[float]:
        """Return the robots' new releases: no less than the old ones, and otherwise no later than their `until`.

        `free` is worked out at least as far as the `probes`.
        """
        ends, looked_at = np.broadcast_to(until, len(clocks)), np.broadcast_to(np.maximum(until, probes), len(clocks))
        self.free, self.blockers, outside = self._free_and_blockers(clocks, releases, looked_at.tolist())
        further = []
        for track, old, free, end in zip(self._tracks, releases, self.free, ends.tolist()):
            change = track.level_change_at(end)
            further.append(max(old, min(free, change.begins if change and end < change.ends else end)))
        self.jammed = set()
        for ring in _rings([blocker if clocks[i] >= self.free[i] else -1 for i, blocker in enumerate(self.blockers)]):
            # Robots outside no-wait stretches can wait for each other in a ring. The first of them must then go in,
            # and may have to stop inside.
            if waiting := outside.intersection(ring):
                first = min(waiting, key=self.free.__getitem__)
                self._let_in[first] = self.free[first]
            else:
                self.jammed.update(ring)
        return further

    def allows(self, clocks: Sequence[float], releases: Sequence[float]) -> bool:
        """Tell whether releases made under another plan are safe under this one: nobody is to cross them first.

        Half the margin will do, since the other plan may have let a pair come closer.
        """
        state = _floats(clocks), _floats(clocks), _floats(releases) + _INSTANT
        blockers = free_until(self._knots, self._first, self._radius, *state, self._margin / 2, KEPT_SHARE / 2)[1]
        in_turn = (self._zones.free_until(i, clocks, release - _INSTANT)[1] < 0 for i, release in enumerate(releases))
        return bool((blockers < 0).all()) and all(in_turn)

    def _free_and_blockers(
        self, clocks: Sequence[float], releases: Sequence[float], until: Sequence[float]
    ) -> tuple[list[float], list[int], set[int]]:
        """Return how far each robot is free, its blocker, and those kept outside a stretch that they cannot leave."""
        horizons = [self._horizon(i, *each) for i, each in enumerate(zip(releases, until))]
        state = _floats(clocks), _floats(releases), _floats(horizons)
        found = free_until(self._knots, self._first, self._radius, *state, self._margin, KEPT_SHARE)
        free, blockers, outside = found[0].tolist(), found[1].tolist(), set()
        for i, track in enumerate(self._tracks):
            if track.passages and (zone := self._zones.free_until(i, clocks, free[i]))[1] >= 0:
                free[i], blockers[i] = zone
            if blockers[i] < 0:
                continue
            if change := track.level_change_at(free[i]):
                free[i] = change.begins
            stretch, passage = track.stretch_at(free[i]), self._zones.entered(i, releases[i], min(free[i], until[i]))
            if passage and free[i] <= passage.leaves and clocks[blockers[i]] < clocks[i] - _BEHIND:
                stretch = track.depart[max(track.leg_at(passage.enters) - passage.by_vertex, 0)], passage.leaves
            if stretch and releases[i] <= stretch[0] and self._let_in[i] != stretch[0]:
                free[i] = stretch[0]
                outside.add(i)
        return [max(old, new) for old, new in zip(releases, free)], blockers, outside

    def _horizon(self, robot: int, release: float, until: float) -> float:
        """Return the time up to which a track is examined: to the end of all that a robot would enter by `until`."""
        track = self._tracks[robot]
        if track.passages and (passage := self._zones.entered(robot, release, until)):
            until = max(until, min(passage.leaves, track.arrive[-1]) + _INSTANT)
        until = (track.stretch_at(until) or (until, until))[1]
        change = track.level_change_at(until) if track.level_changes else None
        return change.ends + _INSTANT if change else until


def _floats(values: Sequence[float]) -> NDArray[np.float64]:
    return np.array(values, dtype=np.float64)


def _rings(waits_for: Sequence[int]) -> list[list[int]]:
    """Return the cycles among robots that each wait for one other, or for none (-1)."""
    rings, seen = [], {-1}
    for robot in range(len(waits_for)):
        chain = []
        while robot not in seen:
            seen.add(robot)
            chain.append(robot)
            robot = waits_for[robot]
        if robot in chain:
            rings.append(chain[chain.index(robot) :])
    return rings


def warm_up() -> None:
    """Compile or load the gate's kernel, so that the first control step is not the slow one."""
    track = Track(Vehicle(name="any", radius=1.0, speed=1.0), [Waypoint(0.0, 0.0, 0.0)])
    Gate([track], 0.0).release([0.0], [0.0], [1.0])
