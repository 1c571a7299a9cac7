"""Driving a whole fleet along the plan in force, and changing plans without a jump.

A new plan takes over at once if it holds all the motion that has been released. Otherwise every robot first brakes on
its old path. The fleet also stands while a robot is lost, since the gate then no longer knows where it is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..core.clock import CLOCK_JUMP
from .driving import Driving
from .gate import Gate
from .steering import SHARP, STOP, Command, Driver, FloorPose, Measurement
from .track import Track, Vehicle

_NEAR_SHARE = 1 / 8  # of the tolerance: how close a robot that we steer comes to a stop
_NEAR_SHARE_OF_PATHS = 0.7  # and one with a controller of its own
_PREVIEW = 30.0  # seconds of the plan that a released path may hold
_EARLY = 0.1  # seconds by which a released path may let a robot pass a stop before its time


@dataclass(frozen=True)
class TrackProgress:
    """A robot has driven the track `track_id` up to the time `clock`. The id is zero if it has no track."""

    vehicle: Vehicle
    track_id: int
    clock: float
    moving: bool
    lost: bool
    pose: FloorPose | None


class Follower:
    """Give it plans and measurements, and call `step` once a period.

    Without `steers`, robots have controllers of their own and are given `released_paths`. Without `gated`, each robot
    ignores the others, which is unsafe. While `holding` is set, every robot brakes on its path and stays there.
    """

    def __init__(self, driving: Driving, *, steers: bool = True, gated: bool = True) -> None:
        self._driving, self._steers, self._gated = driving, steers, gated
        self.holding = False
        self.drivers: dict[str, Driver] = {}  # also robots that have left the plan, until they are at rest
        self._fleet: list[Driver] = []  # those of the plan being driven, in the gate's order
        self._reported: list[str] = []  # those of the last plan that had any
        self._next: tuple[Sequence[Track], float] | None = None
        self._gate = Gate([], 0.0)
        self._now = -math.inf
        self.tolerance = driving.tolerance_for(0.0)

    def take(self, tracks: Sequence[Track], margin_m: float, now: float) -> None:
        """Follow this plan from now on. Robots that are not in it stop."""
        now = self._steady(now)
        self._next = tracks, margin_m
        self._switch(now)

    def see(self, name: str, measurement: Measurement) -> None:
        if name in self.drivers and math.isfinite(measurement.time + sum(measurement.pose) + measurement.speed):
            self.drivers[name].measurement = measurement

    def step(self, now: float) -> dict[str, Command]:
        """Move the clocks and releases on, and return each robot's command."""
        now = self._steady(now)
        self._switch(now)
        near = self.tolerance * (_NEAR_SHARE if self._steers else _NEAR_SHARE_OF_PATHS)
        for driver in self.drivers.values():
            driver.advance(now, self.tolerance, near)
        until = now + self._driving.look_ahead
        releases = self._gate.release(*self._positions(), until) if self._gated else [until] * len(self._fleet)
        for driver, release in zip(self._fleet, releases):
            driver.release = release
        standing, fleet = self.standing, set(self._fleet)
        commands = {
            name: driver.steer(now, self.tolerance, near, brake=standing or driver not in fleet)
            if self._steers
            else STOP
            for name, driver in self.drivers.items()
        }
        for name in commands.keys() - self._reported:
            if not self.drivers[name].rolling(now):
                del self.drivers[name]
        return commands

    def halt(self) -> None:
        """Note that every robot was sent zero with no ramp."""
        for driver in self.drivers.values():
            driver.halt()

    @property
    def standing(self) -> bool:
        """Whether the whole fleet is to brake and stand."""
        return self.holding or self._next is not None or any(driver.lost for driver in self._fleet)

    @property
    def switching(self) -> bool:
        """Whether the newest plan waits for the robots to come to rest."""
        return self._next is not None

    def arrived(self, now: float) -> bool:
        """Tell whether every robot is at rest at the end of its track."""
        return not self.switching and all(d.clock >= d.track.arrive[-1] and d.at_rest(now) for d in self._fleet)

    def progress(self, now: float) -> list[TrackProgress]:
        """Return a report on each robot of the last plan that had any."""
        numbers, reports = {driver: i for i, driver in enumerate(self._fleet)}, []
        for name in self._reported:
            driver = self.drivers[name]
            track, planned = driver.track, driver in numbers
            settled = driver.at_rest(now) and (self._steers or self.standing or driver.clock >= track.arrive[-1])
            lost = planned and (driver.lost or numbers[driver] in self._gate.jammed)
            moving = not settled or self.switching
            clock = min(driver.clock, now)
            reports.append(
                TrackProgress(track.vehicle, track.id if planned else 0, clock, moving, lost, driver.pose(now))
            )
        return reports

    def released_paths(self, now: float) -> dict[str, list[FloorPose]]:
        """Return the corners of what each robot may drive without stopping; none if it must stop at once."""
        paths: dict[str, list[FloorPose]] = {name: [] for name in self.drivers}
        if not self.standing:
            for driver, free in zip(self._fleet, self._gate.preview(*self._positions(), now + _PREVIEW)):
                if driver.pose(now):
                    paths[driver.track.vehicle.name] = _path(driver.track, driver.clock, free, now)
        return paths

    def _positions(self) -> tuple[list[float], list[float]]:
        return [driver.clock for driver in self._fleet], [driver.release for driver in self._fleet]

    def _steady(self, now: float) -> float:
        """Return the time, held still over a slight step back such as clock synchronisation makes."""
        if now < self._now - CLOCK_JUMP:  # the plan's stamps, and every pose, belong to a time that is gone
            self._next, self._fleet, self._gate = None, [], Gate([], 0.0)
            self.drivers = {name: Driver(driver.track, self._driving, now) for name, driver in self.drivers.items()}
            self._now = now
        self._now = max(self._now, now)
        return self._now

    def _switch(self, now: float) -> None:
        if self._next is None:
            return
        tracks, margin_m = self._next
        fleet = set(self._fleet)
        known = [(driver, track) for track in tracks if (driver := self.drivers.get(track.vehicle.name))]
        continued = {driver: track for driver, track in known if driver in fleet and driver.track.id == track.id}
        seamless = all(new.agrees_with(old.track, old.clock, old.release) for old, new in continued.items())
        concerned = [driver for driver, _ in known if driver not in continued or not seamless]
        if any(driver.rolling(now) for driver in concerned):
            return
        self._fleet = []
        for track in tracks:
            name = track.vehicle.name
            driver = self.drivers[name] = self.drivers.get(name) or Driver(track, self._driving, now)
            if driver in continued:
                driver.track, driver.release = track, driver.release if seamless else driver.clock
            else:
                driver.start(track, now)
            self._fleet.append(driver)
        if tracks:
            self._reported = [track.vehicle.name for track in tracks]
            self.tolerance = self._driving.tolerance_for(margin_m)
        self._next, self._gate = None, Gate(tracks, margin_m)


def _path(track: Track, clock: float, free: float, now: float) -> list[FloorPose]:
    """Return the corners of a track from `clock` to where the robot must next stop, but no further than `free`."""
    leg = track.leg_at(clock)
    corners = [FloorPose(*track.point_at(clock), track.heading_at(leg))]
    if leg == track.last or clock < track.depart[leg] or free <= clock:
        return corners
    lateness = now - clock
    for stop in range(leg + 1, track.last + 1):
        lateness -= track.depart[stop] - track.arrive[stop]
        corners.append(FloorPose(*track.point_at(min(free, track.arrive[stop])), track.headings[stop - 1]))
        if free <= track.depart[stop] or lateness < -_EARLY or track.bend(stop) > SHARP:
            break
    return corners
