"""Limiting the rate of revisions, so that publishing does not crowd out planning."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..core.plan import Result
from .wall_clock import WallClock

_LEAST_PAUSE = 0.05  # wall-clock seconds between revisions
_PAUSE_FACTOR = 3  # times as long as the last revision took to send, so that planning keeps three quarters of the time


class RevisionPacer:
    """Sends the first result at once, and after each pause the newest that it has been offered."""

    def __init__(self, send: Callable[[Result], None], wall: WallClock) -> None:
        self._send, self._wall = send, wall
        self._waiting: Result | None = None
        self._pause_ends = -math.inf

    def offer(self, result: Result) -> None:
        self._waiting = result
        self.send_if_due()

    def send_if_due(self) -> None:
        began = self._wall.now()
        if self._waiting and began >= self._pause_ends:
            result, self._waiting = self._waiting, None
            self._send(result)
            ended = self._wall.now()
            self._pause_ends = ended + max(_LEAST_PAUSE, _PAUSE_FACTOR * (ended - began))
