"""What the routes in force know nothing of: closed lanes, and robots that join or have a new size or new limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.contact import TOLERANCE
from ..core.segments import distance_to_segment
from .barriers import Barriers
from .members import Member
from .obstacles import Disk, disks_along
from .snapshot import Snapshot


class Changes:
    """It is true if there are any. The `driving` members have their least cuts, and the others are `joining`."""

    def __init__(self, snapshot: Snapshot, driving: Sequence[Member], joining: Sequence[Disk]) -> None:
        before, rules = snapshot.schedule.robots, snapshot.lane_map.rules
        ways = [
            replace(member.route._slice(0, member.cut), radius=member.robot.radius)
            for member in driving
            if member.route and not member.robot.is_built_as(before[member.robot.name])
        ]
        places = [*(rules.at(disk.position) for disk in joining), *(rules.along(way)[-1].at for way in ways)]
        self._snapshot, self._held = snapshot, Barriers().with_zones(places)
        self._disks = [*joining, *(disk for way in ways for disk in disks_along(way))]

    def __bool__(self) -> bool:
        return bool(self._disks or self._snapshot.users_of_closed_lanes())

    def allow(self, member: Member, cut: int) -> bool:
        """Tell whether a member's route may be kept up to a later cut. That of a changed robot never may."""
        route, snapshot = member.route, self._snapshot
        assert route
        into_zone = self._held.first_met(snapshot.lane_map.rules, route, float(route.arrive[member.cut]))
        if min(into_zone, snapshot.enters_closed_lane(route, member.progress)) < route.arrive[cut]:
            return False
        if not self._disks:
            return True
        centres, radii = np.array([d.position for d in self._disks]), np.array([d.radius for d in self._disks])
        way = route.positions[member.cut : cut + 1]
        apart = distance_to_segment(centres[:, None], way, np.vstack([way[1:], way[-1]])).min(axis=1)
        return bool((apart - radii - route.radius >= snapshot.settings.margin_m - TOLERANCE).all())
