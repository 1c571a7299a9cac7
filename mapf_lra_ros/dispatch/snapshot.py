"""What is known of the fleet at one moment, as a frozen value. Times on its clock are whole nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.clock import SECOND
from ..core.contact import TOLERANCE
from ..core.errors import InputError, listed
from ..core.plan import Route
from ..core.pose import Pose, Transform
from ..core.roadmap import STOREY, Roadmap
from ..core.segments import distance_to_segment
from .lane_map import LaneMap
from .levels import storeys_near
from .obstacles import Disk
from .reports import FollowerReport, PoseReport, ProgressReport, Waiting
from .routes import last_waypoint, times_at
from .schedule import Done, Robot, Schedule
from .settings import Settings

_REPORT_TIMEOUT = 2.0  # seconds after which a follower is taken to be gone
_LEAST_STALL = 1.0  # seconds that a sound robot may take to show headway. It is also released a look-ahead too soon
_TURN_SHARE = 1 / 3  # of `stall_timeout`


def no_transform(pose: Pose, frame: str) -> Pose:
    raise InputError(f"there is no transform from the frame {pose.frame!r} to the roadmap's frame {frame!r}")


def on_roadmap(robot: Robot, roadmap: Roadmap) -> Robot:
    """Return a robot without its work, if the roadmap lacks some of the vertices for it."""
    places = [stop.at for stop in robot.stops] + [robot.goal] * (robot.goal is not None)
    return robot if all(place in roadmap._index for place in places) else robot.without_work()


@dataclass(frozen=True)
class Snapshot:
    """Everything that a request is planned against, at the moment `time`.

    `robots` also remembers those whose plan was withdrawn, and `stopped` where it left them. If the follower has
    `refused` the plan in force, `schedule` holds the routes that it drives instead. A request may have `stated` on
    which storeys robots are.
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
    transform: Transform = no_transform
    follower: FollowerReport = field(default_factory=FollowerReport)
    refused: bool = False
    unreplaced: Schedule | None = None  # what the follower drives while the plan in force is on its way to it
    done: Mapping[str, Done] = field(default_factory=dict)
    obstacles: tuple[Disk, ...] = ()
    stated: Mapping[str, float] = field(default_factory=dict)

    @property
    def now(self) -> float:
        """The moment in the plan's time."""
        return self.schedule.seconds(self.time)

    @property
    def has_follower(self) -> bool:
        return self.follower.look_ahead > 0 and self.time - self.follower.received <= _REPORT_TIMEOUT * SECOND

    @property
    def restamps(self) -> bool:
        """Whether robots are driven by a follower that can take the same motion with other times."""
        return self.follower.look_ahead > 0

    @property
    def horizon(self) -> float:
        """The seconds after its publication for which a new plan keeps the old motion."""
        return self.settings.horizon(self.follower.look_ahead)

    @property
    def stands(self) -> bool:
        """Whether the whole fleet stands, for a restart or for want of one."""
        return any(report.lost or report.hold_id for name in self.reports if (report := self.fresh_report(name)))

    def remaining(self, robot: Robot) -> Robot:
        """Return a robot without the stops that it has made."""
        done = self.done.get(robot.name, Done())
        if done.order_id > robot.order_id:
            return robot.without_work()
        count = min(done.stops - robot.stops_made, len(robot.stops)) if done.order_id == robot.order_id else 0
        if count <= 0:
            return robot
        return replace(
            robot, stops=robot.stops[count:], visits=robot.visits[count:], stops_made=robot.stops_made + count
        )

    def awaits_goal(self, robot: Robot) -> bool:
        """Tell whether a robot has a goal that it has yet to reach."""
        reached = Done(robot.order_id, robot.stops_made + len(robot.stops) + 1)
        return robot.goal is not None and self.done.get(robot.name, Done()) < reached

    def route(self, name: str) -> Route | None:
        return self.schedule.plan._by_name.get(name)

    def in_frame(self, pose: Pose, what: str, storey: float | None = None) -> Pose:
        """Return a pose in the roadmap's frame and dimensions. One that names no level is on `storey`, if given."""
        storey = self.lane_map.storey(pose.level, what) if pose.level else storey
        if not all(map(math.isfinite, (*pose.position, pose.yaw or 0.0))):
            raise InputError(f"{what} must be made of finite numbers, not {list(pose.position)} and {pose.yaw or 0.0}")
        if pose.frame.lstrip("/") not in ("", self.lane_map.frame.lstrip("/")):
            try:
                pose = self.transform(pose, self.lane_map.frame)
            except InputError as error:
                raise InputError(f"{what}: {error}") from None
        if not self.lane_map.is_building:
            return Pose((*pose.position, 0.0)[: self.lane_map.roadmap.dimensions], pose.yaw)
        storey = self._only_storey_near(pose.position, what) if storey is None else storey
        return Pose((*pose.position[:2], STOREY * storey), pose.yaw)

    def _only_storey_near(self, position: Sequence[float], what: str) -> int:
        near = storeys_near(self.lane_map.roadmap, position, self.settings.snap_distance)
        if len(near) != 1:
            levels = listed([self.lane_map.levels[storey] for storey in near])
            found = f"could be on the levels {levels}" if near else "is near no lane of any level"
            advice = "name a vertex, or give the request a start_level or goal_level"
            raise InputError(f"{what}: ({position[0]:.2f}, {position[1]:.2f}) {found}; {advice}")
        return near[0]

    def storey_of(self, name: str) -> float | None:
        """Return the storey that a robot in a building is on, if that is known. Its pose does not tell."""
        levels, route, report = self.lane_map.levels, self.route(name), self.fresh_report(name)
        if name in self.stated or not self.lane_map.is_building:
            return self.stated.get(name)
        if route:
            return float(route.position_at(self.reached(name))[2]) / STOREY
        if report and report.level in levels:
            return levels.index(report.level)
        return self.stopped[name][2] / STOREY if name in self.stopped else None

    def level_of(self, name: str) -> str:
        """Return the name of the level that a robot is on or nearest to; empty if that is not known."""
        storey = self.storey_of(name)
        return "" if storey is None else self.lane_map.levels[round(storey)]

    def pose(self, name: str) -> Pose | None:
        """Return the robot's fresh pose, if it has one."""
        seen, timeout = self.poses.get(name), self.settings.pose_timeout
        if seen is None or 0 <= timeout < (self.time - seen.received) / SECOND:
            return None
        return self.in_frame(seen.pose, f"the pose of {name}", self.storey_of(name))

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

    def reached(self, name: str) -> float:
        """Return the plan's time for the place on its route where a robot is. With no follower it is on time."""
        route, report = self.schedule.plan[name], self.report_on_route(name)
        if report and self.restamps:
            comes, leaves = times_at(route, self.schedule.distances(name), report.distance)
            return max(comes, min(self.now, leaves))
        if report:
            return min(self.now, self.schedule.seconds(report.time))
        if self.fresh_report(name) or self.has_follower:  # its follower has yet to take up this track
            return min(self.now, float(route.arrive[0]))
        return self.now

    def progress(self, name: str) -> float:
        """Return the plan's time up to which a robot has surely driven its route."""
        return min(self.now, self.reached(name))

    def released(self, name: str) -> float:
        """Return when a robot's route comes to the end of what its follower has released."""
        report = self.report_on_route(name)
        if report is None:
            return self.reached(name)
        return times_at(self.schedule.plan[name], self.schedule.distances(name), report.released)[0]

    def reported_at(self, name: str) -> float:
        """Return the plan's time of a robot's last report. A follower that is gone drives it no further."""
        report = self.report_on_route(name)
        return max(self.schedule.seconds(report.received), self.now - _REPORT_TIMEOUT) if report else self.now

    def still_since(self, name: str) -> float:
        """Return the plan's time since which a robot is reported to be where it is; -inf if that is not known."""
        report = self.report_on_route(name)
        return self.schedule.seconds(report.still_since) if report and self.restamps else -math.inf

    def dwells_from(self, name: str) -> float:
        """Return the plan's time from which a follower's robot stands for its next stop, if it is there."""
        since, done = self.still_since(name), self.done.get(name)
        return max(since, self.schedule.seconds(done.time)) if done and since > -math.inf else since

    def is_stalled(self, name: str) -> bool:
        """Tell whether a robot has been free to drive for `stall_timeout`, and has not."""
        report = self.report_on_route(name)
        return bool(report and report.standstill and self._is_too_long(report.received - report.standstill.since))

    def fails_to_turn(self, name: str) -> bool:
        """Tell whether a robot that may not drive yet has ignored its commands for a good part of `stall_timeout`."""
        report = self.report_on_route(name)
        if not (report and report.unmoved) or report.standstill:
            return False
        return self._is_too_long(round((report.received - report.unmoved.since) / _TURN_SHARE))

    def unanswered(self) -> list[Waiting]:
        """Return the requests to doors and lifts that have had no answer of any kind for `stall_timeout`."""
        waiting = self.follower.waiting if self.has_follower else ()
        return [each for each in waiting if self._is_too_long(self.follower.received - each.heard)]

    def _is_too_long(self, nanoseconds: int) -> bool:
        timeout = self.settings.stall_timeout
        return timeout >= 0 and nanoseconds >= max(timeout, self.follower.look_ahead + _LEAST_STALL) * SECOND

    @property
    def silent_devices(self) -> frozenset[str]:
        return frozenset(each.device for each in self.unanswered())

    def lateness(self, name: str) -> float:
        """Return the seconds by which a robot that has yet to arrive is behind its route."""
        route, progress = self.schedule.plan[name], self.progress(name)
        return self.schedule.seconds(self.time) - progress if progress < route.arrive[-1] else 0.0

    def enters_closed_lane(self, route: Route, progress: float) -> float:
        """Return when a robot that has driven a route until `progress` next enters a closed lane; infinity if never.

        A lane on which it has hardly set out counts too.
        """
        closed, roadmap, near = self.lane_map.closed, self.lane_map.roadmap, self.settings.on_vertex
        if not closed:
            return math.inf
        ramp = self.schedule.robots[route.name].ramp
        off_ramp = ramp.closed_edges(closed) if ramp else set()
        mouths, exits = self.lane_map.closed_ends
        first = last_waypoint(route, progress)
        for i in range(first, len(route.vertices) - 1):
            pair, here = route.vertices[i : i + 2], route.position_at(progress) if i == first else route.positions[i]
            if pair in closed or pair in off_ramp:
                enters = math.dist(here, route.positions[i]) <= near
            elif pair[0] in roadmap and pair[1] in roadmap:
                enters = False
            else:  # a part of a lane, which only its place tells
                there = route.positions[i + 1]
                on_lane = distance_to_segment(there, mouths, exits) <= TOLERANCE
                inward = np.linalg.norm(mouths - there, axis=1) > near
                enters = (on_lane & inward & (np.linalg.norm(mouths - here, axis=1) <= near)).any()
                enters &= (distance_to_segment(here, mouths, exits)[on_lane] <= TOLERANCE).any()
            if enters:
                return max(float(route.depart[i]), progress)
        return math.inf

    def users_of_closed_lanes(self) -> list[str]:
        """Return the robots whose routes have yet to enter a closed lane."""
        routes = self.schedule.plan.routes
        return [r.name for r in routes if self.enters_closed_lane(r, self.progress(r.name)) < math.inf]

    def inherited_robots(self) -> dict[str, Robot]:
        """Return the robots that follow the plan of an earlier planner process, until this one has made its own."""
        if self.schedule.plan_id:
            return {}
        return {
            name: on_roadmap(report.robot, self.lane_map.roadmap)
            for name, report in self.reports.items()
            if report.robot.track_id and self.fresh_report(name)
        }
