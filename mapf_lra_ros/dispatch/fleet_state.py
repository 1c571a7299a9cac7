"""The one owner of the fleet's state: the roadmap, the plan in force, and what robots and followers have reported.

Every change is made and published under one lock, so subscribers see changes in their order. Reads change nothing.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..core.clock import CLOCK_JUMP, SECOND
from ..core.plan import Plan
from ..core.pose import Pose, Transform
from ..core.roadmap import Roadmap
from .arrivals import new_arrivals
from .lane_map import LaneMap
from .obstacles import Disk
from .reports import FollowerReport, PlanKey, PoseReport, ProgressReport
from .requests import PlanPublisher, Report, Status
from .routes import shifted
from .schedule import Done, Robot, Schedule
from .settings import Settings
from .snapshot import Snapshot, no_transform

_REPORT_LIFE = 10.0  # seconds for which the reports of a robot outside the fleet are kept, in case a request names it
_MOST_UNCONFIRMED = 32  # revisions that are remembered, in case the follower turns out to drive one of them


class FleetState:
    """`clock` gives nanoseconds. Hold `lock` to make one step of several calls."""

    def __init__(
        self,
        settings: Settings,
        publisher: PlanPublisher,
        clock: Callable[[], int],
        transform: Transform = no_transform,
    ) -> None:
        self.lock = threading.RLock()
        self._settings, self._publisher, self._clock, self._transform = settings, publisher, clock, transform
        self._lane_map: LaneMap | None = None
        self._schedule, self._status = Schedule(), Status.RUNNING
        self._robots: dict[str, Robot] = {}
        self._sent: dict[PlanKey, Schedule] = {}  # from the one that the follower drives on
        self._follower = FollowerReport()
        self._done: dict[str, Done] = {}
        self._obstacles: tuple[Disk, ...] = ()
        self._left: frozenset[str] = frozenset()
        self._stopped: dict[str, tuple[float, ...]] = {}
        self._poses: dict[str, PoseReport] = {}
        self._reports: dict[str, ProgressReport] = {}
        self._generation = self._hold_id = 0
        self._checked_at = clock()
        self._last_id = 0

    # Reads

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def lane_map(self) -> LaneMap | None:
        return self._lane_map

    @property
    def schedule(self) -> Schedule:
        """The plan in force."""
        return self._schedule

    @property
    def robots(self) -> Mapping[str, Robot]:
        """The fleet, with those robots whose plan was withdrawn."""
        return self._robots

    @property
    def generation(self) -> int:
        """A number that rises whenever the roadmap, the lanes or the clock change under a plan in the making."""
        return self._generation

    @property
    def horizon(self) -> float:
        """The seconds after its publication for which a new plan keeps the old motion."""
        return self._settings.horizon(self._follower.look_ahead)

    def now(self) -> int:
        return self._clock()

    def has_pose(self, name: str) -> bool:
        """Tell whether a pose of the robot has been received, however old."""
        return name in self._poses

    def are_held(self, names: Iterable[str]) -> bool:
        """Tell whether the followers of all these robots report the present hold."""
        with self.lock:
            return all(report.hold_id == self._hold_id for name in names if (report := self._reports.get(name)))

    def are_at_rest(self, names: Iterable[str]) -> bool:
        """Tell whether all these robots are held, and have stopped."""
        with self.lock:
            reports = [report for name in names if (report := self._reports.get(name))]
            return all(report.hold_id == self._hold_id and not report.moving for report in reports)

    def snapshot(self) -> Snapshot:
        """Return all that is known now. There must be a roadmap."""
        with self.lock:
            assert self._lane_map
            follower, schedule = self._follower, self._schedule
            driven = self._sent.get(follower.driven) if follower.refused[0] == schedule.plan_id else None
            return Snapshot(
                time=self.now(),
                lane_map=self._lane_map,
                settings=self._settings,
                schedule=_on_routes_of(driven, schedule) if driven else schedule,
                robots=self._robots,
                left=self._left,
                stopped=self._stopped,
                poses=dict(self._poses),
                reports=dict(self._reports),
                transform=self._transform,
                follower=follower,
                refused=driven is not None,
                unreplaced=None
                if driven or follower.driven[0] == schedule.plan_id
                else self._sent.get(follower.driven),
                done=self._done,
                obstacles=self._obstacles,
            )

    def report(self, status: Status, message: str, success: bool = False) -> Report:
        """Return a report that holds the plan in force."""
        with self.lock:
            frame = self._lane_map.frame if self._lane_map else ""
            return Report(status, message, success, self.now(), frame, self._schedule, self._hold_id)

    # Inputs

    def configure(self, settings: Settings) -> None:
        self._settings = settings

    def record_pose(self, name: str, pose: Pose) -> None:
        """It takes no lock, so that poses are not kept waiting while a plan is published."""
        self._poses[name] = PoseReport(pose, self.now())

    def date_poses(self) -> None:
        """Count the poses that came before the clock had started as received now."""
        for name, report in list(self._poses.items()):
            self.record_pose(name, report.pose)

    def record_progress(self, reports: Iterable[ProgressReport], follower: FollowerReport | None = None) -> None:
        """Take one message of a follower, also without the lock.

        A robot that it no longer lists keeps its last report only while it has a route. Nothing waits for the others.
        """
        last, new = self._reports.copy(), list(reports)
        stands = any(report.lost or report.hold_id for report in new)
        planned = {name: report for name, report in last.items() if name in self._schedule.robots}
        self._reports = planned | {each.robot.name: each.after(last.get(each.robot.name), stands) for each in new}
        self._follower = follower or FollowerReport()

    def set_obstacles(self, obstacles: Iterable[Disk]) -> None:
        self._obstacles = tuple(obstacles)

    def observe(self) -> Snapshot:
        """Check the clock, announce the stops that have been made, and return what is then known."""
        with self.lock:
            self.check_clock()
            snapshot = self.snapshot()
            for arrival, done in new_arrivals(snapshot, self._sent.get(snapshot.follower.driven, snapshot.schedule)):
                if arrival.robot in self._robots:
                    self._done = {**self._done, arrival.robot: done}
                    self._publisher.publish_arrival(arrival)
            return replace(snapshot, done=self._done)

    def drop_old_reports(self, keep: set[str]) -> None:
        """Forget old poses and progress, but for those of the robots to `keep`."""
        with self.lock:
            oldest = self.now() - _REPORT_LIFE * SECOND
            for reports in (self._poses, self._reports):
                for name in list(reports):
                    if name not in keep and reports[name].received < oldest:
                        del reports[name]

    def check_clock(self) -> int:
        """Return the time. If it has jumped back, as when a simulation is reset, withdraw the plan."""
        with self.lock:
            before, self._checked_at = self._checked_at, self.now()
            if self._checked_at < before - CLOCK_JUMP * SECOND:
                self._poses.clear()
                self._reports.clear()
                self._follower = FollowerReport()
                self._stopped, self._done = {}, {name: done._replace(time=0) for name, done in self._done.items()}
                self._withdraw(f"the clock jumped back by {(before - self._checked_at) / SECOND:.1f} s")
            return self._checked_at

    def set_roadmap(self, roadmap: Roadmap, frame: str) -> bool:
        """Use another roadmap, and tell whether it differs. A plan that it does not allow is withdrawn."""
        with self.lock:
            self.check_clock()
            old = self._lane_map
            new = old.replaced(roadmap, frame) if old else LaneMap.of(roadmap, frame)
            if new is old:
                return False
            unfit = None
            if old:
                snapshot = self.snapshot()
                if unfit := _first_unfit_route(snapshot, new):
                    routes = snapshot.schedule.plan.routes
                    self._stopped = {r.name: tuple(r.position_at(snapshot.progress(r.name)).tolist()) for r in routes}
                if self._stopped and not new.is_edit_of(old):
                    self._stopped = {}
                floor = slice(2 if old.is_building else None)
                self.set_obstacles(new.on_levels(d._replace(position=d.position[floor]) for d in self._obstacles))
            self.set_lane_map(new)
            if unfit:
                self._withdraw(f"the new roadmap no longer holds the route of {unfit}")
            return True

    def set_lane_map(self, lane_map: LaneMap) -> None:
        with self.lock:
            self._lane_map = lane_map
            self._generation += 1

    # The plan in force

    def issue_id(self) -> int:
        """Return an id above all before it, even those of an earlier process: the microseconds since 1970."""
        with self.lock:
            self._last_id = max(self._last_id + 1, time.time_ns() // 1000)
            return self._last_id

    def prepare(self, schedule: Schedule, frame: str) -> None:
        """Do the slow part of publishing a schedule. Call it without the lock."""
        self._publisher.prepare(schedule, frame)

    def put_in_force(self, report: Report, leaving: Iterable[str]) -> None:
        with self.lock:
            gone, schedule = set(leaving), report.schedule
            self._set_schedule(schedule, report.status)
            self._hold_id = 0
            self._done = {name: done for name, done in self._done.items() if name not in gone}
            self._robots = {name: robot for name, robot in self._robots.items() if name not in gone}
            self._robots.update(schedule.robots)
            self._left = (self._left | (gone & set(self._settings.robots))) - set(schedule.robots)
            self._stopped = {}
            self._publisher.publish(report)

    def make_final(self, status: Status, message: str) -> Report:
        """Announce that no revision of the plan in force follows."""
        with self.lock:
            self._set_schedule(replace(self._schedule, revision=self._schedule.revision + 1, final=True), status)
            return self.announce(status, message, success=True)

    def announce(self, status: Status, message: str, success: bool = False) -> Report:
        """Publish a report that holds the plan in force."""
        with self.lock:
            self.check_clock()
            report = self.report(status, message, success)
            self._publisher.publish(report)
            return report

    def begin_hold(self, reason: str) -> None:
        """Ask the followers to bring every robot to rest, unless they have been asked already."""
        with self.lock:
            if not self._hold_id:
                self._hold_id = self.issue_id()
                self.announce(self._status, f"stopping the fleet to replan from where it is: {reason}")

    def repeat_hold(self) -> None:
        """Tell the followers that the hold, if there is one, still stands. Otherwise they let it lapse."""
        with self.lock:
            if self._hold_id:
                self.announce(self._status, "the fleet stands while it is replanned")

    def end_hold(self) -> None:
        """Let the fleet drive on with the plan in force, if it is being held."""
        with self.lock:
            if self._hold_id:
                self.announce_failure(self._status, "the fleet drives on with the plan in force")

    def announce_failure(self, status: Status, message: str) -> Report:
        """Publish that planning has ended with no new plan. That ends a hold too."""
        with self.lock:
            self._hold_id = 0
            return self.announce(status, message)

    def _set_schedule(self, schedule: Schedule, status: Status) -> None:
        driven, recent = (
            self._follower.driven,
            list(self._sent)[-_MOST_UNCONFIRMED:] if self._follower.look_ahead else [],
        )
        self._sent = {
            key: each for key, each in self._sent.items() if key == driven or (key > driven and key in recent)
        }
        self._sent[schedule.plan_id, schedule.revision] = self._schedule = schedule
        self._status = status

    def _withdraw(self, reason: str) -> None:
        """Stop every robot. The fleet remembers their sizes and speeds, but not their goals."""
        self._generation += 1
        if self._schedule.plan.routes:
            self._robots = {name: robot.without_work() for name, robot in self._robots.items()}
            self._sent = {}
            self._set_schedule(Schedule(plan_id=self.issue_id()), Status.WITHDRAWN)
            self.announce(Status.WITHDRAWN, f"the plan is withdrawn: {reason}")


def _on_routes_of(driven: Schedule, refused: Schedule) -> Schedule:
    """Return the robots of a plan that was refused, on the routes that they drive instead; new ones stand."""
    routes, robots = [], {}
    for name, robot in refused.robots.items():
        if name in driven.robots and driven.robots[name].track_id == robot.track_id:
            robots[name] = driven.robots[name]
            routes.append(driven.plan[name])
        else:
            robots[name] = replace(robot, visits=())
            routes.append(shifted(refused.plan[name]._slice(0, 0), driven.seconds(refused.epoch)))
    return replace(driven, plan_id=refused.plan_id, revision=refused.revision, plan=Plan(tuple(routes)), robots=robots)


def _first_unfit_route(snapshot: Snapshot, new: LaneMap) -> str | None:
    """Return a robot whose remaining route cannot be driven on the new lane map, if there is one."""
    for route in snapshot.schedule.plan.routes:
        first = max(int(np.searchsorted(route.arrive, snapshot.progress(route.name), "right")) - 1, 0)
        rest = route._slice(first, len(route.vertices) - 1)
        if not new.allows_route(snapshot.lane_map, rest, snapshot.robots[route.name].speed):
            return route.name
    return None
