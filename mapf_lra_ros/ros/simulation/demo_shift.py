"""The demo's shift: each robot that is done is sent to another station, whoever stands there or is on the way."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial

from mapf_lra_msgs.msg import AgentGoal, FleetProgress
from mapf_lra_msgs.srv import PlanFleet
from rclpy.client import Client
from rclpy.task import Future

from ...core.errors import InputError
from ...core.problem import Problem

_TIME_LIMIT = 1.0  # wall-clock seconds of planning for each goal
_RETRY = 1.0  # simulated seconds after which a robot whose goal was refused is given another
_REPORT_EVERY = 60.0  # simulated seconds


def stations_of(problem: Problem) -> list[str]:
    """Return every goal and stop of a scenario."""
    places = (place for agent in problem.agents for place in (*(stop.at for stop in agent.stops), agent.goal))
    stations = [place for place in dict.fromkeys(places) if place is not None]
    if len(stations) < 2:
        raise InputError("a shift needs a scenario with at least two goals or stops, which become its stations")
    return stations


class DemoShift:
    """Times are simulated seconds since the first plan began. Robots with no work in the scenario get none."""

    def __init__(self, problem: Problem, seconds: float, planner: Client, show: Callable[[str], None]) -> None:
        self._stations, self._seconds, self._planner, self._show = stations_of(problem), seconds, planner, show
        self._reached = {agent.name: 0 for agent in problem.agents if agent.goal is not None or agent.stops}
        self._random = {name: random.Random(name) for name in self._reached}
        self._idle: dict[str, tuple[float, str]] = {}  # from when each is to be sent on, and from where
        self.working: set[str] = set()
        self.fleet_stops = 0
        self._refusals, self._stopped = 0, False
        self._now = self._moved_at = self._longest_stand = self._reported_at = 0.0

    def note_arrival(self, robot: str, vertex: str, time: float) -> None:
        if robot in self._reached:
            self._reached[robot] += time <= self._seconds
            self.working.discard(robot)
            self._idle[robot] = time, vertex

    def watch(self, progress: FleetProgress, now: float) -> None:
        self._now = now
        stopped = bool(progress.hold_id) or any(agent.lost for agent in progress.agents)
        self.fleet_stops += stopped and not self._stopped
        self._stopped = stopped
        if now > self._seconds:
            return
        self._longest_stand = max(self._longest_stand, now - self._moved_at)
        if any(agent.moving for agent in progress.agents):
            self._moved_at = now
        if now >= self._reported_at + _REPORT_EVERY:
            self._reported_at += _REPORT_EVERY
            self._show(f"{sum(self._reached.values())} goals reached after {self._reported_at:.0f} s")
        for robot in [robot for robot, (since, _) in self._idle.items() if since <= now]:
            self._send_on(robot, self._idle.pop(robot)[1])

    def _send_on(self, robot: str, here: str) -> None:
        goal = self._random[robot].choice([station for station in self._stations if station != here])
        request = PlanFleet.Request(agents=[AgentGoal(name=robot, goal=goal)], time_limit=_TIME_LIMIT)
        self.working.add(robot)
        self._planner.call_async(request).add_done_callback(partial(self._take_reply, robot, here))

    def _take_reply(self, robot: str, here: str, future: Future) -> None:
        if not (reply := future.result()).success:
            self._show(f"a goal for {robot} was refused: {reply.message}")
            self._refusals += 1
            self.working.discard(robot)
            self._idle[robot] = self._now + _RETRY, here

    def summary(self) -> str:
        counts = self._reached.values()
        return (
            f"{sum(counts)} goals reached in {self._seconds:g} s, at least {min(counts)} by each robot, and "
            f"{self._refusals} refused; {self.fleet_stops} stops of the fleet, and at most {self._longest_stand:.1f} s "
            "with no robot moving"
        )
