"""Robots with a controller of their own, as rough as Nav2's: pure pursuit that stops short of its goal."""

import math

from mapf_lra_ros.execution.goal_keeper import GoalKeeper
from mapf_lra_ros.execution.paths import Feedback
from mapf_lra_ros.execution.steering import STOP, Command
from mapf_lra_ros.execution.track import wrapped

GOAL_TOLERANCE, YAW_TOLERANCE, MARGIN = 0.1, 0.25, 0.4
_LOOK_AHEAD = 0.5


class Controller:
    """`goals` lists all that it was sent. While it is `deaf`, no cancel reaches it."""

    def __init__(self):
        self.keeper, self.goal, self.goals, self.deaf = GoalKeeper(), None, [], False

    @property
    def feedback(self):
        return Feedback(self.keeper.busy, self.keeper.reached, GOAL_TOLERANCE)

    def pursue(self, goal, now):
        keeper = self.keeper
        if goal and keeper.should_send(goal, now):
            self.goal = goal
            self.goals.append(goal)
            keeper.sent(goal, now)
            keeper.accepted()
        elif goal is None and keeper.should_cancel(now):
            keeper.cancelled(now)
            if not self.deaf:
                self.goal = None
                keeper.nothing_to_cancel(now)

    def command(self, pose, now):
        if self.goal is None:
            return STOP
        end = self.goal.corners[-1]
        if (left := math.dist(pose[:2], end[:2])) <= GOAL_TOLERANCE:
            if abs(error := wrapped(end.yaw - pose.yaw)) > YAW_TOLERANCE:
                return Command(0.0, math.copysign(1.0, error))
            self.goal = None
            self.keeper.ended(now, succeeded=True)
            return STOP
        x, y = self._aim(pose)
        error = wrapped(math.atan2(y - pose.y, x - pose.x) - pose.yaw)
        speed = min(self.goal.speed, left) if abs(error) < 0.8 else 0.0
        return Command(speed, 2 * math.sin(error) * speed / min(left, _LOOK_AHEAD) if speed else error)

    def _aim(self, pose):
        corners = self.goal.corners
        points = [
            (a.x + (b.x - a.x) * i / 50, a.y + (b.y - a.y) * i / 50)
            for a, b in zip(corners, corners[1:])  # noqa: RUF007
            for i in range(50)
        ]
        return next(
            (p for p in reversed([*points, corners[-1][:2]]) if math.dist(p, pose[:2]) <= _LOOK_AHEAD), corners[0][:2]
        )
