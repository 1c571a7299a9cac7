"""The ways in which the follower tells a robot what to do."""

from __future__ import annotations

import math

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header

from ...core.topic_names import topic_name
from ...execution.steering import STOP, Command, FloorPose
from ..common.qos import LATCHED, RELIABLE
from ..common.stamps import seconds
from .tracks import path_message

OUTPUTS = ("twist", "twist_stamped", "path")
_RENEWAL = 0.5  # seconds between paths whose end only moves on, as it does behind another robot


class VelocityOutput:
    """Publishes `<agent>/cmd_vel`."""

    def __init__(self, node: Node, agent: str, *, stamped: bool) -> None:
        self._stamped = stamped
        kind = TwistStamped if stamped else Twist
        self.publisher = node.create_publisher(kind, f"{topic_name(agent)}/cmd_vel", RELIABLE)

    def send(self, header: Header, command: Command, corners: list[FloorPose]) -> None:
        twist = Twist(linear=Vector3(x=command.speed), angular=Vector3(z=command.turn))
        # The velocity is in the robot's own frame, not in the plan's.
        self.publisher.publish(TwistStamped(header=Header(stamp=header.stamp), twist=twist) if self._stamped else twist)

    def stop(self, header: Header) -> None:
        self.send(header, STOP, [])

    def renew(self) -> None:
        """Commands are sent in every period anyway."""


class PathOutput:
    """Publishes `<agent>/released_path` whenever its end changes, since each path is a new goal for a controller."""

    def __init__(self, node: Node, agent: str) -> None:
        self.publisher = node.create_publisher(Path, f"{topic_name(agent)}/released_path", LATCHED)
        self._end: list[FloorPose] | None = None
        self._sent_at = -math.inf

    def send(self, header: Header, command: Command, corners: list[FloorPose]) -> None:
        now = seconds(header.stamp)
        recent = bool(self._end and len(corners) > 1 and 0 <= now - self._sent_at < _RENEWAL)
        if corners[-1:] != self._end and not recent:
            self.publisher.publish(path_message(header, corners))
            self._end, self._sent_at = corners[-1:], now if len(corners) > 1 else -math.inf

    def stop(self, header: Header) -> None:
        self.send(header, STOP, [])

    def renew(self) -> None:
        """Send the next path even if it ends where the last did: a revision may have changed the way there."""
        self._end = None
