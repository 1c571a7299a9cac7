"""Where each robot is: in its own transform tree if it has one, and otherwise by its odometry."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from nav_msgs.msg import Odometry
from rclpy.node import Node

from ...core.clock import SECOND
from ...core.errors import InputError
from ...core.pose import Pose
from ...core.topic_names import topic_name
from ...execution.steering import FloorPose, Measurement
from ..common.cdr import read_odometry
from ..common.polling import Inbox
from ..common.qos import SENSOR
from ..common.transforms import Transforms

_OLD = "its last {} is old, or is stamped on another clock (see use_sim_time)"
_SPEED_OVER = 0.3  # seconds for which a speed holds, and over which one is taken from poses if there is no odometry


@dataclass
class _Robot:
    odometry: Inbox
    why_unseen: str = "nothing has come on its odom or tf topic"
    speed: float = 0.0
    speed_at: float = -math.inf
    earlier: Measurement | None = None
    shared_frame: str = ""  # that of its odometry, if the shared tree has to place it


class RobotPoses:
    def __init__(self, node: Node, transform_timeout: float) -> None:
        self._node, self._transforms = node, Transforms(node, transform_timeout)
        self._robots: dict[str, _Robot] = {}

    def listen_to(self, name: str) -> None:
        self._transforms.listen_to(name)
        self._robots[name] = _Robot(Inbox(self._node, Odometry, f"{topic_name(name)}/odom", SENSOR, raw=True))

    def drop(self, name: str) -> None:
        self._transforms.drop(name)
        self._robots.pop(name).odometry.close()

    def why_unseen(self, name: str) -> str:
        return self._robots[name].why_unseen

    def sharing_a_frame(self) -> tuple[str, list[str]]:
        """Return a frame of the shared tree that holds several robots' odometry, with those robots, if there is one."""
        users: dict[str, list[str]] = {}
        for name, robot in self._robots.items():
            users.setdefault(robot.shared_frame, []).append(name)
        return next(((frame, names) for frame, names in users.items() if frame and len(names) > 1), ("", []))

    def read(self, frame: str, now: float) -> Iterator[tuple[str, Measurement]]:
        """Yield what is new, in a frame."""
        self._transforms.read()
        for name, robot in self._robots.items():
            try:
                if measurement := self._measure(name, robot, frame, now):
                    yield name, measurement
            except InputError as error:
                robot.why_unseen = str(error)

    def _measure(self, name: str, robot: _Robot, frame: str, now: float) -> Measurement | None:
        transforms, odometry = self._transforms, next(map(read_odometry, robot.odometry.take()), None)
        if odometry:
            robot.speed, robot.speed_at = odometry.speed, now
        if transforms.has_base(name):
            try:
                pose, time = transforms.base_of(name, frame)
            except InputError:
                if odometry is None:
                    raise
            else:
                robot.why_unseen, robot.shared_frame = _OLD.format("transform"), ""
                return self._with_speed(robot, Measurement(time, _on_floor(pose)), now)
        if odometry is None:
            return None
        reported = odometry.pose
        pose = transforms.of_robot(name, reported, frame)
        shared = pose is not reported and not transforms.owns(name, reported.frame)
        robot.why_unseen, robot.shared_frame = _OLD.format("odometry"), reported.frame if shared else ""
        time = odometry.stamp / SECOND or now  # some drivers leave it empty
        return Measurement(time, _on_floor(pose), robot.speed)

    def _with_speed(self, robot: _Robot, seen: Measurement, now: float) -> Measurement:
        earlier = robot.earlier = robot.earlier or seen
        if abs(elapsed := seen.time - earlier.time) >= _SPEED_OVER:
            robot.earlier = seen
            if abs(now - robot.speed_at) > _SPEED_OVER:
                robot.speed = math.dist(seen.pose[:2], earlier.pose[:2]) / abs(elapsed)
        return seen._replace(speed=robot.speed)


def _on_floor(pose: Pose) -> FloorPose:
    return FloorPose(pose.position[0], pose.position[1], pose.yaw or 0.0)
