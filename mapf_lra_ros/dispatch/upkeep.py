"""When the fleet is replanned though nobody has asked."""

from __future__ import annotations

import math
from dataclasses import replace

from ..core.errors import listed
from ..core.options import Options
from .members import may_be_moved
from .obstacles import meets_disks
from .restart import can_restart
from .snapshot import Snapshot

# Wall-clock seconds from the end of one job until the next may begin.
_AFTER_FAILURE = 1.0
_UNHURRIED = 1.0  # for what harms nobody meanwhile
_LOST_RETRY = _CONCEDED_RETRY = 10.0
_LONGEST_RETRY = 30.0  # seconds of planning


class Upkeep:
    """Tell it of each job that ends, and ask it for a `reason` whenever no request is about to be planned."""

    def __init__(self) -> None:
        self._ended_at = self._failed_at = -math.inf
        self._lost_tracks: set[int] = set()  # those for which a restart has been tried
        self._improving = False
        self._retries = 0  # for robots that stop short, since the last plan in which none did

    def job_ended(self, now: float, *, failed: bool, improving: bool) -> None:
        """`improving` tells that time ran out while the plan was still getting cheaper."""
        self._ended_at, self._improving = now, improving
        self._failed_at = now if failed else -math.inf

    def reason(self, snapshot: Snapshot, now: float, busy: bool) -> str | None:
        """Say why a new plan is needed, if it is. While a job is `busy` improving the plan, only some reasons count."""
        self._retries *= snapshot.schedule.conceded
        if lost := self._lost(snapshot, now, busy):
            return lost
        if now < self._failed_at + _AFTER_FAILURE:
            return None
        return _urgent(snapshot) or (None if busy else self._unhurried(snapshot, now - self._ended_at))

    def options(self, usual: Options) -> Options:
        """Return how to plan for the last reason. What found no plan in its time gets twice as long, each time."""
        longer = min(usual.time_limit * 2.0 ** min(self._retries, 16), _LONGEST_RETRY)
        return replace(usual, time_limit=longer) if 0 <= usual.time_limit < longer else usual

    def _lost(self, snapshot: Snapshot, now: float, busy: bool) -> str | None:
        """The whole fleet stands while a robot is lost, so a restart that has failed is tried again and again."""
        robots = {**snapshot.inherited_robots(), **snapshot.schedule.robots}
        lost = [name for name in robots if snapshot.is_lost(name)]
        tracks = {robots[name].track_id for name in lost}
        due = tracks - self._lost_tracks or (not busy and now >= self._ended_at + _LOST_RETRY)
        if not (tracks and due and can_restart(snapshot)):
            return None
        self._lost_tracks = tracks
        return f"off the path: {listed(lost)}"

    def _unhurried(self, snapshot: Snapshot, rest: float) -> str | None:
        schedule = snapshot.schedule
        if snapshot.stands:
            return None
        if schedule.conceded and rest >= _CONCEDED_RETRY:
            self._retries += 1
            return "trying again for the robots that stop short"
        for name in _idle_in_lifts(snapshot):
            if rest >= (_UNHURRIED if len(schedule.plan[name].vertices) > 1 else _CONCEDED_RETRY):
                return f"{name} stands idle in a lift or a door"
        changeable = snapshot.now + snapshot.horizon < schedule.plan.makespan
        if schedule.obstacles != snapshot.obstacles and rest >= _UNHURRIED and (changeable or schedule.stranded):
            return "the obstacles have changed"
        if self._improving and changeable and snapshot.settings.makes_way:
            return "improving the plan"
        return None


def _idle_in_lifts(snapshot: Snapshot) -> list[str]:
    lane_map = snapshot.lane_map
    return [
        route.name
        for route in (snapshot.schedule.plan.routes if lane_map.rules.has_any else ())
        if lane_map.is_in_device(route.vertices[-1], route.positions[-1])
        and snapshot.progress(route.name) >= route.arrive[-1]
        if not (robot := snapshot.remaining(snapshot.schedule.robots[route.name])).has_work
        and may_be_moved(snapshot, robot)
    ]


def _urgent(snapshot: Snapshot) -> str | None:
    schedule, settings = snapshot.schedule, snapshot.settings
    if snapshot.stands:
        return None
    if snapshot.refused:
        return "the follower had released motion that the last plan lacked"
    if schedule.obstacles != snapshot.obstacles and (new := list(set(snapshot.obstacles) - set(schedule.obstacles))):
        for route in schedule.plan.routes:
            if meets_disks(route, snapshot.progress(route.name), new, settings.margin_m) < math.inf:
                return f"an obstacle is in the way of {route.name}"
    if not (snapshot.restamps and snapshot.has_follower) or snapshot.follower.driven[0] != schedule.plan_id:
        return None
    for device in sorted(snapshot.silent_devices ^ schedule.silent):
        return f"{device} answers again" if device in schedule.silent else f"{device} does not answer"
    stalled = {name for name in schedule.robots if snapshot.is_stalled(name)}
    for name in sorted(stalled ^ set(schedule.stalled)):
        return f"{name} has stalled" if name in stalled else f"{name} drives again"
    for name in schedule.robots:
        # Robots that only wait for each other get no new times: those would keep the follower from letting one go.
        is_late = name not in stalled and 0 <= settings.restart_lateness < snapshot.lateness(name) > _UNHURRIED
        if is_late and snapshot.released(name) > snapshot.reached(name):
            return f"{name} is {snapshot.lateness(name):.1f} s late"
    return None
