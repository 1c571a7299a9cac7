"""The planner's request to stand still, as a lease: it lapses unless the planner repeats it.

So a planner that dies during a hold does not leave the fleet standing. The plan in force is then driven to its end, as
when the planner dies at any other time.
"""

from __future__ import annotations

LEASE = 6.0  # seconds of real time; the planner repeats a hold three times within it


class HoldLease:
    """Times are seconds of real time, on which the planner repeats a hold however fast the fleet's clock runs."""

    def __init__(self) -> None:
        self._id, self._ends = 0, 0.0

    def take(self, hold_id: int, now: float) -> None:
        """Note the `hold_id` of a message from the planner. Zero ends a hold.

        A hold that has lapsed is not taken up again, since robots have left the places that the planner has for them.
        """
        if hold_id != self._id or now <= self._ends:
            self._id, self._ends = hold_id, now + LEASE

    def id_at(self, now: float) -> int:
        """Return the hold to obey and report, or zero."""
        return self._id if now <= self._ends else 0
