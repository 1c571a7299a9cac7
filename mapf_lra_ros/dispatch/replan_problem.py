"""The planning problem for a request: the fleet as it will be when a new plan can take over.

Everything that robots have yet to drive up to that moment, however late they are, becomes their fixed lead-in. The
moment is the problem's time zero. If no robot has anything to drive by then, time zero floats: it is set only when the
first plan is published.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.clock import SECOND
from ..core.commitment import committed
from ..core.plan import Plan, Route
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from .goals import check_goals, is_cut_off, is_idle, stopping
from .lane_map import LaneMap
from .margins import check_clear, close_pairs
from .members import Member, members
from .placing import open_part, with_ramps
from .requests import Order
from .schedule import Robot
from .snapshot import Snapshot


@dataclass(frozen=True)
class ReplanProblem:
    """`problem` is None once every robot has left. Robots that start afresh have a `track_id` of zero.

    `epoch` is time zero, or None if that is `delay` seconds after publication. The first plan must be published by
    `deadline`, or robots will have begun moves that it lacks.
    """

    problem: Problem | None
    lane_map: LaneMap
    robots: Mapping[str, Robot]
    hint: Plan
    epoch: int | None
    delay: float
    deadline: float
    leaving: tuple[str, ...]
    idle: tuple[str, ...]  # parked only for want of anything to do
    stranded: tuple[str, ...]  # stop short of goals that they are cut off from
    finishing_lanes: tuple[str, ...]  # are to stop, and are sent to the end of the lane that they are on
    entering_closed_lanes: tuple[str, ...]  # by motion that they are committed to


@dataclass(frozen=True)
class Concessions:
    """What has been given up, because no plan was found with it."""

    cut_off: frozenset[str] = frozenset()  # robots that stop short, though open lanes lead to their goals
    mid_lane: frozenset[str] = frozenset()  # robots that are to stop, and need not finish the lane that they are on


def replan_problem(
    snapshot: Snapshot,
    orders: Mapping[str, Order],
    allowance: float,
    restart: bool = False,
    concessions: Concessions | None = None,
) -> ReplanProblem:
    """Apply the orders, allowing `allowance` seconds for finding and publishing the first plan."""
    settings, fleet, concessions = snapshot.settings, members(snapshot, orders, restart), concessions or Concessions()
    ramps = [open_part(member.robot.ramp, snapshot.lane_map) for member in fleet if member.robot.ramp]
    roadmap = with_ramps(snapshot.lane_map.open, ramps)
    epoch = snapshot.time + round((allowance + settings.commit_horizon) * SECOND)
    zero = snapshot.schedule.seconds(epoch)
    routes = {member.robot.name: _shifted(member.route, -zero) for member in fleet if member.route}
    next_move = min((float(route.depart[0]) for route in routes.values()), default=math.inf)
    floating = next_move >= 0

    wishes = [_agent(member) for member in fleet]
    if not floating:
        wishes = [_at_time_zero(snapshot, roadmap, agent, routes.get(agent.name)) for agent in wishes]
    agents, idle = [], []
    parking: list[str] = []
    stranded: list[str] = []
    for agent, member in zip(wishes, fleet):
        name = agent.name
        parks = agent.goal is None and member.under_way
        if is_idle(agent, member):
            idle.append(name)
            agent = replace(agent, goal=None)
        elif parks or name in concessions.cut_off or is_cut_off(snapshot, roadmap, agent, member):
            (parking if parks else stranded).append(name)
            agent = stopping(snapshot, roadmap, agent, member, finish_lane=name not in concessions.mid_lane)
        agents.append(agent)
    stops = {*parking, *stranded}

    unchanged = {agent.name for agent in wishes if _keeps_its_end(snapshot, agent, agent.name in stops)}
    check_clear(snapshot, roadmap, agents, fleet, zero)
    gaps = close_pairs(snapshot, roadmap, agents, _retained(agents, fleet, unchanged, zero))
    check_goals(snapshot, roadmap, wishes, fleet, parking, gaps)
    hints = [
        _as_hint(routes[agent.name], agent) for agent in agents if agent.name in routes and agent.name in unchanged
    ]
    return ReplanProblem(
        problem=Problem(roadmap, tuple(agents), (), settings.margin_m, settings.margin_s, gaps) if agents else None,
        lane_map=snapshot.lane_map,
        robots={member.robot.name: member.robot for member in fleet},
        hint=Plan(tuple(hints)),
        epoch=None if floating else epoch,
        delay=max(settings.start_delay, settings.commit_horizon if routes else 0.0),
        deadline=snapshot.time + (allowance + (next_move if floating else 0.0)) * SECOND,
        leaving=tuple(name for name, order in orders.items() if order.leave),
        idle=tuple(idle),
        stranded=tuple(stranded),
        finishing_lanes=tuple(agent.name for agent in agents if agent.name in stops and agent.goal),
        entering_closed_lanes=tuple(
            agent.name
            for agent, member in zip(agents, fleet)
            if agent._lead_in and snapshot.will_enter_closed_lane(agent._lead_in, member.progress - zero)
        ),
    )


def _shifted(route: Route, seconds: float) -> Route:
    return replace(route, arrive=route.arrive + seconds, depart=route.depart + seconds)


def _agent(member: Member) -> Agent:
    robot = member.robot
    agent = Agent(robot.name, member.start, robot.goal, robot.radius, robot.speed, robot.weight)
    return replace(agent, turn_rate=robot.turn_rate or None, heading=robot.heading)


def _at_time_zero(snapshot: Snapshot, roadmap: Roadmap, agent: Agent, route: Route | None) -> Agent:
    """Return the agent as it is at time zero, in a fleet that is moving."""
    settings = snapshot.settings
    if route is None or len(route.vertices) == 1:
        return replace(agent, ready_time=max(settings.start_delay - settings.commit_horizon, 0.0))
    agent = committed(roadmap, agent, route, 0.0)
    if agent.goal != snapshot.schedule.robots[agent.name].goal:  # it cannot turn for a route that it has yet to get
        return replace(agent, _turn_from=max(agent._at_start, 0.0))
    if agent._lead_in is None and agent.turn_rate:  # it may be in the middle of the turn for its next edge
        return replace(agent, _lead_in=route._slice(0, 0), _turn_from=float(route.arrive[0]))
    return agent


def _keeps_its_end(snapshot: Snapshot, agent: Agent, stops: bool) -> bool:
    """Tell whether the robot's route in force ends where the new one may."""
    route = snapshot.route(agent.name)
    if route is None:
        return False
    if stops:
        return snapshot.schedule.robots[agent.name].goal is None or agent.name in snapshot.stranded
    return agent.goal in (None, route.vertices[-1])


def _retained(agents: Sequence[Agent], fleet: Sequence[Member], unchanged: set[str], zero: float) -> dict[str, float]:
    """Return the time, in the plan in force, up to which the new plan may keep each robot's route."""
    return {
        agent.name: math.inf if agent.name in unchanged else zero + max(agent._at_start, agent.ready_time)
        for agent, member in zip(agents, fleet)
        if member.route or agent.name in unchanged
    }


def _as_hint(route: Route, agent: Agent) -> Route:
    return route if agent._lead_in else replace(route, arrive=np.append(0.0, route.arrive[1:]))
