"""What the routes in force know nothing of: closed lanes, and robots that join or have a new size or new limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..core.contact import TOLERANCE
from ..core.segments import distance_to_segment
from .barriers import Barriers
from .members import Member
from .obstacles import Disk, disks_along
from .snapshot import Snapshot


class Changes:
    """The `driving` members have their least cuts, and the others are `joining`."""

    def __init__(self, snapshot: Snapshot, driving: Sequence[Member], joining: Sequence[Disk]) -> None:
        before, rules = snapshot.schedule.robots, snapshot.lane_map.rules
        self._changed = {m.robot.name for m in driving if not m.robot.is_built_as(before[m.robot.name])}
        grown = [
            replace(member.route._slice(0, member.cut), radius=member.robot.radius)
            for member in driving
            if member.route and member.robot.radius > before[member.robot.name].radius
        ]
        self._grown = {way.name for way in grown}
        disks = [*joining, *(disk for way in grown for disk in disks_along(way))]
        self._snapshot, self._held = snapshot, Barriers().with_zones(rules.at(disk.position) for disk in joining)
        self._centres, self._radii = np.array([d.position for d in disks]), np.array([d.radius for d in disks])
        self._tree = KDTree(self._centres) if disks else None

    def outdated(self, driving: Sequence[Member]) -> set[str]:
        """Return the robots whose routes, beyond their cuts, no longer suit."""
        if not (len(self._radii) or self._snapshot.users_of_closed_lanes()):
            return self._changed
        return self._changed | {m.robot.name for m in driving if m.route and not self.allow(m, len(m.route.arrive) - 1)}

    def allow(self, member: Member, cut: int) -> bool:
        """Tell whether a member's route may be kept up to a later cut. New limits apply only from there on."""
        route, snapshot = member.route, self._snapshot
        if route is None or member.robot.name in self._grown:
            return False
        into_zone = self._held.first_met(snapshot.lane_map.rules, route, float(route.arrive[member.cut]))
        if min(into_zone, snapshot.enters_closed_lane(route, member.progress)) < route.arrive[cut]:
            return False
        return self._is_clear(route.positions[member.cut : cut + 1], route.radius + snapshot.settings.margin_m)

    def _is_clear(self, way: NDArray[np.float64], reach: float) -> bool:
        """Tell whether a way stays so far from the rims of the robots that join, and of those that grow."""
        if self._tree is None:
            return True
        ends = np.vstack([way[1:], way[-1]])
        within = np.linalg.norm(ends - way, axis=1) / 2 + reach + self._radii.max()
        for start, end, near in zip(way, ends, self._tree.query_ball_point((way + ends) / 2, within)):
            apart = distance_to_segment(self._centres[near], start, end) - self._radii[near]
            if (apart < reach - TOLERANCE).any():
                return False
        return True
