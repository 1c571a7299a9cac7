"""What is known of the fleet, as frozen values.

Times on the fleet's clock are whole nanoseconds, because float seconds since 1970 are too coarse for the validator.
Times within a plan are float seconds from its `Schedule.epoch`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..core.clock import SECOND
from ..core.errors import InputError
from ..core.plan import Plan, Route
from ..core.pose import Pose, Transform
from ..core.roadmap import Edge, Roadmap, Vertex
from .settings import Settings
from .site import Site

_REPORT_TIMEOUT = 2.0  # seconds after which a follower is taken to be gone


def no_transform(pose: Pose, frame: str) -> Pose:
    raise InputError(f"there is no transform from the frame {pose.frame!r} to the roadmap's frame {frame!r}")


class Sighting(NamedTuple):
    """Where a robot was seen, and when that was heard."""

    pose: Pose
    heard: int


class Ramp(NamedTuple):
    """Places off the roadmap, the first where a robot stands, and the one-way edges that lead from there onto it."""

    vertices: tuple[Vertex, ...]
    edges: tuple[Edge, ...]


@dataclass(frozen=True)
class Robot:
    """A member of the fleet. A `turn_rate` of zero means none, and a robot with no `goal` is parked.

    `heading` and `ramp` describe the first vertex of its route in force. A new `track_id` tells followers that the
    route does not continue the one before.
    """

    name: str
    radius: float
    speed: float
    weight: float = 1.0
    turn_rate: float = 0.0
    goal: str | None = None
    final_heading: float | None = None
    heading: float | None = None
    ramp: Ramp | None = None
    track_id: int = 0


@dataclass(frozen=True)
class Progress:
    """A follower's word that a robot has driven the track `track_id` up to the plan's moment `time`."""

    robot: Robot  # as the follower knows it, with the track that it follows
    time: int
    heard: int
    moving: bool = False
    lost: bool = False
    hold_id: int = 0


@dataclass(frozen=True)
class Schedule:
    """One revision of a plan, tied to the clock."""

    plan_id: int = 0
    revision: int = 0
    epoch: int = 0
    plan: Plan = field(default_factory=lambda: Plan(()))
    robots: Mapping[str, Robot] = field(default_factory=dict)
    roadmap: Roadmap | None = None
    margin_m: float = 0.0
    margin_s: float = 0.0
    squeezed: bool = False  # `margin_m` is less than was asked for, since robots had come to rest too close
    guarantee: str = ""
    cost: float = 0.0
    lower_bound: float = 0.0
    final: bool = True

    def seconds(self, time: int) -> float:
        """Return a moment of the clock in the plan's time."""
        return (time - self.epoch) / SECOND


@dataclass(frozen=True)
class Snapshot:
    """Everything that a request is planned against, at the moment `now`.

    `robots` also remembers those whose plan was withdrawn, and `stopped` where it left them. `own_ids` are the ids that
    this process has issued.
    """

    now: int
    site: Site
    settings: Settings
    schedule: Schedule = field(default_factory=Schedule)
    robots: Mapping[str, Robot] = field(default_factory=dict)
    left: frozenset[str] = frozenset()
    stopped: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    sightings: Mapping[str, Sighting] = field(default_factory=dict)
    reports: Mapping[str, Progress] = field(default_factory=dict)
    own_ids: range = range(0)
    transform: Transform = no_transform

    def route(self, name: str) -> Route | None:
        return self.schedule.plan._by_name.get(name)

    def in_frame(self, pose: Pose, what: str) -> Pose:
        """Return a pose in the roadmap's frame and dimensions."""
        if not all(map(math.isfinite, (*pose.position, pose.yaw or 0.0))):
            raise InputError(f"{what} must be made of finite numbers, not {list(pose.position)} and {pose.yaw or 0.0}")
        if pose.frame.lstrip("/") not in ("", self.site.frame.lstrip("/")):
            try:
                pose = self.transform(pose, self.site.frame)
            except InputError as error:
                raise InputError(f"{what}: {error}") from None
        return Pose((*pose.position, 0.0)[: self.site.roadmap.dimensions], pose.yaw)

    def pose(self, name: str) -> Pose | None:
        """Return the robot's fresh pose, if it has one."""
        seen, timeout = self.sightings.get(name), self.settings.pose_timeout
        if seen is None or 0 <= timeout < (self.now - seen.heard) / SECOND:
            return None
        return self.in_frame(seen.pose, f"the pose of {name}")

    def pose_if_usable(self, name: str) -> Pose | None:
        """Return the fresh pose of a robot that can do without one, unless it is in a frame that cannot be reached."""
        try:
            return self.pose(name)
        except InputError:
            return None

    def report(self, name: str) -> Progress | None:
        """Return what a follower that is still running says of the robot."""
        report = self.reports.get(name)
        return report if report and self.now - report.heard <= _REPORT_TIMEOUT * SECOND else None

    def on_track(self, name: str) -> Progress | None:
        """Return the last report, however old, that is about the robot's route in force."""
        report, robot = self.reports.get(name), self.schedule.robots.get(name)
        return report if report and robot and report.robot.track_id == robot.track_id else None

    def is_lost(self, name: str) -> bool:
        report = self.on_track(name)
        return bool(report and report.lost and self.report(name))

    def progress(self, name: str) -> float:
        """Return the plan's time up to which a robot has surely driven its route. With no follower it is on time."""
        now = self.schedule.seconds(self.now)
        if report := self.on_track(name):
            return min(now, self.schedule.seconds(report.time))
        if self.report(name):  # its follower has yet to take up this track
            return min(now, float(self.schedule.plan[name].arrive[0]))
        return now

    def lateness(self, name: str) -> float:
        """Return the seconds by which a robot that has yet to arrive is behind its route."""
        route, progress = self.schedule.plan[name], self.progress(name)
        return self.schedule.seconds(self.now) - progress if progress < route.arrive[-1] else 0.0

    def users_of_closed_lanes(self) -> list[str]:
        """Return the robots whose routes have yet to enter a closed lane."""
        return [r.name for r in self.schedule.plan.routes if self.site.closed_on(r, self.progress(r.name))]

    def strangers(self) -> dict[str, Robot]:
        """Return the robots that are following a plan of an earlier planner process."""
        return {
            name: replace(report.robot, goal=report.robot.goal if report.robot.goal in self.site.roadmap else None)
            for name, report in self.reports.items()
            if report.robot.track_id
            and report.robot.track_id not in self.own_ids
            and name not in self.schedule.plan
            and self.report(name)
        }
