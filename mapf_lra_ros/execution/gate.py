"""Which part of its track each robot may drive, given how far the others have come.

Every robot has a clock: the time on its track that it has reached. It is released up to the first point that is too
close to a point which another robot is planned to pass earlier and has not passed yet (after Čáp, Gregoire and
Frazzoli, arXiv 1603.08582). A release is never taken back, and the robot drives so that it can always stop within it.

Safe: of any two released points, the later was checked against the earlier. Free of deadlock: nothing that is still to
be driven comes before the least clock, so that robot is always released further.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .blocking import free_until
from .driving import KEPT_SHARE
from .track import Track, Vehicle, Waypoint

_INSTANT = 1e-6  # seconds; the precision of float seconds since 1970


class Gate:
    """The gate for one plan.

    After `release`, `blockers[i]` is the robot that robot i must wait for, or -1. `jammed` holds robots that block each
    other for good, which only a plan at odds with their clocks can cause.
    """

    def __init__(self, tracks: Sequence[Track], margin_m: float) -> None:
        self._tracks = list(tracks)
        self._margin = KEPT_SHARE * margin_m
        self._knots = np.concatenate([np.empty((0, 3)), *(track.knots for track in tracks)])
        self._first = np.cumsum([0, *(len(track.knots) for track in tracks)], dtype=np.int64)
        self._radius = np.array([track.vehicle.radius for track in tracks], dtype=np.float64)
        self._let_in = [-np.inf] * len(tracks)  # when it enters the stretch for which the no-wait rule was waived
        self.blockers = [-1] * len(tracks)
        self.jammed: set[int] = set()

    def release(self, clocks: Sequence[float], releases: Sequence[float], until: ArrayLike) -> list[float]:
        """Return the robots' new releases: no less than the old ones, and otherwise no later than their `until`."""
        further, self.blockers, outside = self._releases_and_blockers(
            clocks, releases, np.broadcast_to(until, len(clocks)).tolist()
        )
        self.jammed = set()
        for ring in _rings([blocker if clocks[i] >= further[i] else -1 for i, blocker in enumerate(self.blockers)]):
            # Robots outside no-wait stretches can wait for each other in a ring. The first of them must then go in,
            # and may have to stop inside.
            if waiting := outside.intersection(ring):
                first = min(waiting, key=further.__getitem__)
                self._let_in[first] = further[first]
            else:
                self.jammed.update(ring)
        return further

    def allows(self, clocks: Sequence[float], releases: Sequence[float]) -> bool:
        """Tell whether releases made under another plan are safe under this one: nobody is to cross them first.

        Half the margin will do, since the other plan may have let a pair come closer.
        """
        state = _floats(clocks), _floats(clocks), _floats(releases) + _INSTANT
        blockers = free_until(self._knots, self._first, self._radius, *state, self._margin / 2, KEPT_SHARE / 2)[1]
        return bool((blockers < 0).all())

    def _releases_and_blockers(
        self, clocks: Sequence[float], releases: Sequence[float], until: Sequence[float]
    ) -> tuple[list[float], list[int], set[int]]:
        """Return the releases, the blockers, and the robots kept outside a no-wait stretch that they cannot leave."""
        horizons = [(track.stretch_at(end) or (end, end))[1] for track, end in zip(self._tracks, until)]
        state = _floats(clocks), _floats(releases), _floats(horizons)
        free, blockers = free_until(self._knots, self._first, self._radius, *state, self._margin, KEPT_SHARE)
        further, outside = free.tolist(), set()
        for i in np.flatnonzero(blockers >= 0).tolist():
            stretch = self._tracks[i].stretch_at(further[i])
            if stretch and releases[i] <= stretch[0] and self._let_in[i] != stretch[0]:
                further[i] = stretch[0]
                outside.add(i)
        return [max(old, min(new, end)) for old, new, end in zip(releases, further, until)], blockers.tolist(), outside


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
