"""Poses into the roadmap's frame, through the shared transform tree or through a robot's own.

Nav2 gives each robot a tree of its own, on `<agent>/tf` and `<agent>/tf_static`, with the same frame names in each.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...core.clock import CLOCK_JUMP, SECOND
from ...core.errors import InputError
from ...core.pose import Pose
from ...core.topic_names import topic_name
from .base_node import WALL_CLOCK
from .polling import Inbox
from .transform_tree import TransformTree

TRANSFORM_TIMEOUT = 1.0  # seconds; localisers publish several times in that
TRANSFORM_TIMEOUT_HELP = "seconds for which a transform that is not static is trusted; negative for ever"
BASE_FRAME = "base_link"
# Localisers stamp a transform ahead, AMCL by 1 s. One that is much further ahead is on another clock, and never ages.
_MOST_AHEAD = 10.0  # seconds
_READ_PERIOD = 0.1  # wall-clock seconds
_MOVING = QoSProfile(depth=1000)  # enough for a whole fleet on one topic, between two reads
_STATIC = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def _message_type() -> Any:
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return None
    return TFMessage


class _Listener:
    def __init__(self, node: Node, kind: type, topic: str) -> None:
        self.topic, self.tree = node.resolve_topic_name(topic), TransformTree()
        self.moving = Inbox(node, kind, topic, _MOVING, raw=True)
        self.static = Inbox(node, kind, f"{topic}_static", _STATIC, raw=True)

    def read(self) -> None:
        for message in self.static.take():
            self.tree.take(message, static=True)
        for message in self.moving.take():
            self.tree.take(message, static=False)


class Transforms:
    """A `Transform` that uses the newest transforms known if they are at most `timeout` seconds old. It never waits.

    Only the thread that spins may `read`, `listen_to` or `drop`. Any thread may look things up.
    """

    def __init__(self, node: Node, timeout: float) -> None:
        self.timeout = timeout
        self._node, self._clock, self._kind = node, node.get_clock(), _message_type()
        self._shared = _Listener(node, self._kind, "/tf") if self._kind else None
        self._own: dict[str, _Listener] = {}
        # After the clock has jumped back, new transforms would be rejected as old.
        self._jumped = False
        back = JumpThreshold(min_forward=None, min_backward=Duration(seconds=-CLOCK_JUMP), on_clock_change=True)
        self._jump_handle = self._clock.create_jump_callback(back, post_callback=self._note_jump)
        if self._kind:
            node.create_timer(_READ_PERIOD, self.read, clock=WALL_CLOCK)

    def listen_to(self, agent: str) -> None:
        if self._kind and agent not in self._own:
            self._own[agent] = _Listener(self._node, self._kind, f"{topic_name(agent)}/tf")

    def drop(self, agent: str) -> None:
        if listener := self._own.pop(agent, None):
            listener.moving.close()
            listener.static.close()

    def read(self) -> None:
        """Take in what has come. A timer does so too."""
        jumped, self._jumped = self._jumped, False
        for listener in filter(None, (self._shared, *self._own.values())):
            listener.read()
            if jumped:
                listener.tree.forget_moving_links()

    def read_own(self, agent: str) -> None:
        if listener := self._own.get(agent):
            listener.read()

    def __call__(self, pose: Pose, frame: str) -> Pose:
        return self._through(self._shared, pose, frame)[0]

    def has_base(self, agent: str) -> bool:
        """Tell whether the robot's own tree has its base in it."""
        return self.owns(agent, BASE_FRAME)

    def owns(self, agent: str, frame: str) -> bool:
        """Tell whether a frame is in the robot's own tree. In the shared one, that name would be another robot's."""
        return agent in self._own and frame.lstrip("/") in self._own[agent].tree

    def base_of(self, agent: str, frame: str) -> tuple[Pose, float]:
        """Return where the robot's own tree has its base, and the seconds on the clock at which it was there."""
        pose, stamps = self._through(self._own[agent], Pose((0.0, 0.0, 0.0), 0.0, BASE_FRAME), frame)
        # The first link that moves is the odometry. A localiser's is stamped ahead, or seldom.
        return pose, (stamps[0] if stamps else self._clock.now().nanoseconds) / SECOND

    def of_robot(self, agent: str, pose: Pose, frame: str) -> Pose:
        """Return a pose that a robot has reported in a frame."""
        if pose.frame.lstrip("/") in ("", frame.lstrip("/")):
            return pose
        return self._through(self._own[agent] if self.owns(agent, pose.frame) else self._shared, pose, frame)[0]

    def _note_jump(self, _: object) -> None:
        self._jumped = True

    def _through(self, listener: _Listener | None, pose: Pose, frame: str) -> tuple[Pose, list[int]]:
        frames = f"from the frame {pose.frame!r} to the roadmap's frame {frame!r}"
        if listener is None:
            raise InputError(f"there is no transform {frames}: tf2_msgs is not installed")
        try:  # ROS 1's frame names begin with a slash
            rotation, shift, stamps = listener.tree.chain(pose.frame.lstrip("/"), frame.lstrip("/"))
        except InputError as error:
            raise InputError(f"there is no transform {frames} on {listener.topic}: {error}") from None
        stamps = [stamp for stamp in stamps if stamp]  # an empty stamp never ages
        if fault := self._fault_in(stamps):
            raise InputError(f"on {listener.topic}, the transform {frames} {fault}")
        position = tuple((rotation @ np.array((*pose.position, 0.0)[:3]) + shift).tolist())
        if pose.yaw is None:
            return pose._replace(position=position, frame=frame), stamps
        ahead = rotation @ (math.cos(pose.yaw), math.sin(pose.yaw), 0.0)
        return pose._replace(position=position, yaw=math.atan2(ahead[1], ahead[0]), frame=frame), stamps

    def _fault_in(self, stamps: list[int]) -> str | None:
        if self.timeout < 0 or not stamps:
            return None
        now = self._clock.now().nanoseconds
        if now - min(stamps) > self.timeout * SECOND:
            return f"is stale: it is older than the transform_timeout of {self.timeout:g} s"
        if max(stamps) - now > _MOST_AHEAD * SECOND:
            return "is stamped in the future, as if on another clock (see use_sim_time)"
        return None
