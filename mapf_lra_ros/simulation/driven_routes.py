"""The motion of robots that drive one plan after another exactly, and what they spend their time on."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.clock import SECOND
from ..core.plan import Plan, Route
from ..core.problem import Problem
from ..dispatch.restamping import least_stands
from ..dispatch.routes import last_waypoint, shifted
from ..dispatch.schedule import Robot, Schedule
from ..dispatch.settings import ROBOT_FIELDS

Span = tuple[float, float]  # when it begins and ends
_ROUNDING = 1e-9  # seconds


class DrivenRoutes:
    """Times are seconds on the fleet's clock."""

    def __init__(self) -> None:
        self._past: dict[str, list[tuple[str, float, float]]] = {}  # vertex, arrival and departure
        self._routes: dict[str, Route] = {}
        self._came: dict[str, float] = {}  # when each robot came to the first waypoint of its route

    def switch_to(self, schedule: Schedule) -> None:
        """Keep what each robot has driven before its new route begins."""
        for route in schedule.plan.routes:
            name, new = route.name, shifted(route, schedule.epoch / SECOND)
            if old := self._routes.get(name):
                first, arrive = (
                    last_waypoint(old, new.arrive[0] + _ROUNDING),
                    [self._came[name], *old.arrive[1:].tolist()],
                )
                self._past[name] += zip(old.vertices[:first], arrive, old.depart.tolist())
                self._came[name] = arrive[first]
            else:
                self._past[name], self._came[name] = [], 0.0
            self._routes[name] = new

    def plan(self, problem: Problem) -> Plan:
        """Return all that has been driven, and the rest of the last plan."""
        routes, roadmap = [], problem.roadmap
        for agent in problem.agents:
            last = self._routes[agent.name]
            rest = zip(last.vertices, [self._came[agent.name], *last.arrive[1:].tolist()], last.depart.tolist())
            vertices, arrive, depart = zip(*self._past[agent.name], *rest)
            positions = roadmap.positions[[roadmap.index(vertex) for vertex in vertices]]
            routes.append(
                Route(agent.name, agent.radius, vertices, positions, np.array(arrive), np.maximum(depart, arrive))
            )
        return Plan(tuple(routes))


class TimeShares(NamedTuple):
    """Shares of all robots' time. `driving` includes turns, and `idle` is time with no work."""

    driving: float
    dwelling: float
    waiting: float
    idle: float


def time_shares(
    problem: Problem, driven: Plan, seconds: float, dwells: Mapping[str, Sequence[Span]], finished: Mapping[str, float]
) -> TimeShares:
    """`finished` holds when each robot that ran out of work did so. A turn during a dwell counts as dwelling."""
    busy = dwelling = idle = 0.0
    for agent in problem.agents:
        route, until = driven[agent.name], finished.get(agent.name, seconds)
        limits: dict[str, Any] = {key: getattr(agent, key) or 0.0 for key in ROBOT_FIELDS}
        robot = Robot(agent.name, heading=agent.heading, **limits)
        stands = least_stands(robot, route, problem.roadmap, rolling=False)
        moves = zip(np.maximum(route.depart[:-1] - stands, route.arrive[:-1]).tolist(), route.arrive[1:].tolist())
        halts = [
            (begin - robot.restart / 2, end + robot.restart / 2) for begin, end in dwells[agent.name] if end > begin
        ]
        at_work = min(agent.ready_time, until), until
        busy += _covered([*moves, *halts], *at_work)
        dwelling += _covered(dwells[agent.name], *at_work)
        idle += seconds - (until - at_work[0])
    whole = max(seconds * len(problem.agents), _ROUNDING)
    return TimeShares((busy - dwelling) / whole, dwelling / whole, max(1 - (busy + idle) / whole, 0.0), idle / whole)


def _covered(spans: Iterable[Span], since: float, until: float) -> float:
    """Return the seconds between two times that lie in any of the spans."""
    seconds = 0.0
    for begin, end in sorted(spans):
        seconds += max(min(end, until) - max(begin, since), 0.0)
        since = max(since, end)
    return seconds
