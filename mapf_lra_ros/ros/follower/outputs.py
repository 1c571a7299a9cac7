"""The ways in which the follower tells a robot what to do."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from typing import ClassVar

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Path
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Header

from ...core.errors import InputError
from ...core.topic_names import topic_name
from ...execution.controllers import Controllers
from ...execution.driving import Driving
from ...execution.goal_keeper import RESEND_AFTER
from ...execution.paths import PathDriver
from ...execution.steering import STOP, Command, Driver, FloorPose
from ..common.qos import LATCHED, RELIABLE, quiet_publisher
from ..common.stamps import seconds
from .controller_server import ControllerServer, require_nav2
from .messages import path_message


class Output(ABC):
    """One robot's output. Unless it `steers`, its driver is a `PathDriver`. `trouble` is for the log."""

    steers: ClassVar[bool] = True
    summary: ClassVar[str]
    trouble = ""

    @abstractmethod
    def __init__(self, node: Node, agent: str, controllers: Controllers) -> None: ...

    @classmethod  # noqa: B027
    def require(cls) -> None:
        """Refuse to start without the packages that the output needs."""

    def listen(self, driver: Driver) -> None:  # noqa: B027
        """It is called before every control period."""

    @abstractmethod
    def send(self, header: Header, driver: Driver) -> None:
        """It is called after every control period."""

    @abstractmethod
    def stop(self, header: Header) -> None:
        """Stop the robot at once."""

    @abstractmethod
    def deliver(self, deadline: float) -> None:
        """Wait for the stop to arrive, until a time on the monotonic clock, since the node will say no more."""

    def renew(self, driving: Driving, margin_m: float) -> None:  # noqa: B027
        """It is called when a plan or a revision has come."""

    @abstractmethod
    def close(self, node: Node) -> None: ...


class _TopicOutput(Output):
    publisher: Publisher

    def deliver(self, deadline: float) -> None:
        self.publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))

    def close(self, node: Node) -> None:
        node.destroy_publisher(self.publisher)


class TwistOutput(_TopicOutput):
    summary = "Twist on <agent>/cmd_vel"
    _kind: ClassVar[type] = Twist

    def __init__(self, node: Node, agent: str, controllers: Controllers) -> None:
        self.publisher = quiet_publisher(node, self._kind, f"{topic_name(agent)}/cmd_vel", RELIABLE)

    def send(self, header: Header, driver: Driver) -> None:
        self.publisher.publish(self._message(header, driver.command))

    def stop(self, header: Header) -> None:
        self.publisher.publish(self._message(header, STOP))

    def _message(self, header: Header, command: Command) -> Twist | TwistStamped:
        return Twist(linear=Vector3(x=command.speed), angular=Vector3(z=command.turn))


class TwistStampedOutput(TwistOutput):
    summary = "TwistStamped on <agent>/cmd_vel"
    _kind = TwistStamped

    def _message(self, header: Header, command: Command) -> TwistStamped:
        # The velocity is in the robot's own frame, not in the plan's.
        return TwistStamped(header=Header(stamp=header.stamp), twist=super()._message(header, command))


class PathOutput(_TopicOutput):
    """Publishes `<agent>/released_path` whenever its end changes, since each path is a new goal for a controller."""

    steers = False
    summary = "Path on <agent>/released_path"

    def __init__(self, node: Node, agent: str, controllers: Controllers) -> None:
        self.publisher = quiet_publisher(node, Path, f"{topic_name(agent)}/released_path", LATCHED)
        self._end: list[FloorPose] | None = None
        self._sent_at = -math.inf

    def send(self, header: Header, driver: Driver) -> None:
        assert isinstance(driver, PathDriver)
        standing = [driver.stands_at] if driver.stands_at else []
        self._publish(header, list(driver.goal.corners) if driver.goal else standing)

    def stop(self, header: Header) -> None:
        self._publish(header, [])

    def renew(self, driving: Driving, margin_m: float) -> None:
        """Send the next path even if it ends where the last did, in case the controller has dropped it."""
        self._end = None

    def _publish(self, header: Header, corners: list[FloorPose]) -> None:
        now = seconds(header.stamp)
        recent = bool(self._end and len(corners) > 1 and 0 <= now - self._sent_at < RESEND_AFTER)
        if corners[-1:] != self._end and not recent:
            self.publisher.publish(path_message(header, corners))
            self._end, self._sent_at = corners[-1:], now if len(corners) > 1 else -math.inf


class FollowPathOutput(Output):
    """Drives a robot through its controller server, once the plan's margin is known to cover that controller."""

    steers = False
    summary = "goals of Nav2's action <agent>/follow_path"

    def __init__(self, node: Node, agent: str, controllers: Controllers) -> None:
        self._server = ControllerServer(node, agent, controllers)
        self._driving, self._margin_m = Driving(), 0.0

    @classmethod
    def require(cls) -> None:
        require_nav2()

    def listen(self, driver: Driver) -> None:
        assert isinstance(driver, PathDriver)
        driver.feedback = self._server.listen()

    def send(self, header: Header, driver: Driver) -> None:
        assert isinstance(driver, PathDriver)
        goal, controller, refusal = driver.goal, self._server.controller, ""
        try:
            if controller:
                controller.check(self._driving, self._margin_m)
        except InputError as error:
            goal, refusal = None, f"is not driven: {error}"
        self._server.pursue(goal, header.frame_id)
        self.trouble = refusal or self._server.trouble
        driver.feedback = self._server.feedback

    def stop(self, header: Header) -> None:
        self._server.listen()
        self._server.pursue(None, header.frame_id)

    def deliver(self, deadline: float) -> None:
        self._server.leave(deadline)

    def renew(self, driving: Driving, margin_m: float) -> None:
        self._driving, self._margin_m = driving, margin_m

    def close(self, node: Node) -> None:
        self._server.close()


# By the value of the parameter `output`.
OUTPUTS: dict[str, type[Output]] = {
    "twist": TwistOutput,
    "twist_stamped": TwistStampedOutput,
    "path": PathOutput,
    "follow_path": FollowPathOutput,
}
OUTPUT_HELP = "; ".join(f"{name}: {output.summary}" for name, output in OUTPUTS.items())
