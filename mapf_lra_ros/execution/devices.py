"""Asking doors and lifts to let robots through, and following robots while lifts carry them.

A robot asks to enter only when the gate would let it, so a lift in a zone is never called for two robots at once. It
asks to ride only when the whole ride is released, since the lift then moves it whatever a later plan says.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from .device_uses import DeviceUse, uses_of
from .handover import after_driving
from .steering import Driver
from .track import Track

_ASK_AHEAD = 2.0  # seconds before the look-ahead or the edge's delay begins at which a robot asks to enter
_KEEP_AHEAD = 15.0  # and beyond which a request is dropped, if a new plan has put the entry off
_KEPT_WHEN_BLOCKED = 3.0  # seconds for which it stays while the gate holds its robot back again
_SILENT = 1.5  # seconds with no answer after which a request stays open even if its robot no longer needs it
_KEPT_WHEN_ANSWERED = 5.0  # seconds for which it then stays, so that the robot can be planned through it again
_LISTED_WHEN_THROUGH = 2.0  # seconds
_INSTANT = 1e-4  # seconds


@dataclass
class DeviceRequest:
    """As the message. It ends at `needed_until`, unless that is put off."""

    id: int
    robot: str
    device: str
    level: str
    rides: bool
    heard: float
    cleared: bool = False
    through: bool = False
    needed_until: float = math.inf


class Devices:
    """The requests to the doors and lifts whose names match one of the `patterns`. Others are not asked."""

    def __init__(self, patterns: Sequence[str] = ()) -> None:
        self._patterns = patterns
        self._ids = itertools.count(time.time_ns() // 1000)
        self._open: dict[tuple[str, str], DeviceRequest] = {}  # by robot and device
        self._unwanted: set[int] = set()  # the ids of those that stay open only to learn whether the device works
        self._through: list[DeviceRequest] = []
        self._uses: dict[str, tuple[Track, list[DeviceUse]]] = {}

    @property
    def requests(self) -> list[DeviceRequest]:
        return sorted([*self._open.values(), *self._through], key=lambda request: request.id)

    @property
    def waiting(self) -> list[DeviceRequest]:
        return [request for request in self._open.values() if not request.cleared]

    def asks(self, device: str | None) -> bool:
        return device is not None and any(device == each or fnmatchcase(device, each) for each in self._patterns)

    def answer(self, id: int, clear: bool, now: float) -> None:
        for request in self._open.values():
            if request.id == id:
                request.heard, request.cleared = now, request.cleared or clear
                if id in self._unwanted:
                    request.needed_until = min(request.needed_until, now + _KEPT_WHEN_ANSWERED)

    def forget(self) -> None:
        """Drop every request, as when the clock has jumped back."""
        self._open, self._unwanted, self._through = {}, set(), []

    def carries(self, driver: Driver) -> bool:
        """Tell whether a robot must stand in a lift that is to take it to another level."""
        track = driver.track
        leg = track.leg_at(driver.clock)
        if leg == track.last or not track.changes_level[leg] or driver.release < track.arrive[leg + 1]:
            return False
        return track.rides[leg] or (self.asks(track.rules[leg].onward.device) and not self._has_arrived(driver))

    def carry(self, driver: Driver, seconds: float, now: float, may_set_off: bool) -> None:
        """Move on the clock of such a robot. A lift that is asked says when it is there; others take their time."""
        track = driver.track
        leg = track.leg_at(driver.clock)
        if self.asks(track.rules[leg].onward.device):
            driver.clock = track.arrive[leg + 1] if self._has_arrived(driver) else driver.clock
        elif driver.clock > track.depart[leg] or (may_set_off and now >= track.depart[leg]):
            driver.clock = min(max(driver.clock, track.depart[leg]) + seconds, track.arrive[leg + 1])

    def _has_arrived(self, driver: Driver) -> bool:
        return any(use.rides and self._is_cleared(driver, use) for use in self._current(driver))

    def limit(self, driver: Driver) -> float:
        """Return the time on its track at which a robot would enter a device that has not cleared it."""
        current = self._current(driver)
        for use in self._ahead(driver):
            is_ahead = not use.rides and driver.release <= use.begins < math.inf
            if is_ahead and not (use in current and self._is_cleared(driver, use)):
                return use.begins
        return math.inf

    def probe(self, driver: Driver) -> float:
        """Return the time on its track up to which the gate must look, to tell whether a robot may ask."""
        return max((use.begins + _INSTANT for use in self._current(driver) if use.begins < math.inf), default=-math.inf)

    def update(self, drivers: Iterable[Driver], free: Mapping[Driver, float], now: float) -> None:
        """Open and close requests. The gate would let each robot of the plan drive until the time `free`."""
        if not self._patterns:
            return
        wanted, names = set(), set()
        for driver in drivers:
            name = driver.track.vehicle.name
            names.add(name)
            for use in self._current(driver):
                request = self._open.get((name, use.device))
                known = request is not None and request.level == use.level
                ahead = _KEEP_AHEAD if known else _ASK_AHEAD + driver.look_ahead(0.0)
                next_up = free.get(driver, -math.inf) > use.begins and use.begins - use.delay <= now + ahead
                needed = next_up or use.inside_from < driver.release
                if needed or (request and known and request.id not in self._unwanted and now < request.needed_until):
                    if request is None or not known:
                        request = DeviceRequest(next(self._ids), name, use.device, use.level, use.rides, now)
                    self._open[name, use.device] = request
                    request.needed_until = now + _KEPT_WHEN_BLOCKED if needed else request.needed_until
                    wanted.add(request.id)
        self._uses = {name: uses for name, uses in self._uses.items() if name in names}
        self._close(wanted, now)

    def _close(self, wanted: set[int], now: float) -> None:
        """End the requests that are not wanted, but for one to each device that has not answered."""
        watched, unwanted = set(), set()
        for key, request in list(self._open.items()):
            if request.id in wanted:
                continue
            silent = not request.cleared and now > request.heard + _SILENT and request.device not in watched
            if now < request.needed_until if request.id in self._unwanted else silent:
                request.needed_until = request.needed_until if request.id in self._unwanted else math.inf
                watched.add(request.device)
                unwanted.add(request.id)
            else:
                request.through, request.needed_until = True, now + _LISTED_WHEN_THROUGH
                self._through.append(self._open.pop(key))
        self._unwanted, self._through = unwanted, [each for each in self._through if now < each.needed_until]

    def _is_cleared(self, driver: Driver, use: DeviceUse) -> bool:
        request = self._open.get((driver.track.vehicle.name, use.device))
        return request is not None and request.level == use.level and request.cleared

    def _ahead(self, driver: Driver) -> list[DeviceUse]:
        track = driver.track
        if not self._patterns:
            return []
        if self._uses.get(track.vehicle.name, (None,))[0] is not track:
            self._uses[track.vehicle.name] = track, [use for use in uses_of(track) if self.asks(use.device)]
        return [use for use in self._uses[track.vehicle.name][1] if driver.clock < use.ends]

    def _current(self, driver: Driver) -> list[DeviceUse]:
        """Return, for each device that a robot is in or near, what it needs of it now."""
        current: dict[str, DeviceUse] = {}
        if uses := self._ahead(driver):
            near = after_driving(driver.track, driver.clock, _ASK_AHEAD + driver.look_ahead(driver.track.vehicle.speed))
            for use in uses:
                if use.rides and use.begins < driver.release:
                    storey = driver.track.storey_at(min(driver.release, use.ends))  # a new plan may ride further
                    current[use.device] = use._replace(level=driver.track.level_of(storey))
                elif not use.rides and use.inside_from <= near:
                    current.setdefault(use.device, use)
        return list(current.values())
