"""The demo's own node."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from mapf_lra_msgs.msg import FleetPlan
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ...core.errors import InfeasibleError, InputError, MapfError, NoPlanError, SolverError
from ...core.options import Options
from ...core.plan import Plan, Result, Revision, Status
from ...core.problem import Problem
from ...simulation.closed_loop import ON_GOAL
from ..common.stamps import seconds
from .scenario_node import ScenarioSender

_LONGEST_SILENCE = 120.0  # wall-clock seconds with no sign of progress
_ALL_REVISIONS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ENDINGS = {FleetPlan.BOUND_MET: "bound met", FleetPlan.TIME_LIMIT: "final", FleetPlan.CANCELLED: "cancelled"}
_STATUSES: dict[int, Status] = {FleetPlan.BOUND_MET: "bound_met", FleetPlan.TIME_LIMIT: "time_limit"}
_FAILURES = {FleetPlan.INVALID: InputError, FleetPlan.INFEASIBLE: InfeasibleError, FleetPlan.NO_PLAN: NoPlanError}


class DemoClient(Node):
    """Sends the scenario, and shows each revision and each arrival."""

    def __init__(self, problem: Problem, show: Callable[[str], None]) -> None:
        super().__init__("mapf_lra_demo")
        self._show, self._problem = show, problem
        self._sender = ScenarioSender(self, problem)
        self._plan: FleetPlan | None = None
        self._revisions: list[tuple[float, FleetPlan]] = []  # of the first plan, with the seconds that each took
        self._arrived: set[str] = set()
        self._places: list[tuple[float, float]] = []
        self._active_at, self._announced = time.monotonic(), False
        self.create_subscription(FleetPlan, "fleet_plan", self._take_plan, _ALL_REVISIONS)

    def _take_plan(self, plan: FleetPlan) -> None:
        if plan.status != FleetPlan.RUNNING and plan.status not in _ENDINGS:
            failure: type[MapfError] = _FAILURES.get(plan.status, SolverError)
            raise failure(plan.message)
        if plan.plan_id and not plan.hold_id:
            ending = f"  {_ENDINGS[plan.status]}" if plan.status in _ENDINGS else ""
            self._show(f"revision {plan.revision}: cost {plan.cost:.3f}  bound {plan.lower_bound:.3f}{ending}")
            self._plan, self._active_at = plan, time.monotonic()
            if not self._revisions or plan.plan_id == self._revisions[0][1].plan_id:
                self._revisions.append((time.monotonic() - self._sender.sent_at, plan))

    @property
    def start_time(self) -> float:
        """When the first plan starts, on the simulator's clock."""
        return seconds(self._revisions[0][1].start_time)

    def result(self) -> Result:
        """Return what is proved of the scenario's plan, with no routes."""
        after, last = self._revisions[-1]
        revisions = tuple(Revision(taken, plan.cost, plan.lower_bound, "search") for taken, plan in self._revisions)
        status = _STATUSES.get(last.status, "cancelled")
        objective = str(Options.objective)
        return Result(Plan(()), status, "global", objective, last.cost, last.lower_bound, after, revisions)

    def done(self) -> bool:
        """Show what is new, and tell whether planning has ended and every robot stands on its goal."""
        if self._sender.sent_at and not self._announced:
            roadmap, count = self._problem.roadmap, len(self._problem.agents)
            self._show(f"sent a roadmap of {len(roadmap.ids)} vertices, and goals for {count} robots")
            self._announced = True
        if time.monotonic() > self._active_at + _LONGEST_SILENCE:
            raise SolverError(f"nothing has happened for {_LONGEST_SILENCE:g} s; is DDS traffic on 127.0.0.1 allowed?")
        plan, progress = self._plan, self._sender.progress
        if plan is None or progress is None:
            return False
        places = [(agent.pose.position.x, agent.pose.position.y) for agent in progress.agents]
        if places != self._places:
            self._places, self._active_at = places, time.monotonic()
        ends = {each.name: (each.track_id, each.path.poses[-1]) for each in plan.trajectories}
        resting = set()
        for agent, place in zip(progress.agents, places):
            track_id, end = ends[agent.name]
            off = math.dist(place, (end.pose.position.x, end.pose.position.y))
            driven = agent.track_id == track_id and seconds(agent.progress) >= seconds(end.header.stamp)
            if driven and agent.has_pose and not agent.moving and off <= ON_GOAL:
                resting.add(agent.name)
                if agent.name not in self._arrived:
                    after = seconds(progress.header.stamp) - seconds(plan.start_time)
                    self._show(f"{agent.name} is at {agent.goal} after {after:.1f} s, {1000 * off:.0f} mm from it")
        self._arrived |= resting
        return plan.final and resting == ends.keys()
