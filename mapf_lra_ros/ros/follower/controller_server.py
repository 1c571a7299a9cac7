"""One robot's Nav2 controller server: its `FollowPath` action and its speed limit.

The action is used through its three services. rclpy's action client would also take every robot's feedback, twenty
times a second, and could not cancel once the executor has stopped.
"""

from __future__ import annotations

import itertools
import math
import time
import uuid
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import Point, Pose, PoseStamped
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from std_msgs.msg import Header
from unique_identifier_msgs.msg import UUID

from ...core.errors import InputError
from ...core.topic_names import topic_name
from ...execution.controllers import Controller, Controllers
from ...execution.goal_keeper import GoalKeeper
from ...execution.paths import Feedback, Goal
from ..common.polling import Caller
from ..common.poses import quaternion
from ..common.qos import RELIABLE
from .controller_parameters import ControllerParameters

_SPACING = 0.05  # metres between poses, as from Nav2's planners; MPPI's critics count poses
_NO_LIMIT = 0.0
_LEAST_LIMIT = 1e-3  # m/s, so that no limit is rounded to none
_SAME_SPEED = 1e-3  # m/s
_LOOK_FOR_SERVER = 0.25  # wall-clock seconds between looks at the ROS graph
_ABSENT_AFTER = 5.0  # and until the log says that there is no server
_LEAVING_POLL = 0.005


def require_nav2() -> tuple[Any, Any]:
    """Return the types `FollowPath` and `SpeedLimit`."""
    try:
        from nav2_msgs.action import FollowPath
        from nav2_msgs.msg import SpeedLimit
    except ImportError:
        raise InputError(
            "output follow_path needs the ROS package nav2_msgs, which is not among the ROS wheels; "
            "with a system ROS: sudo apt install ros-jazzy-nav2-msgs"
        ) from None
    return FollowPath, SpeedLimit


class ControllerServer:
    """In each period, `listen` to it and then have it `pursue` a goal or none."""

    def __init__(self, node: Node, agent: str, settings: Controllers) -> None:
        self._node, prefix = node, topic_name(agent)
        self._action, self._speed_limit = require_nav2()
        self._name = f"{prefix}/follow_path"
        self._goals = Caller(node, self._action.Impl.SendGoalService, f"{self._name}/_action/send_goal")
        self._results = Caller(node, self._action.Impl.GetResultService, f"{self._name}/_action/get_result")
        self._cancels = Caller(node, CancelGoal, f"{self._name}/_action/cancel_goal")
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        self._limits = node.create_publisher(
            self._speed_limit, f"{prefix}/speed_limit", RELIABLE, event_callbacks=quiet
        )
        self._parameters, self._keeper = ControllerParameters(node, prefix, settings), GoalKeeper()
        self._goal_id, self._limit, self._failure = UUID(), _NO_LIMIT, ""
        self._present, self._looked_at, self._seen_at = False, -math.inf, time.monotonic()

    @property
    def controller(self) -> Controller | None:
        return self._parameters.controller

    @property
    def feedback(self) -> Feedback:
        reach = self.controller.goal_tolerance if self.controller else 0.0
        return Feedback(self._keeper.busy, self._keeper.reached, reach)

    @property
    def trouble(self) -> str:
        if not self._present and time.monotonic() > self._seen_at + _ABSENT_AFTER:
            return f"is not driven: nothing serves the action {self._node.resolve_topic_name(self._name)}"
        return (self.controller and self._failure) or self._parameters.trouble

    def listen(self) -> Feedback:
        now = time.monotonic()
        self._look_for_server(now)
        if self._present:
            self._parameters.read(now)
        for answer in self._goals.answers():
            if answer.accepted:
                self._keeper.accepted()
                self._cancels.forget()
                self._results.ask(goal_id=self._goal_id)
            elif self._keeper.ended(now, succeeded=False):
                self._failure = "has its goals rejected, as by a controller server that is not active"
        for answer in self._results.answers():
            succeeded = answer.status == GoalStatus.STATUS_SUCCEEDED
            if self._keeper.ended(now, succeeded=succeeded):
                self._failure = f"{self._why(answer)}; its path is sent again"
            elif succeeded:
                self._failure = ""
        for answer in self._cancels.answers():
            if not answer.goals_canceling:
                self._keeper.nothing_to_cancel(now)
        return self.feedback

    def pursue(self, goal: Goal | None, frame: str) -> None:
        now, controller = time.monotonic(), self.controller
        if not self._present:
            return
        if goal is None or controller is None:
            if self._keeper.should_cancel(now):
                self._cancels.ask()  # with no id it cancels every goal, also one of an earlier follower
                self._keeper.cancelled(now)
        elif self._keeper.should_send(goal, now):
            self._send_limit(max(goal.speed, _LEAST_LIMIT))  # with each goal, for a server that has restarted
            self._send_goal(goal, controller, frame)
            self._keeper.sent(goal, now)
        elif abs(goal.speed - self._limit) > _SAME_SPEED:
            self._send_limit(max(goal.speed, _LEAST_LIMIT))

    def leave(self, deadline: float) -> None:
        """Wait for the goal to be cancelled, and then lift the speed limit."""
        while self._present and self.listen().busy and time.monotonic() < deadline:
            self.pursue(None, "")
            time.sleep(_LEAVING_POLL)
        if self._limit != _NO_LIMIT and not self._keeper.busy:
            self._send_limit(_NO_LIMIT)
            self._limits.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))

    def close(self) -> None:
        self.leave(-math.inf)
        for each in (self._goals, self._results, self._cancels, self._parameters):
            each.close()
        self._node.destroy_publisher(self._limits)

    def _look_for_server(self, now: float) -> None:
        if now < self._looked_at + _LOOK_FOR_SERVER:
            return
        self._looked_at, was_present = now, self._present
        self._present = all(each.is_ready() for each in (self._goals, self._results, self._cancels))
        if self._present:
            self._seen_at = now
            if not was_present:
                self._keeper.found_server()
        elif was_present or now > self._seen_at + _ABSENT_AFTER:
            self._keeper.lost_server()
            self._parameters.forget()

    def _send_limit(self, speed: float) -> None:
        self._limit = speed
        self._limits.publish(self._speed_limit(percentage=False, speed_limit=speed))

    def _send_goal(self, goal: Goal, controller: Controller, frame: str) -> None:
        message = self._action.Goal(
            path=_path(goal, frame),
            controller_id=controller.controller_id,
            goal_checker_id=controller.goal_checker_id,
        )
        if hasattr(message, "progress_checker_id"):  # Humble has none
            message.progress_checker_id = controller.progress_checker_id
        self._goal_id = UUID(uuid=list(uuid.uuid4().bytes))
        self._results.forget()
        self._cancels.forget()
        self._goals.ask(goal_id=self._goal_id, goal=message)

    def _why(self, answer: Any) -> str:
        """Say why the newest goal ended. The server aborts a goal with no error code when another takes its place."""
        kind, code = type(answer.result), getattr(answer.result, "error_code", 0)
        if answer.status == GoalStatus.STATUS_CANCELED:
            return "had its goal cancelled by another client"
        if answer.status != GoalStatus.STATUS_ABORTED:
            return "has a controller server that has forgotten its goal"
        if not code:
            return "had its goal pre-empted by another client, or its controller server was deactivated"
        names = (name for name in dir(kind) if name.isupper() and getattr(kind, name) == code)
        return f"failed to follow its path, with error {code} ({next(names, 'unknown')})"


def _path(goal: Goal, frame: str) -> Path:
    """Return closely spaced poses, at least two. They have no stamp, so the server uses its newest transform."""
    header, first = Header(frame_id=frame), goal.corners[0]
    poses = [Pose(position=Point(x=first.x, y=first.y), orientation=quaternion(first.yaw))] * (1 + goal.turns)
    for begin, end in itertools.pairwise(goal.corners):
        count, facing = max(math.ceil(math.dist(begin[:2], end[:2]) / _SPACING), 1), quaternion(end.yaw)
        for step in range(1, count + 1):
            x, y = (a + (b - a) * step / count for a, b in zip(begin[:2], end[:2]))
            poses.append(Pose(position=Point(x=x, y=y), orientation=facing))
    return Path(header=header, poses=[PoseStamped(header=header, pose=pose) for pose in poses])
