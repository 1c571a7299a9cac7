"""The gate's rule for zones: a robot enters one only when all that were planned to be in it earlier have left."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .handover import driven, time_at
from .track import Passage, Track

_STAND_OFF = 0.1  # metres before a vertex in a zone at which a robot waits, where the lane to it is not in that zone


class ZoneOrder:
    """The order of passage through the zones, in one plan."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._tracks = tracks
        self._queues: dict[str, list[tuple[Passage, int]]] = {}
        for robot, track in enumerate(tracks):
            for passage in track.passages:
                self._queues.setdefault(passage.zone, []).append((passage, robot))
        for queue in self._queues.values():
            queue.sort()

    def free_until(self, robot: int, clocks: Sequence[float], horizon: float) -> tuple[float, int]:
        """Return the time up to which zones let a robot drive, and who then holds the zone or -1."""
        track, found = self._tracks[robot], (horizon, -1)
        for mine in track.passages:
            if mine.has_ended(clocks[robot]) or self._wait_at(track, mine) >= horizon:
                continue
            for theirs, other in self._queues[mine.zone]:
                if (theirs, other) == (mine, robot):
                    break
                if other != robot and not theirs.has_ended(clocks[other]):
                    # It may go at least as far as the holder must, so that the least clock is never blocked.
                    limit = min(max(self._wait_at(track, mine), theirs.leaves), mine.enters)
                    found = min(found, (limit, other)) if limit < horizon else found
        return found

    def entered(self, robot: int, after: float, until: float) -> Passage | None:
        """Return the longest passage that a robot would begin between two times on its track."""
        begun = (each for each in self._tracks[robot].passages if after <= each.enters < until)
        return max(begun, key=lambda each: each.leaves, default=None)

    @staticmethod
    def _wait_at(track: Track, passage: Passage) -> float:
        if not passage.by_vertex or not math.isfinite(passage.enters):
            return passage.enters
        came_from = track.depart[max(track.leg_at(passage.enters) - 1, 0)]
        return min(max(time_at(track, driven(track, passage.enters) - _STAND_OFF), came_from), passage.enters)
