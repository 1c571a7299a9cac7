"""A shift of work for robots that drive exactly as planned, run on the planner node's own dispatch code.

The clock jumps from one stop that is made to the next, and stands while the planner works. A robot's next stop reaches
the dispatcher only when it has made the one before.
"""

from __future__ import annotations

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.clock import SECOND
from ..core.errors import InfeasibleError, InputError, MapfError, NoPlanError, SolverError, positive
from ..core.options import Options
from ..core.plan import Plan
from ..core.pose import Pose
from ..core.problem import Agent, Problem
from ..core.stops import Stop
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.fleet_state import FleetState
from ..dispatch.obstacles import Disk
from ..dispatch.requests import Arrival, Order, Report, Request, Status
from ..dispatch.schedule import Schedule
from ..dispatch.settings import ROBOT_FIELDS, Settings
from ..dispatch.wall_clock import WallClock
from ..planning.rolling import LARGE_FLEET
from .driven_routes import DrivenRoutes, Span, TimeShares, time_shares

MOST_SECONDS = 1e7
_RESERVE = 0.05  # of the planning time, for overruns and for bringing the fleet to rest
_OVERRUN = 2.0  # times its limit that a plan may take
_FIRST_TRIPS, _FIRST_GUESS = 20.0, 5.0  # seconds that a trip is guessed to take, and of the shift that this counts as
# Stops that are made in quick succession are planned together, so that a request has this many times the seconds that
# its first plan takes. The node does the same with requests that come while it plans.
_HEADROOM = 2.0
_MEMORY = 0.9  # share of the mean time for a first plan that survives each request
_FAILURES = {Status.INVALID: InputError, Status.INFEASIBLE: InfeasibleError, Status.NO_PLAN: NoPlanError}


@dataclass(frozen=True)
class ShiftResult:
    """What a fleet did in so many `seconds`. `driven` goes on after them until every robot is at rest.

    `stuck` holds the reason for each robot that has a stop with no plan to it.
    """

    seconds: float
    stops: dict[str, int]
    driven: Plan
    shares: TimeShares
    planning_seconds: float
    stuck: dict[str, str]


def usual_delta(problem: Problem) -> float:
    """Return the δ for a shift. A large fleet's bound is each robot's time alone, so any gap that is left is lost."""
    return Options.delta if len(problem.agents) < LARGE_FLEET else 0.0


class _PatientClock(WallClock):
    """No robot waits for a plan, so a slice of work that has begun is worth finishing."""

    def watched_limit(self, time_limit: float) -> float:
        return _OVERRUN * time_limit


class Shift:
    """Call `run` once. All planning takes at most `seconds` on the wall clock, and one plan about the time limit."""

    def __init__(self, problem: Problem, seconds: float, options: Options, wall: WallClock | None = None) -> None:
        if positive(seconds, "the length of the shift") > MOST_SECONDS:
            raise InputError(f"a shift of {seconds:g} s is longer than the limit of {MOST_SECONDS:g} s")
        self._problem, self._seconds, self._options, self._wall = problem, seconds, options, wall or _PatientClock()
        self._time, self._spent, self._shares = 0, 0.0, 0.0
        self._first_plan, self._asked_at, self._next_plan = 0.0, math.inf, 0.0
        self._unrevealed = {a.name: deque([*a.stops, *([Stop(a.goal)] if a.goal else [])]) for a in problem.agents}
        self._free_from = {
            a.name: a.ready_time for a in problem.agents if self._unrevealed[a.name] or (a.makes_way and a.ready_time)
        }
        self._overrun = 0.0  # the most seconds by which a request has passed its limit
        self._made: list[tuple[Arrival, Stop]] = []
        self._stuck: dict[str, str] = {}
        self._routes = DrivenRoutes()
        settings = Settings(
            idle_robots="make_way",
            margin_m=problem.margin_m,
            margin_s=problem.margin_s,
            start_delay=0.0,
            commit_horizon=0.0,
            pose_timeout=0.0,
        )
        self._state = FleetState(settings, self, lambda: self._time)
        self._dispatcher = Dispatcher(self._state, wall=self._wall, least_allowance=0.0)
        self._dispatcher.set_roadmap(problem.roadmap, "map")
        self._dispatcher.set_obstacles(_standing_obstacles(problem))

    def run(
        self,
        on_progress: Callable[[float, int], None] = lambda seconds, stops: None,
        end: threading.Event | None = None,
    ) -> ShiftResult:
        """`on_progress` is told the simulated seconds and the stops made. Setting `end` ends the shift early."""
        self._join()
        end, is_over = end or threading.Event(), False
        while True:
            self._state.observe()
            on_progress(self._time / SECOND, len(self._made))
            if is_over or end.is_set():
                break
            self._reveal(end)
            event = self._next_event()
            self._time = max(self._time, int(min(event, round(self._seconds * SECOND))))
            is_over = event > self._time
        seconds, counts = self._time / SECOND, Counter(arrival.robot for arrival, _ in self._made)
        finished = {name: 0.0 for name, left in self._unrevealed.items() if not left}
        finished |= {a.robot: a.time / SECOND + stop.dwell for a, stop in self._made if a.robot in finished}
        dwells = self._dwells()
        self._stuck |= dict.fromkeys(self._state.schedule.stranded, "parked robots or obstacles are in its way")
        working = [name for name, robot in self._state.robots.items() if robot.has_work]
        if working and self._time_left > 0:  # or else they come to rest after their next stops
            self._ask([Order(name, makes_way=True) for name in working], self._seconds)
        driven = self._routes.plan(self._problem)
        shares = time_shares(self._problem, driven, seconds, dwells, finished)
        return ShiftResult(
            seconds, {name: counts[name] for name in self._unrevealed}, driven, shares, self._spent, self._stuck
        )

    def prepare(self, schedule: Schedule, frame: str) -> None:
        """Nothing needs converting."""

    def publish(self, report: Report) -> None:
        """The clock stands during a request, so only its last revision is driven."""
        if (took := self._wall.now() - self._asked_at) >= 0:
            self._first_plan += (1 - _MEMORY) * (took - self._first_plan)
            self._asked_at = math.inf

    def publish_arrival(self, arrival: Arrival) -> None:
        self._made.append((arrival, self._unrevealed[arrival.robot].popleft()))
        if self._unrevealed[arrival.robot]:
            self._free_from[arrival.robot] = 0.0

    @property
    def _time_left(self) -> float:
        """The seconds that a request may be given. Part of its work cannot be cut short."""
        return self._seconds - self._spent - _OVERRUN * self._overrun

    def _dwells(self) -> dict[str, list[Span]]:
        """Return when each robot has dwelt, and when it is to at its next stop."""
        snapshot = self._state.snapshot()
        dwells: dict[str, list[Span]] = {name: [] for name in self._unrevealed}
        for arrival, stop in self._made:
            dwells[arrival.robot].append((arrival.time / SECOND, arrival.time / SECOND + stop.dwell))
        for robot in map(snapshot.remaining, snapshot.schedule.robots.values()):
            for stop, visit in zip(robot.stops, robot.visits):
                done = snapshot.schedule.epoch / SECOND + visit.done
                dwells[robot.name].append((done - stop.dwell, done))
        return dwells

    def _join(self) -> None:
        roadmap = self._problem.roadmap
        for agent in self._problem.agents:
            self._state.record_pose(
                agent.name, Pose(tuple(roadmap.positions[roadmap.index(agent.start)]), agent.heading)
            )
        report = self._ask([_joining(agent) for agent in self._problem.agents], math.inf)
        if not report.success:
            raise _error(report)

    def _reveal(self, end: threading.Event) -> None:
        """Ask for the next stop of each robot that has none. One that is refused is asked for again later."""
        names = [name for name, time in self._free_from.items() if round(time * SECOND) <= self._time]
        shares = math.sqrt(len(names))
        share, least = self._share_of_time() * shares, _HEADROOM * self._first_plan
        self._shares += shares
        limit, spent, now = max(share, least), self._spent, self._time / SECOND
        groups = [(names, limit)] if names else []
        while groups and not end.is_set() and (left := self._time_left - _RESERVE / 2 * self._seconds) > 0:
            groups += self._ask_for_stops(*groups.pop(), left)
        self._stuck |= {name: "the time for planning is used up" for group, _ in groups for name in group}
        if self._spent > spent and (left := (1 - _RESERVE) * self._seconds - spent) > 0:
            earned_in = (self._spent - spent if least > share else least) * (self._seconds - now) / left
            self._next_plan = max(self._next_plan, now) + earned_in

    def _ask_for_stops(self, names: list[str], limit: float, left: float) -> list[tuple[list[str], float]]:
        """Plan the robots' next stops together. If that fails, return what to try instead: more time, or each half."""
        report = self._ask([self._next_order(name) for name in names], min(limit, left))
        if report.status in (Status.INVALID, Status.ERROR):
            raise _error(report)
        if report.success:
            for name in names:
                del self._free_from[name]
                self._stuck.pop(name, None)
        elif report.status == Status.NO_PLAN and not 0 <= self._options.time_limit <= limit:
            return [(names, 4 * limit)]
        elif half := len(names) // 2:
            return [(names[half:], limit), (names[:half], limit)]
        else:
            self._stuck[names[0]] = report.message
        return []

    def _next_order(self, name: str) -> Order:
        left = self._unrevealed[name]
        return Order(name, stops=(left[0],)) if left else Order(name, makes_way=True)

    def _share_of_time(self) -> float:
        """Return the planning time that is left, over the shares that are likely to be asked for."""
        now = self._time / SECOND
        rate = (self._shares + len(self._unrevealed) * _FIRST_GUESS / _FIRST_TRIPS) / (now + _FIRST_GUESS)
        return max((1 - _RESERVE) * self._seconds - self._spent, 0.0) / (1 + rate * (self._seconds - now))

    def _ask(self, orders: Sequence[Order], limit: float) -> Report:
        limit = max(min(limit, self._time_left / _OVERRUN), 0.0)
        options = self._options if 0 <= self._options.time_limit < limit else replace(self._options, time_limit=limit)
        replies: list[Report] = []
        began, before = self._wall.now(), self._state.schedule
        self._asked_at = began
        self._dispatcher.submit(Request(tuple(orders), options, reply=replies.append))
        self._dispatcher.work()
        took = self._wall.now() - began
        self._spent, self._overrun = self._spent + took, max(self._overrun, took - limit)
        if self._state.schedule is not before:
            self._routes.switch_to(self._state.schedule)
        return replies[0]

    def _next_event(self) -> float:
        """Return the moment at which a robot next makes a stop or becomes ready; infinity if none does.

        Of those before the next plan can be afforded, it is the last.
        """
        snapshot = self._state.snapshot()
        robots = map(snapshot.remaining, snapshot.schedule.robots.values())
        # Rounded down, so that a robot that drives straight on has yet to leave its stop.
        stops = [snapshot.schedule.epoch + math.floor(r.visits[0].done * SECOND) - 1 for r in robots if r.visits]
        ready = [moment for time in self._free_from.values() if (moment := round(time * SECOND)) > self._time]
        events = [*stops, *ready]
        return max((each for each in events if each <= self._next_plan * SECOND), default=min(events, default=math.inf))


def _joining(agent: Agent) -> Order:
    limits = {key: getattr(agent, key) for key in ROBOT_FIELDS}
    return Order(agent.name, agent.start, park=agent._is_parked or agent.ready_time > 0, **limits)


def _standing_obstacles(problem: Problem) -> list[Disk]:
    for obstacle in problem.obstacles:
        if np.ptp(obstacle.positions, axis=0).any() or obstacle.times[0] > 0 or not obstacle.stays:
            raise InputError(f"obstacle {obstacle.name}: a shift takes only obstacles that stand still throughout")
    return [
        Disk(each.name, tuple(each.positions[0].tolist()), each.radius, each.level or "") for each in problem.obstacles
    ]


def _error(report: Report) -> MapfError:
    return _FAILURES.get(report.status, SolverError)(report.message)
