"""A member of the fleet as an agent: what is kept of its route is its lead-in, and the stops on that are not planned.

`zero` is the new problem's time zero, in the time of the plan in force.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ..core.contact import TOLERANCE
from ..core.path_rules import pieces
from ..core.plan import Route
from ..core.problem import MOST, Agent
from ..core.stops import Stop, stops_made
from .members import Member, may_be_moved
from .restamping import delay_stood, least_stands
from .routes import moves_begun
from .schedule import Robot, Visit
from .snapshot import Snapshot
from .urgency import urgency


def agent_at_cut(snapshot: Snapshot, member: Member, route: Route | None, zero: float, floating: bool) -> Agent:
    """Return the agent with all of its work. `route` is the member's own, in the new problem's time."""
    agent = _agent(snapshot, member)
    agent = agent if floating else _at_cut(snapshot, agent, member, route, zero)
    return _dwelling_at_once(agent, member, snapshot.now - zero)


def with_stops_passed(snapshot: Snapshot, member: Member) -> Member:
    """Let a robot make the new stops that its kept motion passes anyway, if they have no dwell."""
    robot, route = member.robot, member.route
    if route is None or robot.visits or not member.has_new_goal:
        return member
    passing = list(takewhile(lambda stop: not stop.dwell, robot.stops))
    made = stops_made(passing, route, moves_begun(route, member.progress))
    visits = tuple(Visit(i, max(done, snapshot.now)) for i, done in made if i < member.cut)
    return replace(member, robot=replace(robot, visits=visits))


def kept_visits(member: Member) -> int:
    return sum(visit.waypoint <= member.cut for visit in member.robot.visits)


def with_kept_visits(member: Member, zero: float) -> Robot:
    visits = member.robot.visits[: kept_visits(member)]
    return replace(member.robot, visits=tuple(visit._replace(done=visit.done - zero) for visit in visits))


def _dwells_until(member: Member) -> float:
    """Return when a robot can leave its cut, if it dwells there."""
    robot = member.robot
    ends = (visit.done for stop, visit in zip(robot.stops, robot.visits) if stop.dwell and visit.waypoint == member.cut)
    return max(ends, default=-math.inf) + robot.restart / 2


def is_timed(snapshot: Snapshot, member: Member, zero: float) -> bool:
    """Tell whether a robot drives, dwells, or stands to turn, to start or for a delay. A floating plan begins anew."""
    sets_out = member.under_way and zero > 0 and member.robot.longest_turn and not member.stalled
    if member.cut or sets_out or _dwells_until(member) > -math.inf:
        return True
    return bool(member.route and snapshot.lane_map.rules.along(member.route._slice(0, 1))[0].delay)


def _agent(snapshot: Snapshot, member: Member) -> Agent:
    robot = member.robot
    return Agent(
        robot.name,
        member.start,
        robot.goal,
        robot.radius,
        robot.speed,
        min(robot.weight * urgency(snapshot, member), MOST),
        turn_rate=robot.turn_rate or None,
        heading=robot.heading,
        makes_way=robot.goal is None and may_be_moved(snapshot, robot),
        stops=robot.stops[kept_visits(member) :],
        acceleration=robot.acceleration or None,
        turn_acceleration=robot.turn_acceleration or None,
    )


def _at_cut(snapshot: Snapshot, agent: Agent, member: Member, route: Route | None, zero: float) -> Agent:
    """Return the agent as it is once it has driven what is kept of its route, in a fleet that is moving."""
    ready = max(_dwells_until(member) - zero, 0.0)
    if route is None or len(route.vertices) == 1:
        return replace(agent, ready_time=max(snapshot.settings.start_delay - snapshot.horizon, ready))
    before, lead_in = snapshot.schedule.robots[agent.name], route._slice(0, member.cut)
    same_work = before.order_id == member.robot.order_id or (agent.goal and agent.goal == before.goal)
    # It may be in the middle of the turn for its next edge. A follower begins another turn as soon as it has the plan,
    # and the robot's old way must stay open to it, since others' kept motion may count on its leaving.
    knows_its_way = snapshot.restamps or (same_work and not member.cut_short)
    rules = snapshot.lane_map.rules
    if not (member.cut or (knows_its_way and (agent._turns or rules.along(route._slice(0, 1))[0].delay))):
        return replace(agent, ready_time=ready, _turn_from=0.0)
    heading, there = float(lead_in._headings(agent.heading)[-1]), float(lead_in.arrive[-1])
    if not (member.cut or snapshot.restamps) and member.robot.distance and agent._restart:
        # If it came there in motion, which its lead-in no longer shows, its route has the time to brake.
        least = least_stands(member.robot, route._slice(0, 1), snapshot.lane_map.roadmap, rolling=False)[0]
        there += float(np.clip(route.depart[0] - there - least, 0.0, agent._restart / 2))
    if lead_in.arrive[-1] + agent._restart / 2 <= (now := snapshot.now - zero) + TOLERANCE:
        ready = max(ready, min(float(route.depart[member.cut]), now + agent._restart / 2))  # it has come to rest
    return replace(
        agent,
        start=lead_in.vertices[-1],
        ready_time=ready,
        heading=None if math.isnan(heading) else heading,
        _lead_in=lead_in,
        _lead_zones=tuple(label.zones for label in pieces(rules.along(lead_in))) if rules.has_any else (),
        _turn_from=there - (0.0 if member.cut else delay_stood(snapshot, route)) if knows_its_way else max(there, 0.0),
    )


def _dwelling_at_once(agent: Agent, member: Member, now: float) -> Agent:
    """Keep a robot that rests on its next stop there for the dwell. The planner could let it leave, and come back.

    The planner counts a dwell from the arrival, so it is lengthened by the time that the robot has stood until `now`.
    """
    dwells = [stop.dwell for stop in takewhile(lambda stop: stop.at == agent.start, agent.stops)]
    if not any(dwells):
        return agent
    at_rest = agent._at_start + agent._restart / 2 * (agent._first_planned > 0)
    if at_rest < now:
        stops, first = list(agent.stops), next(i for i, dwell in enumerate(dwells) if dwell)
        stops[first] = Stop(agent.start, dwells[first] + now - at_rest)
        agent = replace(agent, stops=tuple(stops))
    if member.under_way:
        return agent
    ready = max(agent.ready_time, max(at_rest, now) + sum(dwells))
    return replace(agent, ready_time=ready, _turn_from=agent._turn_begins)
