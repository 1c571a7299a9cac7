"""What robots and their follower report, and what follows from one report after another."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..core.pose import Pose
from .routes import SAME_DISTANCE
from .schedule import Robot

PlanKey = tuple[int, int]  # a plan's id and revision
_ROOM = 0.002  # metres that must be released to a robot before it is expected to drive
_HEADWAY, _TURN = 0.02, 0.1  # metres or radians that show that it does
# A report is a little old, and a robot trails its stamps. If that counted as lateness, each new plan would slow it.
ON_TIME = 0.6  # seconds


class PoseReport(NamedTuple):
    """A robot's pose, and when it was received."""

    pose: Pose
    received: int


class Waiting(NamedTuple):
    """A request to a door or lift that is not cleared, and when it was made or last answered."""

    robot: str
    device: str
    heard: int


class FollowerReport(NamedTuple):
    """The revision that a follower drives, a newer one that it has refused, and the seconds that it releases ahead.

    A follower with no `look_ahead` reports no distances. Robots are `waiting` for these doors and lifts.
    """

    received: int = 0
    driven: PlanKey = (0, 0)
    refused: PlanKey = (0, 0)
    look_ahead: float = 0.0
    waiting: tuple[Waiting, ...] = ()


class Standstill(NamedTuple):
    """Since when a robot has made no headway, and its distance and yaw then."""

    since: int
    distance: float
    yaw: float


@dataclass(frozen=True)
class ProgressReport:
    """A follower's report that a robot has driven the track `track_id` up to the plan's moment `time`.

    It has come `distance` metres along that track, and may go on to `released`.
    """

    robot: Robot  # as the follower knows it, with the track that it follows
    time: int
    received: int
    moving: bool = False
    lost: bool = False
    hold_id: int = 0
    distance: float = 0.0
    released: float = 0.0
    yaw: float | None = None
    level: str = ""
    still_since: int = 0  # when its distance last changed
    standstill: Standstill | None = None  # while it may drive
    unmoved: Standstill | None = None  # while it is commanded, if only to turn

    def after(self, last: ProgressReport | None, fleet_stands: bool) -> ProgressReport:
        """Return the report with what the one before it adds.

        A follower that is started again begins each track anew. Its robot is lost even if its pose fits, since it may
        be on another level or have made a round trip. It is then where the earlier follower left it.
        """
        if last is None or last.robot.track_id != self.robot.track_id:
            return replace(self, still_since=self.received)
        if self.robot.track_id and self.distance < last.distance - _HEADWAY:
            last = replace(last, standstill=None, unmoved=None)
            return replace(last, received=self.received, moving=self.moving, lost=True, hold_id=self.hold_id)
        still_since = last.still_since if abs(self.distance - last.distance) <= SAME_DISTANCE else self.received
        may_drive = self.released - self.distance > _ROOM
        return replace(
            self,
            still_since=still_since,
            standstill=self._standstill(last.standstill) if may_drive and not fleet_stands else None,
            unmoved=self._standstill(last.unmoved) if self.moving and not fleet_stands else None,
        )

    def _standstill(self, before: Standstill | None) -> Standstill:
        """Return the one before, unless the robot has made headway since."""
        yaw = self.yaw if self.yaw is not None else before.yaw if before else 0.0
        turned = before and abs(math.remainder(yaw - before.yaw, math.tau)) > _TURN
        if before and self.distance - before.distance < _HEADWAY and not turned:
            return before
        return Standstill(self.received, self.distance, yaw)
