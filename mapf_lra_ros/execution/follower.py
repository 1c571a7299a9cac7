"""Driving a whole fleet along the plan in force, and changing plans without a jump.

Released motion is a commitment: a robot is released only a little further than it needs to brake, and no plan takes
that back. A new plan takes over at once if it holds all of it, at whatever times. Otherwise it is refused, and robots
go on only where the two plans agree, and short of any that joins, until the planner has made another. The fleet stands
while a robot is lost, since the gate then no longer knows where it is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.clock import CLOCK_JUMP
from ..core.stops import Stop
from .devices import Devices
from .driving import KEPT_SHARE, Driving
from .dwell import DwellTimer
from .gate import Gate
from .handover import after_driving, carried_over, driven, first_near, shared_until, time_at
from .leeway import ClosePairs
from .paths import PathDriver
from .steering import Command, Driver, FloorPose, Measurement
from .track import Track, Vehicle

_NEAR_SHARE = 1 / 8  # of the tolerance: how close a robot that we steer comes to a stop
_FREEZE_AFTER = (
    1.0  # seconds for which a plan may be pending before nothing more is released, so that the next one fits
)
_GIVE_UP_AFTER = 5.0  # and before the fleet brakes to take it as it is


PlanKey = tuple[int, int]  # a plan's id and revision
NO_PLAN = (0, 0)


@dataclass(frozen=True)
class TrackProgress:
    """A robot has driven the track `track_id` up to the time `clock`. The id is zero if it has no track.

    It has come `distance` metres along the track, may go on to `released`, and has yet to make its `stops`.
    """

    vehicle: Vehicle
    track_id: int
    clock: float
    moving: bool
    lost: bool
    pose: FloorPose | None
    distance: float = 0.0
    released: float = 0.0
    stops: tuple[Stop, ...] = ()
    level: str = ""


class _Pending(NamedTuple):
    """A plan that has not taken over. `shared` holds the time on each robot's track up to which it has the same way."""

    tracks: Sequence[Track]
    margin_m: float
    key: PlanKey
    since: float  # from when some plan has been pending
    refused: bool = False
    shared: dict[Driver, float] | None = None


class Follower:
    """Give it plans and measurements, and call `step` once a period.

    Without `steers`, robots have controllers of their own and each has a `PathDriver`. Without `gated`, each robot
    ignores the others, which is unsafe. While `holding` is set, every robot brakes on its path and stays there. Robots
    wait for the doors and lifts whose names match `devices`.
    """

    def __init__(
        self, driving: Driving, *, steers: bool = True, gated: bool = True, devices: Sequence[str] = ()
    ) -> None:
        self.devices = Devices(devices)
        self._driving, self._gated = driving, gated
        self._new_driver = Driver if steers else PathDriver
        self.holding = False
        self.drivers: dict[str, Driver] = {}  # also robots that have left the plan, until they are at rest
        self._fleet: list[Driver] = []  # those of the plan being driven, in the gate's order
        self._reported: list[str] = []  # those of the last plan that had any
        self._next: _Pending | None = None
        self._dwells: dict[str, DwellTimer] = {}
        self._close = ClosePairs()
        self.plan_key = NO_PLAN  # of the plan being driven
        self._gate = Gate([], 0.0)
        self._now = self._stepped_at = -math.inf
        self.tolerance = driving.tolerance_for(0.0)

    def take(self, tracks: Sequence[Track], margin_m: float, now: float, key: PlanKey = NO_PLAN) -> None:
        """Follow this plan as soon as that is safe. Robots that are not in it stop."""
        now = self._steady(now)
        if self._next and key == self._next.key != NO_PLAN:
            return
        self._next = _Pending(tracks, margin_m, key, self._next.since if self._next else now)
        self._switch(now)

    def see(self, name: str, measurement: Measurement) -> None:
        if name in self.drivers and math.isfinite(measurement.time + sum(measurement.pose) + measurement.speed):
            self.drivers[name].measurement = measurement

    def step(self, now: float) -> dict[str, Command]:
        """Move the clocks and releases on, and return each robot's command."""
        now = self._steady(now)
        self._switch(now)
        near = self.tolerance * _NEAR_SHARE
        self._advance(now, near)
        self._release(now)
        standing, fleet = self.standing, {d for d in self._driving_on() if not self.devices.carries(d)}
        commands = {
            name: driver.steer(now, self.tolerance, near, brake=standing or driver not in fleet)
            for name, driver in self.drivers.items()
        }
        for name in commands.keys() - self._reported:
            if not self.drivers[name].rolling(now):
                del self.drivers[name], self._dwells[name]
        return commands

    def _advance(self, now: float, near: float) -> None:
        seconds, may_set_off = min(max(now - self._stepped_at, 0.0), 1.0), not self.standing
        self._stepped_at, leeways = now, self._close.leeways()
        for driver in self.drivers.values():
            driver.leeway = leeways.get(driver, math.inf)
            if self.devices.carries(driver):
                self.devices.carry(driver, seconds, now, may_set_off)
            else:
                driver.advance(now, self.tolerance, near)

    def _release(self, now: float) -> None:
        releases, free = [self._release_limit(driver, now) for driver in self._fleet], [math.inf] * len(self._fleet)
        if self._gated:
            releases = self._gate.release(*self._positions(), releases, [*map(self.devices.probe, self._fleet)])
            free = self._gate.free
        for driver, release in zip(self._fleet, releases):
            driver.release = release
        self.devices.update(self.drivers.values(), dict(zip(self._fleet, free)), now)

    def halt(self) -> None:
        """Note that every robot was sent zero with no ramp."""
        for driver in self.drivers.values():
            driver.halt()

    @property
    def standing(self) -> bool:
        """Whether the whole fleet is to brake and stand."""
        return self.holding or self._gives_up or any(driver.lost for driver in self._fleet)

    @property
    def _gives_up(self) -> bool:
        return self._next is not None and self._now > self._next.since + _GIVE_UP_AFTER

    @property
    def refused_key(self) -> PlanKey:
        """The newest plan, if it does not hold the motion that is released."""
        return self._next.key if self._next and self._next.refused else NO_PLAN

    @property
    def look_ahead(self) -> float:
        """The most seconds of driving that are released ahead of any robot."""
        return max((d.look_ahead(d.track.vehicle.speed) for d in self._fleet), default=self._driving.look_ahead)

    @property
    def switching(self) -> bool:
        """Whether the newest plan has yet to take over."""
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
            lost = planned and (driver.lost or numbers[driver] in self._gate.jammed)
            drives = (
                not driver.at_rest(now) if planned else driver.rolling(now)
            )  # one that left may never be seen again
            moving = drives or self.switching or _between_levels(driver)
            state = track.id if planned else 0, min(driver.clock, now), moving, lost, driver.pose(now)
            distances = driven(track, driver.clock), driven(track, driver.release)
            stops, level = self._dwells[name].due(driver, now), level_of(driver)
            reports.append(TrackProgress(track.vehicle, *state, *distances, stops, level))
        return reports

    def _release_limit(self, driver: Driver, now: float) -> float:
        """Return the time on its track up to which a robot is released if no other is in its way."""
        ahead, dwell = driver.look_ahead(driver.command.speed), self._dwells[driver.track.vehicle.name]
        dwell.update(driver, now)
        due = max(now + ahead, driver.due_until(now))
        until = min(due, after_driving(driver.track, driver.clock, ahead))
        until = min(dwell.limit(driver, now, until, self.devices.asks), self.devices.limit(driver))
        if change := driver.track.level_change_at(until):
            until = change.ends
        if pending := self._next:
            shared = pending.shared if pending.shared and now <= pending.since + _FREEZE_AFTER else {}
            until = min(until, shared.get(driver, driver.release))
        return max(until, driver.release)

    def _driving_on(self) -> set[Driver]:
        """Return the robots of the plan being driven, but for those that must brake for a pending plan."""
        return set(self._next.shared or () if self._next else self._fleet)

    def _positions(self) -> tuple[list[float], list[float]]:
        return [driver.clock for driver in self._fleet], [driver.release for driver in self._fleet]

    def _steady(self, now: float) -> float:
        """Return the time, held still over a slight step back such as clock synchronisation makes."""
        if now < self._now - CLOCK_JUMP:  # the plan's stamps, and every pose, belong to a time that is gone
            self._next, self._fleet, self._gate = None, [], Gate([], 0.0)
            self.plan_key, self._dwells = NO_PLAN, {name: DwellTimer() for name in self.drivers}
            self.drivers = {name: self._new_driver(d.track, self._driving, now) for name, d in self.drivers.items()}
            self._now = now
            self.devices.forget()
        self._now = max(self._now, now)
        return self._now

    def _switch(self, now: float) -> None:
        """Let the pending plan take over, refuse it, or leave it waiting for robots to come to rest."""
        pending = self._next
        if pending is None or (pending.refused and not self._gives_up):
            return
        fleet = set(self._fleet)
        known = [(driver, track) for track in pending.tracks if (driver := self.drivers.get(track.vehicle.name))]
        continued = {driver: track for driver, track in known if driver in fleet and driver.track.id == track.id}
        gate = Gate(pending.tracks, pending.margin_m)
        if not any(driver.rolling(now) for driver, _ in known if self._gives_up or driver not in continued):
            positions = _positions_on(pending.tracks, continued, gate, now)
            if positions is None and self._gives_up:  # at rest, and told to stand, robots need no release
                positions = {d: carried_over(d.track, t, d.clock, d.clock, now) for d, t in continued.items()}
            if positions is not None:
                self._take_over(pending, gate, positions, now)
                return
            pending = pending._replace(refused=True)
        if pending.shared is None:
            pending = pending._replace(shared=_safe_under_both(pending, continued))
        self._next = pending

    def _take_over(self, plan: _Pending, gate: Gate, positions: _Positions, now: float) -> None:
        self._fleet = []
        for track in plan.tracks:
            name = track.vehicle.name
            driver = self.drivers[name] = self.drivers.get(name) or self._new_driver(track, self._driving, now)
            if driver in positions:
                clock, release = positions[driver] or (driver.clock, driver.clock)
                if release != driver.release:
                    driver.cleared = release if driver.command.speed else -math.inf
                driver.follow(track)
                driver.clock, driver.release = clock, release
            else:
                driver.start(track, now)
                self._dwells[name] = DwellTimer()
            self._fleet.append(driver)
        self._close.take(self._fleet, plan.margin_m)
        if plan.tracks:
            self._reported = [track.vehicle.name for track in plan.tracks]
            self.tolerance = self._driving.tolerance_for(plan.margin_m)
        self._next, self._gate, self.plan_key = None, gate, plan.key


_Positions = dict[Driver, tuple[float, float] | None]  # a clock and a release on the new track, if it has the way


def _positions_on(tracks: Sequence[Track], continued: dict[Driver, Track], gate: Gate, now: float) -> _Positions | None:
    """Return where the robots are on a new plan, or None if it does not hold all that they are released to drive."""
    positions = {d: carried_over(d.track, track, d.clock, d.release, now) for d, track in continued.items()}
    if None in positions.values():
        return None
    if all(position == (driver.clock, driver.release) for driver, position in positions.items()):
        return positions
    on_track = {continued[driver]: position for driver, position in positions.items()}
    clocks, releases = zip(*(on_track.get(track) or (min(now, track.begins),) * 2 for track in tracks))
    return positions if gate.allows(clocks, releases) else None


def level_of(driver: Driver) -> str:
    """Return the name of the level that a robot is on or nearest to."""
    return driver.track.level_of(driver.track.storey_at(driver.clock))


def _between_levels(driver: Driver) -> bool:
    """Tell whether a lift is carrying a robot, as far as its clock shows."""
    leg = driver.track.leg_at(driver.clock)
    return driver.clock > driver.track.depart[leg] and driver.track.rides[leg]


def _safe_under_both(plan: _Pending, continued: dict[Driver, Track]) -> dict[Driver, float]:
    """Return how far each robot has the same way in a pending plan, and is clear of those that start afresh in it.

    The gate knows nothing of those. A robot that is already released to where one stands is left out, and must brake.
    """
    known, margin, until = set(continued.values()), KEPT_SHARE * plan.margin_m, {}
    fresh = [track for track in plan.tracks if track not in known]
    for driver, new in continued.items():
        old, clock = driver.track, driver.clock
        clear = min((first_near(old, clock, other, margin) for other in fresh), default=math.inf)
        if clear >= driver.release:
            until[driver] = min(clear, time_at(old, shared_until(old, new, driven(old, clock))))
    return until
