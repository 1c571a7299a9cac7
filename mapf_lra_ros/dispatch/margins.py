"""The margin in metres between each two robots of a live fleet.

Two robots that stand closer than the margin when a plan takes over keep the gap that they have. The next plan lets them
keep it only if they are still that close, or if it retains motion that was planned with that gap. All other pairs keep
the whole margin.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..core.contact import TOLERANCE, Tracks, contacts
from ..core.errors import InfeasibleError
from ..core.path_rules import pieces
from ..core.plan import Route
from ..core.problem import Agent
from ..core.roadmap import Roadmap, in_space
from ..core.segments import distance_to_segment
from .members import Member
from .obstacles import Disk, meets_disks
from .placing import pairs_within
from .routes import up_to
from .schedule import Gaps, pair_of
from .snapshot import Snapshot


def close_pairs(
    snapshot: Snapshot, roadmap: Roadmap, agents: Sequence[Agent], retained: Mapping[str, float], at_ends: Gaps
) -> Gaps:
    """Return the gap of each pair that need not keep the whole margin.

    `retained` is the time, in the plan in force, up to which the new plan may keep each robot's old route. `at_ends`
    are the gaps of robots whose routes had to be ended close to others.
    """
    margin = snapshot.settings.margin_m
    if not margin or len(agents) < 2:
        return {}
    gaps = {
        pair: gap
        for pair, gap in snapshot.schedule.gaps.items()
        if gap < margin and all(name in retained for name in pair) and _come_close(snapshot, pair, retained)
    }
    gaps |= {pair: min(gap, gaps.get(pair, gap)) for pair, gap in at_ends.items()}
    radii = np.array([agent.radius for agent in agents])
    for time in {
        0.0,
        -max(snapshot.settings.margin_s, *(agent._restart for agent in agents)),
    }:  # the margin also holds for a robot that is this late
        places = np.array([_place_at(roadmap, agent, time) for agent in agents])
        for i, j, gap in pairs_within(margin, places, radii):
            pair = pair_of(agents[i].name, agents[j].name)
            both_given = min(agents[i]._at_start, agents[j]._at_start) > 0
            if gap < gaps.get(pair, margin) - TOLERANCE and not both_given:
                gaps[pair] = max(gap, 0.0)
    return gaps


def gaps_of_resting(snapshot: Snapshot, fleet: Sequence[Member]) -> Gaps:
    """Return the gaps of robots that were let onto their ends, within the margin of where a late one has to pass.

    A follower keeps less than the margin, so there it does not keep the order.
    """
    routes = [member.route for member in fleet if member.route]
    resting = [i for i, route in enumerate(routes) if len(route.vertices) == 1]
    if not (snapshot.restamps and resting):
        return {}
    places = np.array([routes[i].positions for i in resting])
    margin = min(snapshot.settings.margin_m, snapshot.schedule.margin_m)
    radii, gaps = np.array([snapshot.schedule.robots[route.name].radius for route in routes]), {}
    for j, route in enumerate(routes):
        if len(route.vertices) > 1:
            apart = distance_to_segment(places, route.positions[:-1], route.positions[1:]).min(axis=1)
            apart -= radii[resting] + radii[j]
            for k in np.flatnonzero((apart > 0) & (apart < margin - TOLERANCE)).tolist():
                gaps[pair_of(route.name, routes[resting[k]].name)] = float(apart[k])
    return gaps


def _place_at(roadmap: Roadmap, agent: Agent, time: float) -> NDArray[np.float64]:
    return agent._lead_in.position_at(time) if agent._lead_in else roadmap.positions[roadmap.index(agent.start)]


def _come_close(snapshot: Snapshot, pair: tuple[str, str], retained: Mapping[str, float]) -> bool:
    """Tell whether two robots come within the margin on what is retained of their routes and yet to be driven."""
    schedule, settings = snapshot.schedule, snapshot.settings
    at_rest = max(schedule.plan.makespan, schedule.seconds(snapshot.time)) + settings.margin_s
    knots = []
    for name in pair:
        begin, end = snapshot.progress(name) - settings.margin_s, min(retained[name], at_rest)
        times = _times_between(schedule.plan[name], begin, end)
        knots.append(np.column_stack([times, in_space(_places(schedule.plan[name], times))]))
    tracks = Tracks(
        knots=np.concatenate(knots),
        first=np.cumsum([0, *map(len, knots)]),
        fixed=np.zeros(2, np.int64),
        radius=np.array([schedule.robots[name].radius for name in pair], np.float64),
        agents=2,
        close=np.zeros(0, np.int64),
        gaps=np.zeros(0),
    )
    return bool(
        contacts(tracks, np.arange(2), np.ones(2, np.bool_), float(settings.margin_m), float(settings.margin_s), 1)
    )


def _times_between(route: Route, begin: float, end: float) -> NDArray[np.float64]:
    """Return the two times, and those between them at which the route changes its velocity."""
    changes = np.column_stack([route.arrive, route.depart]).ravel()
    return np.array([begin, *changes[(changes > begin) & (changes < end)], max(begin, end)])


def _places(route: Route, times: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.array([route.position_at(time) for time in times])


def check_clear(
    snapshot: Snapshot, roadmap: Roadmap, agents: Sequence[Agent], everyone: Sequence[Member], zero: float
) -> None:
    """Refuse a robot that starts afresh within the margin of what another must drive before it can get away.

    The planner cannot see this: a late robot's motion is stamped in the past, and between two fixed motions only
    contact counts. A robot that is that close already may still drive away. A stalled one may drive all of its route at
    any time. `zero` is in the old plan's time.
    """
    settings, fleet = snapshot.settings, [member for member in everyone if not member.stalled]
    stalled = [(member.robot, member.route.positions) for member in everyone if member.stalled and member.route]
    standing = [agent for agent, member in zip(agents, fleet) if member.route is None]
    for until in {_stands_until(agent) for agent in standing}:
        group = [agent for agent in standing if _stands_until(agent) == until]
        points = roadmap.positions[[roadmap.index(agent.start) for agent in group]]
        radii = np.array([agent.radius for agent in group])
        ways = [(robot, np.vstack([places, places[-1]])) for robot, places in stalled]
        for agent, member in zip(agents, fleet):
            if lead_in := agent._lead_in:
                end = min(until + settings.margin_s, agent._at_start)
                ways.append((member.robot, _places(lead_in, _times_between(lead_in, member.progress - zero, end))))
        for other, way in ways:
            least = distance_to_segment(points[:, None], way[:-1], way[1:]).min(axis=1) - radii - other.radius
            present = np.linalg.norm(points - way[0], axis=1) - radii - other.radius
            for i in np.flatnonzero(least < present.clip(0.0, settings.margin_m) - TOLERANCE):
                name, near = group[i].name, f" within the margin of {settings.margin_m:g} m of" if least[i] > 0 else ""
                message = f"{name} stands{near} where {other.name} is or is committed to drive"
                raise InfeasibleError(message, (name, other.name))


def check_joining(snapshot: Snapshot, joining: Disk, driving: Sequence[Member]) -> None:
    """Refuse a robot that asks to join in the way of what a follower may release before a new plan arrives."""
    rules, margin = snapshot.lane_map.rules, snapshot.settings.margin_m
    zones = rules.at(joining.position).zones
    for member in driving:
        assert member.route
        way, place = up_to(member.route, member.horizon), ""
        if meets_disks(way, member.progress, [joining], margin) < math.inf:
            touches = meets_disks(way, member.progress, [joining], 0.0) < math.inf
            place = " where" if touches else f" within the margin of {margin:g} m of where"
        elif shared := [zone for at in pieces(rules.along(way) if zones else []) for zone in at.zones if zone in zones]:
            place = f" in the zone {shared[0]}, where"
        if place:
            message = f"{joining.name} stands{place} {way.name} is or is committed to drive"
            raise InfeasibleError(message, (joining.name, way.name))


def _stands_until(agent: Agent) -> float:
    return math.inf if agent._is_parked else agent.ready_time
