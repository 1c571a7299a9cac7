"""How much of the tolerance a robot may use on purpose, to cut bends and to drive off before a turn has ended.

Two robots that start closer than the margin keep only the gap that they have, for the whole plan. Near each other,
each may use no more of that gap than others do of the margin.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .driving import KEPT_SHARE
from .steering import Driver

_NEAR = 3.0  # seconds of driving at which a pair takes care; what a robot has strayed dies away in less
_LEAST = 1e-3  # metres; robots that are planned to touch must still move


class ClosePairs:
    def __init__(self) -> None:
        self._gaps: dict[frozenset[Driver], float] = {}

    def take(self, fleet: Sequence[Driver], margin_m: float) -> None:
        """Find the pairs of a plan that takes over. Those of the last stay while they are near each other."""
        members = set(fleet)
        self._gaps = {pair: gap for pair, gap in self._gaps.items() if pair <= members and _are_near(*pair)}
        places = np.array([driver.track.place_at(driver.clock) for driver in fleet]).reshape(-1, 3)
        radii = np.array([driver.track.vehicle.radius for driver in fleet])
        a, b = np.triu_indices(len(fleet), 1)
        apart = places[a] - places[b]
        gaps = np.hypot(apart[:, 0], apart[:, 1]) - radii[a] - radii[b]
        for k in np.flatnonzero((gaps < KEPT_SHARE * margin_m) & (np.abs(apart[:, 2]) < 1) & (margin_m > 0)):
            pair = frozenset((fleet[a[k]], fleet[b[k]]))
            self._gaps[pair] = min(float(gaps[k]), self._gaps.get(pair, math.inf))

    def leeways(self) -> dict[Driver, float]:
        """Return the metres for each robot that is now near the other of a pair."""
        leeways: dict[Driver, float] = {}
        for pair, gap in self._gaps.items():
            for driver in pair if _are_near(*pair) else ():
                leeways[driver] = min(max(KEPT_SHARE * gap / 2, _LEAST), leeways.get(driver, math.inf))
        return leeways


def _are_near(*pair: Driver) -> bool:
    reach = sum(driver.track.vehicle.radius + _NEAR * driver.track.vehicle.speed / 2 for driver in pair)
    return math.dist(*(driver.track.point_at(driver.clock) for driver in pair)) < reach
