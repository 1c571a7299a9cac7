"""Real time, on which time limits count even while the fleet's clock is paused."""

from __future__ import annotations

import time

_POLL = 0.01  # seconds


class WallClock:
    """All that dispatch reads of real time. A simulation gives its own, so that nothing depends on the machine."""

    def now(self) -> float:
        """Return seconds from some fixed moment."""
        return time.monotonic()

    def between_slices(self) -> None:
        """It is called after each slice of the planner's work. A simulation lets its own time pass here."""

    def watched_limit(self, time_limit: float) -> float:
        """Return the real seconds after which a thread stops the planner within a slice; negative for never."""
        return time_limit

    def pause(self) -> None:
        """Let a moment pass, while waiting for something that another thread receives."""
        time.sleep(_POLL)
