"""What is known of the fleet at one moment, as a frozen value. Times on its clock are whole nanoseconds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core.clock import SECOND
from ..core.errors import InputError
from ..core.plan import Route
from ..core.pose import Pose, Transform
from .lane_map import LaneMap
from .schedule import Robot, Schedule
from .settings import Settings

_REPORT_TIMEOUT = 2.0  # seconds after which a follower is taken to be gone


def no_transform(pose: Pose, frame: str) -> Pose:
    raise InputError(f"there is no transform from the frame {pose.frame!r} to the roadmap's frame {frame!r}")


class PoseReport(NamedTuple):
    """A robot's pose, and when it was received."""

    pose: Pose
    received: int


@dataclass(frozen=True)
class ProgressReport:
    """A follower's report that a robot has driven the track `track_id` up to the plan's moment `time`."""

    robot: Robot  # as the follower knows it, with the track that it follows
    time: int
    received: int
    moving: bool = False
    lost: bool = False
    hold_id: int = 0


@dataclass(frozen=True)
class Snapshot:
    """Everything that a request is planned against, at the moment `time`.

    `robots` also remembers those whose plan was withdrawn, and `stopped` where it left them. `stranded` robots are cut
    off from their goals, as by closed lanes.
    """

    time: int
    lane_map: LaneMap
    settings: Settings
    schedule: Schedule = field(default_factory=Schedule)
    robots: Mapping[str, Robot] = field(default_factory=dict)
    left: frozenset[str] = frozenset()
    stopped: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    poses: Mapping[str, PoseReport] = field(default_factory=dict)
    reports: Mapping[str, ProgressReport] = field(default_factory=dict)
    stranded: tuple[str, ...] = ()
    transform: Transform = no_transform

    def route(self, name: str) -> Route | None:
        return self.schedule.plan._by_name.get(name)

    def in_frame(self, pose: Pose, what: str) -> Pose:
        """Return a pose in the roadmap's frame and dimensions."""
        if not all(map(math.isfinite, (*pose.position, pose.yaw or 0.0))):
            raise InputError(f"{what} must be made of finite numbers, not {list(pose.position)} and {pose.yaw or 0.0}")
        if pose.frame.lstrip("/") not in ("", self.lane_map.frame.lstrip("/")):
            try:
                pose = self.transform(pose, self.lane_map.frame)
            except InputError as error:
                raise InputError(f"{what}: {error}") from None
        return Pose((*pose.position, 0.0)[: self.lane_map.roadmap.dimensions], pose.yaw)

    def pose(self, name: str) -> Pose | None:
        """Return the robot's fresh pose, if it has one."""
        seen, timeout = self.poses.get(name), self.settings.pose_timeout
        if seen is None or 0 <= timeout < (self.time - seen.received) / SECOND:
            return None
        return self.in_frame(seen.pose, f"the pose of {name}")

    def pose_if_usable(self, name: str) -> Pose | None:
        """Return the fresh pose of a robot that can do without one, unless it is in a frame that cannot be reached."""
        try:
            return self.pose(name)
        except InputError:
            return None

    def fresh_report(self, name: str) -> ProgressReport | None:
        """Return what a follower that is still running says of the robot."""
        report = self.reports.get(name)
        return report if report and self.time - report.received <= _REPORT_TIMEOUT * SECOND else None

    def report_on_route(self, name: str) -> ProgressReport | None:
        """Return the last report, however old, that is about the robot's route in force."""
        report, robot = self.reports.get(name), self.schedule.robots.get(name)
        return report if report and robot and report.robot.track_id == robot.track_id else None

    def is_lost(self, name: str) -> bool:
        """Tell whether a follower finds the robot off its route in force, or off that of an earlier planner."""
        report = self.fresh_report(name)
        return bool(report and report.lost and (self.report_on_route(name) or name in self.inherited_robots()))

    def progress(self, name: str) -> float:
        """Return the plan's time up to which a robot has surely driven its route. With no follower it is on time."""
        now = self.schedule.seconds(self.time)
        if report := self.report_on_route(name):
            return min(now, self.schedule.seconds(report.time))
        if self.fresh_report(name):  # its follower has yet to take up this track
            return min(now, float(self.schedule.plan[name].arrive[0]))
        return now

    def lateness(self, name: str) -> float:
        """Return the seconds by which a robot that has yet to arrive is behind its route."""
        route, progress = self.schedule.plan[name], self.progress(name)
        return self.schedule.seconds(self.time) - progress if progress < route.arrive[-1] else 0.0

    def will_enter_closed_lane(self, route: Route, progress: float) -> bool:
        """Tell whether a robot that has driven a route until `progress` has yet to enter a closed lane on it."""
        closed = self.lane_map.closed
        if not closed:
            return False
        if ramp := self.schedule.robots[route.name].ramp:
            closed |= ramp.closed_edges(closed)
        first = int(np.searchsorted(route.depart, progress, "left"))
        if first and progress < route.arrive[first]:  # a move on which it has hardly set out counts too
            first -= math.dist(route.position_at(progress), route.positions[first - 1]) <= self.settings.on_vertex
        return not closed.isdisjoint(itertools.pairwise(route.vertices[first:]))

    def users_of_closed_lanes(self) -> list[str]:
        """Return the robots whose routes have yet to enter a closed lane."""
        return [r.name for r in self.schedule.plan.routes if self.will_enter_closed_lane(r, self.progress(r.name))]

    def inherited_robots(self) -> dict[str, Robot]:
        """Return the robots that follow the plan of an earlier planner process, until this one has made its own."""
        if self.schedule.plan_id:
            return {}
        return {
            name: replace(report.robot, goal=report.robot.goal if report.robot.goal in self.lane_map.roadmap else None)
            for name, report in self.reports.items()
            if report.robot.track_id and self.fresh_report(name)
        }
