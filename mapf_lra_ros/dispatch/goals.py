"""Where each robot of a live fleet will end: goals that cannot be had, and robots that must stop short of theirs.

Where such a robot stops is left to the planner: it becomes an agent that makes way.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core.contact import TOLERANCE
from ..core.errors import InfeasibleError
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from .barriers import Barriers
from .lane_map import Reach
from .members import Member, may_be_moved
from .obstacles import Disk, narrowed
from .placing import pairs_within, with_ramps
from .schedule import Gaps, pair_of
from .snapshot import Snapshot


def is_idle(agent: Agent, member: Member) -> bool:
    """Tell whether a robot has ended its route on its goal, and is given no other."""
    return not member.under_way and agent.goal == agent.start and not agent.stops and not member.has_new_goal


class Access:
    """How far robots can get with their work, past closed lanes and all that stands still for now.

    `open` is the roadmap with the robots' ramps and without closed lanes, and `roadmap` is what the disks and the
    barriers leave of it.
    """

    def __init__(
        self, snapshot: Snapshot, open: Roadmap, disks: Sequence[Disk], barriers: Barriers, fleet: Sequence[Member]
    ) -> None:
        self._snapshot, self._open, self._widest = snapshot, open, max((m.robot.radius for m in fleet), default=0.0)
        self.roadmap = narrowed(barriers.around(open), disks, snapshot.settings.margin_m, self._widest)
        # Where robots take turns, one that is parked only delays those that it blocks.
        parked = [member for member in fleet if snapshot.settings.makes_way and _stays_put(member)]
        self._parked = [Disk(m.robot.name, tuple(m.position(open).tolist()), m.robot.radius) for m in parked]
        self.is_blocked = bool(disks or barriers or parked)

    @cached_property
    def _for_now(self) -> Reach:
        held = Barriers().with_zones(self._snapshot.lane_map.rules.at(disk.position) for disk in self._parked)
        return Reach(narrowed(held.around(self.roadmap), self._parked, self._snapshot.settings.margin_m, self._widest))

    def places_in_reach(self, agent: Agent, member: Member) -> int:
        """Return how many of its stops and its goal a robot can get to. New ones behind a closed lane are refused."""
        snapshot, lane_map, places = self._snapshot, self._snapshot.lane_map, places_of(agent)
        if not (self.is_blocked or lane_map.closed or agent.name in snapshot.schedule.stranded):
            return len(places)
        count = self._for_now.count(agent.start, places, agent.radius)
        if count == len(places) or not member.has_new_goal:
            return count
        if self._ever_in_reach(agent, member) < len(places):
            return len(places)  # for the planner to say why
        self._check_lanes(agent)
        return count

    def check_stalled(self, agent: Agent, member: Member) -> None:
        """Refuse new work that a stalled robot could not do from the end of its route. No planner sees that robot."""
        assert member.route
        agent = replace(agent, start=member.route.vertices[-1])
        if (count := self._ever_in_reach(agent, member)) < len(places_of(agent)):
            raise InfeasibleError(f"{_cannot_reach(agent, count)}: no edges that it fits lead there", (agent.name,))
        self._check_lanes(agent)

    def can_do_all(self, agent: Agent, start: str) -> bool:
        """Tell whether nothing would keep an agent from its stops and its goal, if it started on another vertex."""
        places = places_of(agent)
        return start in self.roadmap and self._for_now.count(start, places, agent.radius) == len(places)

    def _ever_in_reach(self, agent: Agent, member: Member) -> int:
        whole = with_ramps(self._snapshot.lane_map.roadmap, [member.robot.ramp] if member.robot.ramp else [])
        return Reach(whole).count(agent.start, places_of(agent), agent.radius)

    def _check_lanes(self, agent: Agent) -> None:
        lane_map, places = self._snapshot.lane_map, places_of(agent)
        if lane_map.closed and (count := Reach(self._open).count(agent.start, places, agent.radius)) < len(places):
            message = f"{_cannot_reach(agent, count)}, which is behind a closed lane"
            raise InfeasibleError(f"{message} (closed: {lane_map.closed_names()})", (agent.name,))

    def stopping(self, agent: Agent, member: Member, stops: int, finish_lane: bool) -> Agent:
        """Return the agent for a robot that makes so many of its stops, and then ends wherever suits.

        The planner would let one that is between two vertices stay there, and block the lane for good. With
        `finish_lane` it is sent to an end of that lane instead.
        """
        ramp, whole = member.robot.ramp, self._snapshot.lane_map.roadmap
        mid_lane = member.under_way and agent.start not in whole and not stops
        if finish_lane and ramp and mid_lane and not may_be_moved(self._snapshot, member.robot):
            here = self.roadmap.positions[self.roadmap.index(agent.start)]
            ends = [edge.end for edge in ramp.edges if edge.end in whole and not whole._no_wait[whole.index(edge.end)]]
            if ends := [end for end in ends if self._for_now.count(agent.start, [end], agent.radius)]:
                nearest = min(ends, key=lambda end: math.dist(here, whole.positions[whole.index(end)]))
                return replace(agent, stops=(), goal=nearest)
        return replace(agent, stops=agent.stops[:stops], goal=None, makes_way=True)

    def way_out_of_lift(self, agent: Agent) -> str | None:
        """Return the nearest vertex outside the lift or door that an agent starts in, if it does and can get there."""
        lane_map, roadmap, start = self._snapshot.lane_map, self.roadmap, self.roadmap.index(agent.start)
        if not lane_map.is_in_device(agent.start, roadmap.positions[start]):
            return None
        reached = (i for i in self._for_now.from_vertex(start, agent.radius).tolist() if i not in lane_map.rules.cabins)
        return next((roadmap.ids[i] for i in reached if roadmap.ids[i] in lane_map.roadmap), None)


def places_of(agent: Agent) -> list[str]:
    """Return the vertices of an agent's stops and goal."""
    return [stop.at for stop in agent.stops] + ([] if agent.goal is None else [agent.goal])


def _cannot_reach(agent: Agent, number: int) -> str:
    places = places_of(agent)
    return f"{agent.name} cannot reach its {'goal' if number + 1 == len(places) else 'stop'} {places[number]!r}"


def _stays_put(member: Member) -> bool:
    robot = member.robot
    return not (member.under_way or robot.has_work) and (robot.parked or bool(robot.ramp and not robot.ramp.edges))


def check_goals(
    snapshot: Snapshot,
    roadmap: Roadmap,
    agents: Sequence[Agent],
    fleet: Sequence[Member],
    unplaced: Collection[str],
    gaps: Gaps,
) -> None:
    """Refuse a new goal too near the last place of a robot that the request does not move.

    A robot that is cut off from its goal keeps its claim to it. Those that are `unplaced` end wherever suits.
    """
    ending = [(agent, member) for agent, member in zip(agents, fleet) if agent.name not in unplaced]
    if len(ending) < 2 or not any(member.has_new_goal for _, member in ending):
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
