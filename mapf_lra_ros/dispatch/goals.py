"""Where each robot of a live fleet will end: goals that cannot be had, and places to stop for those that must."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..core.contact import TOLERANCE
from ..core.errors import InfeasibleError
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from .lane_map import reachable
from .members import Member
from .placing import with_ramps
from .snapshot import Snapshot


def is_idle(agent: Agent, member: Member) -> bool:
    """Tell whether a robot has ended its route on its goal, and is given no other. It is then never moved."""
    return not member.under_way and agent.goal == agent.start and not member.has_new_goal


def with_stops(
    snapshot: Snapshot, roadmap: Roadmap, agents: Sequence[Agent], fleet: Sequence[Member], cut_off: Collection[str]
) -> tuple[list[Agent], tuple[str, ...]]:
    """Check the goals, and find a place to stop for robots that are parked under way or cut off from their goal."""
    stranded, stopping = [], []
    for i, (agent, member) in enumerate(zip(agents, fleet)):
        if agent.goal is None:
            if member.route and member.under_way:
                stopping.append(i)
        elif agent.name in cut_off or (snapshot.lane_map.closed and not _can_reach(roadmap, agent)):
            if not member.has_new_goal:
                stranded.append(agent.name)
                stopping.append(i)
            elif _can_reach(
                with_ramps(snapshot.lane_map.roadmap, [member.robot.ramp] if member.robot.ramp else []), agent
            ):
                message = f"{agent.name} cannot reach its goal {agent.goal!r}, which is behind a closed lane"
                raise InfeasibleError(f"{message} (closed: {snapshot.lane_map.closed_names()})", (agent.name,))
    agents = list(agents)
    settled = [i for i in range(len(agents)) if i not in stopping]
    _check_goals(snapshot, roadmap, [agents[i] for i in settled], [fleet[i] for i in settled])
    for i in stopping:
        agents[i] = replace(agents[i], goal=_free_stop(snapshot, roadmap, agents[i], [agents[j] for j in settled]))
        settled.append(i)
    return agents, tuple(stranded)


def _can_reach(roadmap: Roadmap, agent: Agent) -> bool:
    return roadmap.index(str(agent.goal)) in reachable(roadmap, agent.start)


def last_places(roadmap: Roadmap, agents: Sequence[Agent]) -> tuple[np.ndarray, np.ndarray]:
    """Return where the agents will stay for ever, and their radii."""
    numbers = [roadmap.index(agent.goal or agent.start) for agent in agents]
    return roadmap.positions[numbers], np.array([agent.radius for agent in agents])


def _check_goals(snapshot: Snapshot, roadmap: Roadmap, agents: Sequence[Agent], fleet: Sequence[Member]) -> None:
    """Refuse a new goal on the last place of a robot that the request does not move."""
    if len(agents) < 2:
        return
    ends, radii = last_places(roadmap, agents)
    radii = radii + (snapshot.settings.margin_m - TOLERANCE) / 2
    for pair in sorted(KDTree(ends).query_pairs(2 * radii.max())):
        i, j = sorted(pair, key=lambda k: not fleet[k].has_new_goal)
        if fleet[i].has_new_goal and not fleet[j].has_new_goal and math.dist(ends[i], ends[j]) < radii[i] + radii[j]:
            mine, other = agents[i], agents[j]
            what = "the idle robot" if is_idle(other, fleet[j]) else "the goal of" if other.goal else "the parked robot"
            message = f"the goal {mine.goal!r} of {mine.name} overlaps {what} {other.name}"
            raise InfeasibleError(message, (mine.name, other.name))


def _free_stop(snapshot: Snapshot, roadmap: Roadmap, agent: Agent, others: Sequence[Agent]) -> str:
    """Return the vertex, fewest edges away, at which the agent can stay clear of where the others end."""
    ends, radii = last_places(roadmap, others)
    for number in reachable(roadmap, agent.start):
        room = (
            np.linalg.norm(ends - roadmap.positions[number], axis=1) - radii - agent.radius - snapshot.settings.margin_m
        )
        if (room >= -TOLERANCE).all() and not roadmap._no_wait[number]:
            return roadmap.ids[number]
    return agent.start
