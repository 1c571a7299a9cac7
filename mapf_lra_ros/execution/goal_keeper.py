"""When to send a goal to a controller's action server, and when to cancel it.

Any request or answer may be lost, and a server may restart and forget its goal. So nothing is sent only once: a goal is
repeated until it ends, and a cancel until it is answered. Times are seconds of real time, on which controllers run.
"""

from __future__ import annotations

import math

from .paths import Goal

RESEND_AFTER = 0.5  # seconds between goals whose end only moves on, and between cancels
_REPEAT_AFTER = 2.0  # and between goals that are the same
_RETRY_AFTER = 1.0  # seconds from a failure until the next goal


class GoalKeeper:
    """A server is `busy` from the first, since it may hold a goal of an earlier follower."""

    def __init__(self) -> None:
        self.busy = True
        self.reached: Goal | None = None
        self._held: Goal | None = None  # the last goal, until it ends or is cancelled
        self._unanswered = False
        self._sent_at = self._cancelled_at = self._ended_at = -math.inf
        self._failed = False

    def should_send(self, goal: Goal, now: float) -> bool:
        if self._held is None:
            again = self._failed or goal.same_end(self.reached)
            return now >= self._ended_at + (_RETRY_AFTER if again else 0.0)
        unhurried = self._unanswered or goal.same_end(self._held)
        return now >= self._sent_at + (_REPEAT_AFTER if unhurried else RESEND_AFTER)

    def should_cancel(self, now: float) -> bool:
        return self.busy and now >= self._cancelled_at + RESEND_AFTER

    def sent(self, goal: Goal, now: float) -> None:
        """From here on, tell it only of this goal. The one before ends as pre-empted, which is no failure."""
        self.busy, self.reached, self._held, self._unanswered, self._failed = True, None, goal, True, False
        self._sent_at, self._cancelled_at = now, -math.inf

    def accepted(self) -> None:
        """A cancel that overtook the goal has missed it, so the next is due at once."""
        self._unanswered, self._cancelled_at = False, -math.inf

    def ended(self, now: float, *, succeeded: bool) -> bool:
        """Note a result or a rejection, and tell whether it is a failure: one that no cancel of ours explains."""
        self._failed = not succeeded and self._held is not None
        self.reached = self._held if succeeded else None
        self.busy, self._held, self._unanswered, self._ended_at = False, None, False, now
        return self._failed

    def cancelled(self, now: float) -> None:
        self._held, self._cancelled_at = None, now

    def nothing_to_cancel(self, now: float) -> None:
        """Note the answer to a cancel that followed the last goal. That goal may still be on its way, for a while."""
        if self._held is None and not (self._unanswered and now < self._sent_at + _REPEAT_AFTER):
            self.busy = self._unanswered = False

    def lost_server(self) -> None:
        self.busy, self._held, self._unanswered = False, None, False

    def found_server(self) -> None:
        """It may have been cut off, and not have restarted."""
        self.busy, self._cancelled_at = True, -math.inf
