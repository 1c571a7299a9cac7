"""The poses of robots that have a transform tree of their own."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from rclpy.node import Node

from ...core.errors import InputError
from ...core.pose import Pose
from ...dispatch.fleet_state import FleetState
from ..common.transforms import Transforms

_SETTLING = 2.0  # wall-clock seconds for the first transforms to come, and before the log says that one is wanting


@dataclass
class _Robot:
    heard_from: float
    placed_at: float
    stamp: float | None = None  # of the last pose from its tree
    reported: Pose | None = None  # on its pose topic, until it has been placed
    said: str = ""


class RobotTrees:
    """It holds the names of those robots. Only the spinning thread calls it."""

    def __init__(self, node: Node, transforms: Transforms, state: FleetState) -> None:
        self._node, self._transforms, self._state = node, transforms, state
        self._robots: dict[str, _Robot] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._robots

    def __iter__(self) -> Iterator[str]:
        return iter(self._robots)

    def listen_to(self, name: str) -> None:
        self._transforms.listen_to(name)
        self._robots[name] = _Robot(time.monotonic(), time.monotonic())

    def keep_only(self, names: Collection[str]) -> None:
        for name in [name for name in self._robots if name not in names]:
            self._transforms.drop(name)
            del self._robots[name]

    def new_pose(self, name: str, reported: Callable[[], Pose | None]) -> Pose | None:
        """Return a robot's pose if there is a new one. `reported` gives what is new on its pose topic."""
        robot, lane_map = self._robots[name], self._state.lane_map
        if lane_map is None:
            return None
        try:
            pose = self._place(name, robot, reported, lane_map.frame)
        except InputError as error:
            if time.monotonic() > robot.placed_at + _SETTLING and robot.said != str(error):
                robot.said = str(error)
                self._node.get_logger().warning(f"{name} has no pose: {error}")
            return None
        if pose:
            robot.placed_at, robot.said = time.monotonic(), ""
        return pose

    def _place(self, name: str, robot: _Robot, reported: Callable[[], Pose | None], frame: str) -> Pose | None:
        transforms = self._transforms
        transforms.read_own(name)
        if transforms.has_base(name):
            with suppress(InputError):
                pose, stamp = transforms.base_of(name, frame)
                last, robot.stamp, robot.reported = robot.stamp, stamp, None
                return None if stamp == last else pose
        robot.reported = reported() or robot.reported
        if robot.reported is None:
            return transforms.base_of(name, frame)[0] if transforms.has_base(name) else None
        pose = robot.reported
        if transforms.owns(name, pose.frame):
            pose = transforms.of_robot(name, pose, frame)
        elif pose.frame.lstrip("/") not in ("", frame.lstrip("/")) and time.monotonic() < robot.heard_from + _SETTLING:
            return None
        robot.reported = None
        return pose
