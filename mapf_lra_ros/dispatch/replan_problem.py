"""The planning problem for a request: the fleet as it will be when a new plan can take over.

All that robots may be released to drive by that moment becomes their fixed lead-in. The moment is the problem's time
zero. If no robot has anything to drive by then, time zero floats: it is set only when the first plan is published.
That puts every robot off by `start_delay` again, so it does not float while one is overdue.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..core.clock import SECOND
from ..core.errors import InfeasibleError
from ..core.plan import Plan, Route
from ..core.problem import LEAST, Agent, Problem
from ..core.stops import Stop
from .goals import Access, check_goals, is_idle, places_of
from .lane_map import LaneMap
from .lead_ins import agent_at_cut, is_timed, kept_visits, with_kept_visits, with_stops_passed
from .margins import check_clear, close_pairs
from .members import Member, members
from .obstacles import Disk
from .placing import open_part, with_ramps, with_rules
from .rebase import rebased
from .requests import Order
from .routes import shifted
from .schedule import Robot
from .snapshot import Snapshot
from .urgency import Overdue, overdue_members

_IDLE_WEIGHT = 0.25  # of a robot's own, while it has no work and only makes way


@dataclass(frozen=True)
class ReplanProblem:
    """`problem` is None if no robot is left to plan for. Robots that start afresh have a `track_id` of zero.

    Stalled robots are not in the problem: it goes round them, and they keep their `stalled` routes. Each robot's
    `visits` are those that its lead-in makes.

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
    finishing_lanes: tuple[str, ...]  # are to stop, and are sent to the end of their lane or out of their lift
    working: frozenset[str]  # are planned to a stop or a goal of their own
    hindered: tuple[str, ...]  # have routes in force that are blocked
    is_blocked: bool  # something stands in the way that may go away
    stalled: tuple[Route, ...]
    obstacles: tuple[Disk, ...]
    silent: frozenset[str]  # doors and lifts that do not answer
    conceded: bool
    finish_by: Mapping[str, float]  # when overdue robots must have done their work
    kept: tuple[str, ...]  # or else these have lead-ins that reach to their next stops
    may_keep_less: bool  # some robots keep more of their routes than they must
    may_keep_more: bool  # none does, because one would be cut off from its work
    lag_has_risen: bool  # kept motion was planned with a smaller margin in seconds
    rolling: bool  # robots are likely to get new work at their last stops


@dataclass(frozen=True)
class Concessions:
    """What has been given up, because no plan was found with it."""

    cut_off: frozenset[str] = frozenset()  # robots that stop short, though open lanes lead to their goals
    mid_lane: frozenset[str] = frozenset()  # robots that are to stop, and need not finish the lane that they are on
    overdue: Overdue = Overdue.DEADLINES
    keep_more: bool | None = None  # as for `rebased`; at first it is so unless that cuts a robot off
    old_lag: bool = False  # the margin in seconds stays that of the plan in force


def replan_problem(
    snapshot: Snapshot,
    orders: Mapping[str, Order],
    allowance: float,
    restart: bool = False,
    concessions: Concessions | None = None,
) -> ReplanProblem:
    """Apply the orders, allowing `allowance` seconds for finding and publishing the first plan."""
    settings, fleet, concessions = snapshot.settings, members(snapshot, orders, restart), concessions or Concessions()
    epoch = snapshot.time + round((allowance + snapshot.horizon) * SECOND)
    zero = snapshot.schedule.seconds(epoch)
    next_move = min((float(member.route.depart[0]) - zero for member in fleet if member.route), default=math.inf)
    keep_more = concessions.keep_more is not False
    everyone, disks, barriers, end_gaps, outdated, least_ends = rebased(snapshot, fleet, zero, keep_more)
    overdue = {member.robot.name: member for member in overdue_members(snapshot, everyone, orders)}
    kept = overdue if concessions.overdue is Overdue.KEPT_ROUTES else {}
    everyone = [with_stops_passed(snapshot, kept.get(member.robot.name, member)) for member in everyone]
    floating = next_move >= 0 and not overdue and not any(is_timed(snapshot, member, zero) for member in everyone)
    routes = {member.robot.name: shifted(member.route, -zero) for member in everyone if member.route}
    wishes = [agent_at_cut(snapshot, m, routes.get(m.robot.name), zero, floating) for m in everyone]

    fleet = [member for member in everyone if not member.stalled]
    lanes = snapshot.lane_map.open
    if settings.makes_way:
        lanes = snapshot.lane_map.open_without_traps({place for agent in wishes for place in places_of(agent)})
    ramps = [open_part(member.robot.ramp, snapshot.lane_map) for member in everyone if member.robot.ramp]
    access = Access(
        snapshot, with_ramps(lanes, [with_rules(r, snapshot.lane_map) for r in ramps]), disks, barriers, fleet
    )
    ends = _Ends(snapshot, access, concessions)
    agents = [ends.agent_for(agent, member) for agent, member in zip(wishes, everyone) if not member.stalled]
    for agent, member in zip(wishes, everyone):
        if member.stalled and member.has_new_goal:
            access.check_stalled(agent, member)
    trapped = (a for a in wishes if a.name in least_ends and a.name in ends.stranded)
    if concessions.keep_more is None and any(access.can_do_all(a, least_ends[a.name]) for a in trapped):
        with suppress(InfeasibleError):
            less = replan_problem(snapshot, orders, allowance, restart, replace(concessions, keep_more=False))
            return replace(less, may_keep_more=True)

    roadmap, stops = access.roadmap, {*ends.parking, *ends.stranded}
    unchanged = {a.name for a, m in zip(agents, fleet) if _keeps_its_end(snapshot, a, m, a.name in stops)}
    check_clear(snapshot, roadmap, agents, everyone, zero)
    gaps = close_pairs(snapshot, roadmap, agents, _retained(agents, fleet, unchanged, zero), end_gaps)
    unplaced = {a.name for a, m in zip(wishes, everyone) if a.goal is None and (m.under_way or not a._is_parked)}
    check_goals(snapshot, roadmap, wishes, everyone, unplaced, gaps)
    hinted = unchanged - outdated - set(ends.making_way if orders else ())  # what they made way for may be gone
    to_spare = allowance + (next_move if floating else 0.0)
    lag = snapshot.schedule.lag if concessions.old_lag else math.inf
    margins = settings.margin_m, min(settings.margin_s, lag), gaps, lag
    problem = Problem(roadmap, tuple(agents), (), *margins) if agents else None
    return ReplanProblem(
        problem=problem,
        lane_map=snapshot.lane_map,
        robots={member.robot.name: with_kept_visits(member, zero) for member in everyone},
        hint=Plan(tuple(_as_hint(routes[a.name], a) for a in agents if a.name in routes and a.name in hinted)),
        epoch=None if floating else epoch,
        delay=max(settings.start_delay, settings.commit_horizon if routes else 0.0),
        deadline=snapshot.time + round(to_spare * SECOND) if to_spare < math.inf else math.inf,
        leaving=tuple(name for name, order in orders.items() if order.leave),
        idle=tuple(ends.idle),
        stranded=tuple(ends.stranded),
        finishing_lanes=(*(a.name for a in agents if a.name in stops and a.goal), *ends.leaving_lifts),
        working=frozenset(a.name for a in agents if a.stops or (a.goal and a.name not in stops)).difference(
            ends.leaving_lifts
        ),
        hindered=tuple(member.robot.name for member in fleet if member.cut_short),
        is_blocked=access.is_blocked,
        stalled=tuple(routes[member.robot.name] for member in everyone if member.stalled),
        obstacles=snapshot.obstacles,
        silent=barriers.devices,
        conceded=bool(concessions.cut_off),
        finish_by={
            name: member.robot.finish(member.route) - zero
            for name, member in overdue.items()
            if concessions.overdue is Overdue.DEADLINES and member.route and name not in ends.stranded
        },
        kept=tuple(kept),
        may_keep_less=bool(least_ends) and concessions.keep_more is None,
        may_keep_more=False,
        lag_has_risen=bool(problem and problem._lag > snapshot.schedule.lag and any(a._lead_in for a in agents)),
        rolling=settings.makes_way,
    )


class _Ends:
    """Decides where each robot is to end, and notes those that do not simply drive to a goal."""

    def __init__(self, snapshot: Snapshot, access: Access, concessions: Concessions) -> None:
        self._snapshot, self._access, self._concessions = snapshot, access, concessions
        self.idle: list[str] = []
        self.making_way: list[str] = []
        self.parking: list[str] = []
        self.stranded: list[str] = []
        self.leaving_lifts: list[str] = []

    def agent_for(self, agent: Agent, member: Member) -> Agent:
        name, places = agent.name, places_of(agent)
        finish_lane = name not in self._concessions.mid_lane
        if is_idle(agent, member):
            self.idle.append(name)
            return replace(agent, goal=None)
        if not places and agent.makes_way:
            self.making_way.append(name)
            if finish_lane and (outside := self._access.way_out_of_lift(agent)):  # so that people can use it
                self.leaving_lifts.append(name)
                agent = replace(agent, stops=(Stop(outside),))
            return agent if member.robot.has_work else replace(agent, weight=max(_IDLE_WEIGHT * agent.weight, LEAST))
        if not places:
            self.parking += [name] * member.under_way
            return self._access.stopping(agent, member, 0, finish_lane) if member.under_way else agent
        in_reach = 0 if name in self._concessions.cut_off else self._access.places_in_reach(agent, member)
        if in_reach == len(places):
            return agent
        self.stranded.append(name)
        return self._access.stopping(agent, member, in_reach, finish_lane)


def _keeps_its_end(snapshot: Snapshot, agent: Agent, member: Member, stops: bool) -> bool:
    """Tell whether the robot's route in force ends where the new one may."""
    route = snapshot.route(agent.name)
    if route is None or member.cut_short or len(member.robot.visits) < kept_visits(member) + len(agent.stops):
        return False
    if stops:
        return snapshot.schedule.robots[agent.name].goal is None or agent.name in snapshot.schedule.stranded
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
