"""Where each robot of a live fleet will end: goals that cannot be had, and robots that must stop short of theirs.

Where such a robot stops is left to the planner: it becomes an agent that makes way.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..core.contact import TOLERANCE
from ..core.errors import InfeasibleError
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from .lane_map import reachable
from .members import Member
from .placing import pairs_within, with_ramps
from .schedule import Gaps, pair_of
from .snapshot import Snapshot


def is_idle(agent: Agent, member: Member) -> bool:
    """Tell whether a robot has ended its route on its goal, and is given no other. It is then never moved."""
    return not member.under_way and agent.goal == agent.start and not member.has_new_goal


def is_cut_off(snapshot: Snapshot, roadmap: Roadmap, agent: Agent, member: Member) -> bool:
    """Tell whether no open lanes lead to the goal that a robot already had. A new goal behind one is refused."""
    lane_map, ramp = snapshot.lane_map, member.robot.ramp
    if agent.goal is None or not lane_map.closed or _can_reach(roadmap, agent):
        return False
    if member.has_new_goal and _can_reach(with_ramps(lane_map.roadmap, [ramp] if ramp else []), agent):
        message = f"{agent.name} cannot reach its goal {agent.goal!r}, which is behind a closed lane"
        raise InfeasibleError(f"{message} (closed: {lane_map.closed_names()})", (agent.name,))
    return not member.has_new_goal


def _can_reach(roadmap: Roadmap, agent: Agent) -> bool:
    return roadmap.index(str(agent.goal)) in reachable(roadmap, agent.start, agent.radius)


def stopping(snapshot: Snapshot, roadmap: Roadmap, agent: Agent, member: Member, finish_lane: bool) -> Agent:
    """Return the agent for a robot that is to stop wherever suits.

    The planner would let one that a restart caught between two vertices stay there, blocking the lane. With
    `finish_lane` it is sent to the end of that lane instead.
    """
    ramp, whole = member.robot.ramp, snapshot.lane_map.roadmap
    if finish_lane and ramp and member.under_way and agent.start not in whole:
        here = roadmap.positions[roadmap.index(agent.start)]
        within_reach = reachable(roadmap, agent.start, agent.radius)
        ends = [edge.end for edge in ramp.edges if edge.end in whole and whole.index(edge.end) in within_reach]
        ends = [end for end in ends if not whole._no_wait[whole.index(end)]]
        if ends:
            return replace(agent, goal=min(ends, key=lambda end: math.dist(here, whole.positions[whole.index(end)])))
    return replace(agent, goal=None, makes_way=True)


def check_goals(
    snapshot: Snapshot,
    roadmap: Roadmap,
    agents: Sequence[Agent],
    fleet: Sequence[Member],
    parking: Collection[str],
    gaps: Gaps,
) -> None:
    """Refuse a new goal too near the last place of a robot that the request does not move.

    A robot that is cut off from its goal keeps its claim to it. One that is `parking` has no last place yet.
    """
    ending = [(agent, member) for agent, member in zip(agents, fleet) if agent.name not in parking]
    if len(ending) < 2:
        return
    ends = roadmap.positions[[roadmap.index(agent.goal or agent.start) for agent, _ in ending]]
    margin = snapshot.settings.margin_m
    for i, j, gap in pairs_within(margin, ends, np.array([agent.radius for agent, _ in ending])):
        (mine, sent), (other, staying) = sorted((ending[i], ending[j]), key=lambda each: not each[1].has_new_goal)
        needed = gaps.get(pair_of(mine.name, other.name), margin)
        if sent.has_new_goal and not staying.has_new_goal and gap < needed - TOLERANCE:
            how = "overlaps" if gap < -TOLERANCE else f"is within the margin of {margin:g} m of"
            what = "the idle robot" if is_idle(other, staying) else "the goal of" if other.goal else "the parked robot"
            message = f"the goal {mine.goal!r} of {mine.name} {how} {what} {other.name}"
            raise InfeasibleError(message, (mine.name, other.name))
