"""The replies to closures of lanes, which wait until the follower has taken the plan that heeds them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..core.errors import listed
from .fleet_state import FleetState
from .lane_map import LaneMap
from .requests import Report
from .wall_clock import WallClock

_LONGEST_WAIT = 10.0  # wall-clock seconds


class _Waiting(NamedTuple):
    asked: LaneMap
    reply: Callable[[Report], None]
    report: Report
    deadline: float


class Closures:
    """Call its methods under the state's lock."""

    def __init__(self, state: FleetState, wall: WallClock) -> None:
        self._state, self._wall = state, wall
        self._waiting: list[_Waiting] = []
        self._closed = False

    def reply_once_driven(self, asked: LaneMap, reply: Callable[[Report], None], report: Report) -> None:
        """Take the report of the planning for the lanes that were `asked`."""
        self._waiting.append(_Waiting(asked, reply, report, self._wall.now() + _LONGEST_WAIT))
        self.answer()

    def close(self) -> None:
        """Let no reply wait any more, not even one to a planning that is still ending."""
        self._closed = True
        self.answer()

    def answer(self) -> None:
        """Send the replies that need wait no longer. Lanes closed after a caller asked do not count against it."""
        if not self._waiting:
            return
        snapshot, waiting, self._waiting = self._state.snapshot(), self._waiting, []
        for each in waiting:
            report, schedule = each.report, each.report.schedule
            driven = not snapshot.has_follower or snapshot.follower.driven >= (schedule.plan_id, schedule.revision)
            if report.success and not (driven or self._closed or self._wall.now() > each.deadline):
                self._waiting.append(each)
                continue
            lane_map = replace(snapshot.lane_map, closed=snapshot.lane_map.closed & each.asked.closed)
            if users := replace(snapshot, lane_map=lane_map).users_of_closed_lanes():
                report = replace(report, message=f"{report.message}; still to enter a closed lane: {listed(users)}")
            elif report.success and not driven:
                report = replace(report, message=f"{report.message}; the follower has not taken the plan")
            each.reply(replace(report, success=report.success and driven and not users))
