"""The ways in which the follower tells a robot what to do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Header

from ...core.topic_names import topic_name
from ...execution.steering import STOP, Command, FloorPose
from ..common.qos import LATCHED, RELIABLE
from ..common.stamps import seconds
from .messages import path_message

_RESEND_AFTER = 0.5  # seconds between paths whose end only moves on, as it does behind another robot


class Output(ABC):
    """One robot's output. If it `steers` it is given velocity commands, and otherwise the corners of released paths."""

    steers: ClassVar[bool] = True
    publisher: Publisher

    @abstractmethod
    def __init__(self, node: Node, agent: str) -> None:
        """Make the publisher."""

    @abstractmethod
    def send(self, header: Header, command: Command, corners: list[FloorPose]) -> None:
        """It is called in every control period."""

    def stop(self, header: Header) -> None:
        self.send(header, STOP, [])

    def renew(self) -> None:  # noqa: B027
        """It is called when a plan or a revision has come."""


class TwistOutput(Output):
    def __init__(self, node: Node, agent: str) -> None:
        self.publisher = node.create_publisher(Twist, f"{topic_name(agent)}/cmd_vel", RELIABLE)

    def send(self, header: Header, command: Command, corners: list[FloorPose]) -> None:
        self.publisher.publish(_twist(command))


class TwistStampedOutput(Output):
    def __init__(self, node: Node, agent: str) -> None:
        self.publisher = node.create_publisher(TwistStamped, f"{topic_name(agent)}/cmd_vel", RELIABLE)

    def send(self, header: Header, command: Command, corners: list[FloorPose]) -> None:
        # The velocity is in the robot's own frame, not in the plan's.
        self.publisher.publish(TwistStamped(header=Header(stamp=header.stamp), twist=_twist(command)))


def _twist(command: Command) -> Twist:
    return Twist(linear=Vector3(x=command.speed), angular=Vector3(z=command.turn))


class PathOutput(Output):
    """Publishes `<agent>/released_path` whenever its end changes, since each path is a new goal for a controller."""

    steers = False

    def __init__(self, node: Node, agent: str) -> None:
        self.publisher = node.create_publisher(Path, f"{topic_name(agent)}/released_path", LATCHED)
        self._end: list[FloorPose] | None = None
        self._sent_at = -math.inf

    def send(self, header: Header, command: Command, corners: list[FloorPose]) -> None:
        now = seconds(header.stamp)
        recent = bool(self._end and len(corners) > 1 and 0 <= now - self._sent_at < _RESEND_AFTER)
        if corners[-1:] != self._end and not recent:
            self.publisher.publish(path_message(header, corners))
            self._end, self._sent_at = corners[-1:], now if len(corners) > 1 else -math.inf

    def renew(self) -> None:
        """Send the next path even if it ends where the last did: a revision may have changed the way there."""
        self._end = None


# By the value of the parameter `output`.
OUTPUTS: dict[str, type[Output]] = {"twist": TwistOutput, "twist_stamped": TwistStampedOutput, "path": PathOutput}
