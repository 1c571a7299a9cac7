"""The planning problem for a request: the fleet as it will be when a new plan can take over.

Everything that robots have yet to drive up to that moment, however late they are, becomes their fixed lead-in. The
moment is the problem's time zero. If no robot has anything to drive by then, time zero floats: it is set only when the
first plan is published.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ..core.clock import SECOND
from ..core.commitment import committed
from ..core.contact import TOLERANCE
from ..core.errors import InfeasibleError
from ..core.plan import Plan, Route
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from .goals import is_idle, last_places, with_stops
from .lane_map import LaneMap
from .members import Member, members
from .placing import nearest_on_segments, with_ramps
from .requests import Order
from .schedule import Robot
from .snapshot import Snapshot


class InTheWayError(InfeasibleError):
    """A robot stands where another is committed to drive. Only restarting the fleet could help."""


@dataclass(frozen=True)
class ReplanProblem:
    """`problem` is None once every robot has left. Robots that start afresh have a `track_id` of zero.

    `epoch` is time zero, or None if that is `delay` seconds after publication. The first plan must be published by
    `deadline`, or robots will have begun moves that it lacks. `idle` robots are parked only for want of anything to do,
    and `stranded` ones stop short of goals that closed lanes cut off. `least_margin` is below the problem's margin if
    robots have come to rest closer than that, as late ones may.
    """

    problem: Problem | None
    lane_map: LaneMap
    robots: Mapping[str, Robot]
    leaving: tuple[str, ...]
    hint: Plan
    epoch: int | None
    delay: float
    deadline: float
    idle: tuple[str, ...]
    stranded: tuple[str, ...]
    least_margin: float

    def relaxations(self) -> list[ReplanProblem]:
        """Return this problem, then one with the margin that robots have, if that is less."""
        if self.problem and self.least_margin < self.problem.margin_m:
            return [self, replace(self, problem=replace(self.problem, margin_m=self.least_margin))]
        return [self]


def replan_problem(
    snapshot: Snapshot,
    orders: Mapping[str, Order],
    allowance: float,
    restart: bool = False,
    cut_off: Collection[str] = (),
) -> ReplanProblem:
    """Apply the orders, allowing `allowance` seconds for finding and publishing the first plan.

    `cut_off` names robots that are known not to get past closed lanes, though the open ones lead to their goals.
    """
    settings, fleet = snapshot.settings, members(snapshot, orders, restart)
    roadmap = with_ramps(snapshot.lane_map.open, [member.robot.ramp for member in fleet if member.robot.ramp])
    zero = snapshot.time + round((allowance + settings.commit_horizon) * SECOND)
    shift = snapshot.schedule.seconds(zero)
    routes = {member.robot.name: _shifted(member.route, -shift) for member in fleet if member.route}
    next_move = min((float(route.depart[0]) for route in routes.values()), default=math.inf)
    floating = next_move >= 0
    _check_clear(fleet, roadmap, shift)

    agents = []
    for member in fleet:
        robot, route = member.robot, routes.get(member.robot.name)
        agent = Agent(robot.name, member.start, robot.goal, robot.radius, robot.speed, robot.weight)
        agent = replace(agent, turn_rate=robot.turn_rate or None, heading=robot.heading)
        if not floating:
            agent = _under_way(snapshot, roadmap, agent, member, route)
        agents.append(agent)
    idle = tuple(agent.name for agent, member in zip(agents, fleet) if is_idle(agent, member))
    agents, stranded = with_stops(snapshot, roadmap, agents, fleet, cut_off)
    agents = [replace(agent, goal=None) if agent.name in idle else agent for agent in agents]

    hints = [routes[a.name] for a in agents if a.name in routes and routes[a.name].vertices[-1] == (a.goal or a.start)]
    moving = {agent.name for agent in agents if agent._lead_in}
    return ReplanProblem(
        problem=Problem(roadmap, tuple(agents), (), settings.margin_m, settings.margin_s) if agents else None,
        lane_map=snapshot.lane_map,
        leaving=tuple(name for name, order in orders.items() if order.leave),
        robots={member.robot.name: member.robot for member in fleet},
        hint=Plan(tuple(r if r.name in moving else replace(r, arrive=np.append(0.0, r.arrive[1:])) for r in hints)),
        epoch=None if floating else zero,
        delay=max(settings.start_delay, settings.commit_horizon if routes else 0.0),
        deadline=snapshot.time + (allowance + (next_move if floating else 0.0)) * SECOND,
        idle=idle,
        stranded=stranded,
        least_margin=_least_margin(snapshot, roadmap, agents, restart),
    )


def _least_margin(snapshot: Snapshot, roadmap: Roadmap, agents: Sequence[Agent], restart: bool) -> float:
    margin = snapshot.settings.margin_m
    if not restart:
        return snapshot.schedule.margin_m if snapshot.schedule.squeezed else margin
    starts, radii = last_places(roadmap, [replace(agent, goal=None) for agent in agents])
    pairs = KDTree(starts).query_pairs(2 * radii.max() + margin) if agents else ()
    gaps = [math.dist(starts[i], starts[j]) - radii[i] - radii[j] for i, j in pairs]
    return float(max(min(gaps, default=margin), 0.0))


def _shifted(route: Route, seconds: float) -> Route:
    return replace(route, arrive=route.arrive + seconds, depart=route.depart + seconds)


def _under_way(snapshot: Snapshot, roadmap: Roadmap, agent: Agent, member: Member, route: Route | None) -> Agent:
    """Return the agent as it is at time zero, in a fleet that is moving."""
    if route is None or len(route.vertices) == 1:
        return replace(agent, ready_time=max(snapshot.settings.start_delay - snapshot.settings.commit_horizon, 0.0))
    agent = committed(roadmap, agent, route, 0.0)
    if (
        agent.goal != snapshot.schedule.robots[agent.name].goal
    ):  # it cannot turn for a route that it has not yet heard of
        return replace(agent, _turn_from=max(agent._at_start, 0.0))
    if agent._lead_in is None and agent.turn_rate:  # it may be in the middle of the turn for its next edge
        return replace(agent, _lead_in=route._slice(0, 0), _turn_from=float(route.arrive[0]))
    return agent


def _check_clear(fleet: Sequence[Member], roadmap: Roadmap, until: float) -> None:
    """Refuse a robot that starts afresh on the way that another drives up to `until`, in the time of the old plan."""
    pieces, owners = [], []
    for member in fleet:
        if (route := member.route) and route.depart[0] < until:
            passed = route.positions[(route.arrive > member.progress) & (route.arrive < until)]
            way = np.vstack([route.position_at(member.progress), passed, route.position_at(until)])
            pieces.append(np.stack([way[:-1], way[1:]]))
            owners += [member.robot] * (len(way) - 1)
    if not pieces:
        return
    starts, ends = np.concatenate(pieces, axis=1)
    radii = np.array([owner.radius for owner in owners])
    for member in (member for member in fleet if member.route is None):
        point = roadmap.positions[roadmap.index(member.start)]
        for radius in np.unique(radii):
            chosen = np.flatnonzero(radii == radius)
            piece, _, distance = nearest_on_segments(point, starts[chosen], ends[chosen])
            if distance < radius + member.robot.radius - TOLERANCE:
                name, other = member.robot.name, owners[chosen[piece]].name
                raise InTheWayError(f"{name} stands where {other} is or is committed to drive", (name, other))
