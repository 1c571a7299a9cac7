"""The fleet's state, shared by the threads that plan and the one that hears the world, and its announcement.

Every change of the plan in force is made and published under one lock, so subscribers see changes in their order.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..core.clock import CLOCK_JUMP, SECOND
from ..core.pose import Pose, Transform
from ..core.roadmap import Roadmap
from .requests import Outlet, Report, Status
from .settings import Settings
from .site import Site
from .state import Progress, Robot, Schedule, Sighting, Snapshot, no_transform


class Ledger:
    """`clock` gives nanoseconds. `generation` rises whenever what was being planned against no longer holds."""

    def __init__(
        self, settings: Settings, outlet: Outlet, clock: Callable[[], int], transform: Transform = no_transform
    ) -> None:
        self.lock = threading.RLock()
        self.settings = settings
        self.outlet = outlet
        self.site: Site | None = None
        self.schedule = Schedule()
        self.status = Status.RUNNING  # of the plan in force
        self.robots: dict[str, Robot] = {}
        self.stranded: tuple[str, ...] = ()
        self.sightings: dict[str, Sighting] = {}
        self.reports: dict[str, Progress] = {}
        self.generation = 0
        self.hold_id = 0
        self._left: frozenset[str] = frozenset()
        self._stopped: dict[str, tuple[float, ...]] = {}
        self._clock, self._transform = clock, transform
        self._latest = clock()
        self._first_id = self._last_id = time.time_ns() // 1000

    def new_id(self) -> int:
        """Return an id above all before it, even those of an earlier process: the wall clock in microseconds."""
        with self.lock:
            self._last_id = max(self._last_id + 1, time.time_ns() // 1000)
            return self._last_id

    def now(self) -> int:
        """Read the clock. If it has jumped back, as when a simulation is reset, the plan's stamps mean nothing."""
        with self.lock:
            latest, self._latest = self._latest, self._clock()
            if self._latest < latest - CLOCK_JUMP * SECOND:
                self.sightings.clear()
                self.reports.clear()
                self._stopped = {}
                self.withdraw(f"the clock jumped back by {(latest - self._latest) / SECOND:.1f} s")
            return self._latest

    def snapshot(self) -> Snapshot:
        with self.lock:
            assert self.site
            return Snapshot(
                now=self.now(),
                site=self.site,
                settings=self.settings,
                schedule=self.schedule,
                robots=self.robots,
                left=self._left,
                stopped=self._stopped,
                sightings=dict(self.sightings),
                reports=dict(self.reports),
                own_ids=range(self._first_id, self._last_id + 1),
                transform=self._transform,
            )

    def see(self, name: str, pose: Pose) -> None:
        self.sightings[name] = Sighting(pose, self._clock())

    def hear(self, reports: Iterable[Progress]) -> None:
        self.reports.update({report.robot.name: report for report in reports})

    def forget_all_but(self, names: set[str]) -> None:
        """Drop old news of robots that are not in the fleet."""
        with self.lock:
            for news in (self.sightings, self.reports):
                for name in [name for name in news if name not in names]:
                    if self._latest - news[name].heard > 10 * SECOND:
                        del news[name]

    def report(self, status: Status, message: str, success: bool = False) -> Report:
        """Return a report that holds the plan in force."""
        with self.lock:
            frame = self.site.frame if self.site else ""
            return Report(status, message, success, self._latest, frame, self.schedule, self.hold_id)

    def announce(self, status: Status, message: str, success: bool = False) -> Report:
        with self.lock:
            self.now()
            report = self.report(status, message, success)
            self.outlet.publish(report)
            return report

    def put_in_force(self, report: Report, leaving: Iterable[str], stranded: tuple[str, ...]) -> None:
        with self.lock:
            gone = set(leaving)
            self.schedule, self.status, self.stranded, self.hold_id = report.schedule, report.status, stranded, 0
            self.robots = {name: robot for name, robot in self.robots.items() if name not in gone}
            self.robots.update(report.schedule.robots)
            self._left = (self._left | (gone & set(self.settings.robots))) - set(report.schedule.robots)
            self._stopped = {}
            self.outlet.publish(report)

    def withdraw(self, reason: str) -> None:
        """Stop every robot. The fleet remembers their sizes and speeds, but not their goals."""
        with self.lock:
            self.generation += 1
            if self.schedule.plan.routes:
                self.robots = {name: replace(r, goal=None, final_heading=None) for name, r in self.robots.items()}
                self.schedule, self.status, self.stranded = Schedule(plan_id=self.new_id()), Status.WITHDRAWN, ()
                self.announce(Status.WITHDRAWN, f"the plan is withdrawn: {reason}")

    def set_roadmap(self, roadmap: Roadmap, frame: str) -> bool:
        """Use another roadmap, and tell whether it differs from the last."""
        with self.lock:
            old = self.site
            site = old.replaced(roadmap, frame) if old else Site(roadmap, frame)
            if site is old:
                return False
            unfit = self._unfit(old, site) if old else None
            if unfit:
                now = self.snapshot()
                routes = now.schedule.plan.routes
                self._stopped = {r.name: tuple(r.position_at(now.progress(r.name)).tolist()) for r in routes}
            if old and self._stopped and not site.has_floor_of(old):
                self._stopped = {}
            self.set_site(site)
            if unfit:
                self.withdraw(f"the new roadmap no longer holds the route of {unfit}")
            return True

    def set_site(self, site: Site) -> None:
        with self.lock:
            self.site = site
            self.generation += 1

    def _unfit(self, old: Site, new: Site) -> str | None:
        now = self.snapshot()
        for route in now.schedule.plan.routes:
            first = max(int(np.searchsorted(route.arrive, now.progress(route.name), "right")) - 1, 0)
            if not new.holds(old, route._slice(first, len(route.vertices) - 1), self.robots[route.name].speed):
                return route.name
        return None
