"""How fast a source has raised the bound of late."""

from __future__ import annotations

from bisect import bisect_right

_RECENT = 2 / 3  # share of all work so far over which a rate is taken, since gains come in ever rarer steps


class RecentRate:
    """The gain for each unit of work, of late."""

    def __init__(self) -> None:
        self._work, self._gain = [0.0], [0.0]

    def add(self, work: float, gain: float) -> None:
        self._work.append(self._work[-1] + work)
        self._gain.append(self._gain[-1] + gain)

    @property
    def value(self) -> float:
        first = bisect_right(self._work, (1 - _RECENT) * self._work[-1]) - 1
        return (self._gain[-1] - self._gain[first]) / max(self._work[-1] - self._work[first], 1.0)
