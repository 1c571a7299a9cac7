"""The demo's own node."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from mapf_lra_msgs.msg import Arrival, FleetPlan, FleetProgress
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...core.errors import InfeasibleError, InputError, MapfError, NoPlanError, SolverError, listed
from ...core.options import Options
from ...core.plan import Plan, Result, Revision, Status
from ...core.problem import Problem
from ...simulation.closed_loop import ON_GOAL
from ..common.qos import REQUESTS
from ..common.stamps import seconds
from .demo_shift import DemoShift
from .demo_stamps import DemoStamps
from .scenario_messages import stops_to_send
from .scenario_node import ScenarioSender

_LONGEST_SILENCE = 120.0  # wall-clock seconds in which the clock stands, or no plan comes
_LONGEST_STAND = 60.0  # simulated seconds for which no robot moves, beyond the end of the plan
_ALL_REVISIONS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ENDINGS = {FleetPlan.BOUND_MET: "bound met", FleetPlan.TIME_LIMIT: "final", FleetPlan.CANCELLED: "cancelled"}
_STATUSES: dict[int, Status] = {FleetPlan.BOUND_MET: "bound_met", FleetPlan.TIME_LIMIT: "time_limit"}
_FAILURES = {FleetPlan.INVALID: InputError, FleetPlan.INFEASIBLE: InfeasibleError, FleetPlan.NO_PLAN: NoPlanError}


class Visit(NamedTuple):
    """A stop or goal of the scenario: its planned `stamp`, and when the planner saw that the robot `came`."""

    robot: str
    vertex: str
    stamp: float
    came: float


class DemoClient(Node):
    """Sends the scenario, and shows each revision of its plan and each arrival. A `shift` then sends further goals."""

    def __init__(self, problem: Problem, show: Callable[[str], None], shift_seconds: float = 0.0) -> None:
        super().__init__("mapf_lra_demo")
        self._show, self._problem = show, problem
        self._sender = ScenarioSender(self, problem)
        self.shift = DemoShift(problem, shift_seconds, self._sender.planner, show) if shift_seconds else None
        self.visits: list[Visit] = []
        self._plan: FleetPlan | None = None
        self._revisions: list[tuple[float, FleetPlan]] = []  # of the first plan, with the seconds that each took
        self._stamps = DemoStamps()
        self._places = {agent.name: len(agent.stops) + (agent.goal is not None) for agent in problem.agents}
        self._working = {agent.name for agent in problem.agents if agent.goal is not None or stops_to_send(agent)}
        self._announced = False
        self._active_at, self._heard_at, self._moved_at = time.monotonic(), 0.0, 0.0
        self.create_subscription(FleetPlan, "fleet_plan", self._take_plan, _ALL_REVISIONS)
        self.create_subscription(Arrival, "arrivals", self._take_arrival, REQUESTS)

    @property
    def start_time(self) -> float:
        """When the first plan starts, on the simulator's clock."""
        return seconds(self._revisions[0][1].start_time)

    def result(self) -> Result:
        """Return what is proved of the scenario's plan, with no routes."""
        after, last = self._revisions[-1]
        revisions = tuple(Revision(taken, plan.cost, plan.lower_bound, "search") for taken, plan in self._revisions)
        status, objective = _STATUSES.get(last.status, "cancelled"), str(Options.objective)
        return Result(Plan(()), status, "global", objective, last.cost, last.lower_bound, after, revisions)

    def _take_plan(self, plan: FleetPlan) -> None:
        """Once there is a plan, a failure leaves it in force, and the planner tries again by itself."""
        self._announce()
        if plan.status != FleetPlan.RUNNING and plan.status not in _ENDINGS and not plan.trajectories:
            failure: type[MapfError] = _FAILURES.get(plan.status, SolverError)
            raise failure(plan.message)
        if not plan.plan_id:
            return
        self._plan = plan
        self._stamps.take(plan)
        first = self._revisions[0][1] if self._revisions else plan
        if plan.plan_id == first.plan_id and plan.status < FleetPlan.INVALID and not plan.hold_id:
            ending = f"  {_ENDINGS[plan.status]}" if plan.status in _ENDINGS else ""
            self._show(f"revision {plan.revision}: cost {plan.cost:.3f}  bound {plan.lower_bound:.3f}{ending}")
            self._revisions.append((time.monotonic() - self._sender.sent_at, plan))

    def _take_arrival(self, arrival: Arrival) -> None:
        name, came = arrival.robot, seconds(arrival.time)
        if name not in self._working:
            if self.shift:
                self.shift.note_arrival(name, arrival.vertex, came - self.start_time)
            return
        stamp = self._stamps.at(name, arrival.remaining)
        if arrival.remaining < self._places[name]:  # or else it has only waited for its ready_time
            planned = f", planned {stamp - self.start_time:.1f} s" if stamp and not self.shift else ""
            self._show(f"{name} is at {arrival.vertex} after {max(came - self.start_time, 0):.1f} s{planned}")
            if stamp:
                self.visits.append(Visit(name, arrival.vertex, stamp, came))
        if not arrival.remaining:
            self._working.remove(name)
            if self.shift:
                self.shift.note_arrival(name, arrival.vertex, came - self.start_time)

    def _announce(self) -> None:
        if self._sender.sent_at and not self._announced:
            roadmap, count = self._problem.roadmap, len(self._problem.agents)
            self._show(f"sent a roadmap of {len(roadmap.ids)} vertices, and goals for {count} robots")
            self._announced, self._active_at = True, time.monotonic()

    def done(self) -> bool:
        """Tell whether planning has ended, and every robot has done its work and stands at the end of its path."""
        self._announce()
        if time.monotonic() > self._active_at + _LONGEST_SILENCE:
            raise SolverError(f"nothing has happened for {_LONGEST_SILENCE:g} s; is DDS traffic on 127.0.0.1 allowed?")
        plan, progress = self._plan, self._sender.progress
        if plan is None or progress is None or (now := seconds(progress.header.stamp)) == self._heard_at:
            return False
        self._heard_at, self._active_at = now, time.monotonic()
        self._stamps.watch(progress)
        if self.shift:
            self.shift.watch(progress, now - self.start_time)
        working = sorted(self._working | (self.shift.working if self.shift else set()))
        if any(agent.moving for agent in progress.agents):
            self._moved_at = now
        elif not working and plan.final and _all_have_driven(plan, progress):
            return True
        elif now > max(self._moved_at, _end_of(plan)) + _LONGEST_STAND:
            left = f"{listed(working)} cannot finish" if working else "the robots do not reach the ends of their paths"
            raise NoPlanError(f"the fleet has stood for {_LONGEST_STAND:g} s, and {left}: {plan.message}")
        return False


def _end_of(plan: FleetPlan) -> float:
    """Return a time by which every trajectory and every dwell is over."""
    ends = (seconds(t.path.poses[-1].header.stamp) + sum(stop.dwell for stop in t.stops) for t in plan.trajectories)
    return max(ends, default=0.0)


def _all_have_driven(plan: FleetPlan, progress: FleetProgress) -> bool:
    reports = {agent.name: agent for agent in progress.agents}
    for trajectory in plan.trajectories:
        agent, end = reports.get(trajectory.name), trajectory.path.poses[-1].pose.position
        if agent is None or agent.track_id != trajectory.track_id or not agent.has_pose:
            return False
        on_its_way = seconds(progress.header.stamp) < seconds(trajectory.path.poses[-1].header.stamp)
        if on_its_way or math.dist((agent.pose.position.x, agent.pose.position.y), (end.x, end.y)) > ON_GOAL:
            return False
    return True
