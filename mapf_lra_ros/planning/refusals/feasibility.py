"""The refusals that need no search: places that overlap, and goals that cannot be reached."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.errors import InfeasibleError, listed
from ...core.roadmap import FITS
from ...core.validator import given_collisions, resting_collisions
from ...search.model.distances import Distances, cost_alone
from ...search.model.instance import Instance

_MOST_PARKED = 64  # that are cleared of blame one by one


def margins_in_force(instance: Instance) -> str:
    problem = instance.problem
    if not (problem.margin_m or problem._lag):
        return ""
    return f", with margins of {problem.margin_m:g} m and {problem._lag:g} s"


def narrow_edges(instance: Instance, group: Sequence[int]) -> str:
    """Name the edges that the widest agent of a group does not fit along, nearest to its start first."""
    agent, roadmap = (
        max((instance.movers[number] for number in group), key=lambda a: a.radius),
        instance.problem.roadmap,
    )
    rows = roadmap._edge_rows
    rows = rows[(rows["max_radius"] > 0) & (rows["max_radius"] < agent.radius - FITS)]
    away = np.linalg.norm(roadmap.positions[rows["start"]] - roadmap.positions[roadmap.index(agent.start)], axis=1)
    pairs = dict.fromkeys(
        tuple(sorted(pair)) for pair in rows[np.argsort(away, kind="stable")][["start", "end"]].tolist()
    )
    names = [f"{roadmap.ids[a]} - {roadmap.ids[b]}" for a, b in pairs]
    cause = f"walls, keep-out zones or max_radius close {listed(names)}" if names else ""
    return cause and f"; {cause} to {agent.name}, whose radius is {agent.radius:g} m"


def check_places(instance: Instance) -> None:
    """Refuse starts, goals and given motion that overlap."""
    agents = {agent.name: agent for agent in instance.problem.agents}
    for fault in given_collisions(instance.problem)[:1]:
        if fault.position and all(name in agents and not agents[name]._lead_in for name in fault.agents):
            starts = listed([agents[name].start for name in fault.agents])
            message = f"{listed(fault.agents)} overlap at their starts ({starts}){margins_in_force(instance)}"
            raise InfeasibleError(message, fault.agents)
        raise InfeasibleError(f"{fault.message}, before either can give way", fault.agents)
    for fault in resting_collisions(instance.problem)[:1]:
        a, b = sorted(fault.agents, key=lambda name: name not in agents or agents[name].goal is None)
        if fault.position is None:
            ends = [agents[name].goal or agents[name].start for name in (a, b)]
            mine, theirs = instance.problem.roadmap._labels_along(ends)[0]
            zone = next(zone for zone in mine.zones if zone in theirs.zones)
            raise InfeasibleError(f"{a} and {b} would both end in the zone {zone} ({listed(ends)})", (a, b))
        if b in agents and agents[b].goal is not None:
            message = f"{a} and {b} would overlap at their goals ({agents[a].goal} and {agents[b].goal})"
        else:
            message = f"the goal {agents[a].goal} of {a} lies under {b}, which stays there"
        raise InfeasibleError(message + margins_in_force(instance), (a, b))


def _first_lost_leg(instance: Instance, distances: Distances, number: int) -> str:
    """Word the first part of its trip that an agent cannot make, even with no other agent moving."""
    agent = instance.movers[number]
    places = [agent.start, *(stop.at for stop in agent.stops)]
    lost = bisect_left(range(len(agent.stops)), math.inf, key=partial(distances.until_stop, number))
    if lost < len(agent.stops):
        return f"reach its stop {places[lost + 1]} from {places[lost]}"
    if agent.goal is None:
        return f"drive on from the no-wait vertex {places[-1]}"
    return f"reach its goal {agent.goal} from {places[-1]}"


def check_reachable(instance: Instance, distances: Distances) -> None:
    """Refuse an agent that cannot reach its goal even with no other agent moving."""
    for number in np.flatnonzero(distances.alone() == math.inf)[:1].tolist():
        agent = instance.movers[number]
        cut_off = f"{agent.name} cannot {_first_lost_leg(instance, distances, number)}"

        def reaches(parked: Sequence[int], number: int = number) -> bool:
            graph = instance.with_clearance(instance.graph, np.array(parked, dtype=np.intp))
            return cost_alone(graph, instance.agents[number], distances.on(graph, number)) < math.inf

        if reaches([]):
            blocking = instance.parked.tolist()
            chunk = len(blocking)
            while chunk := chunk // 2:  # clear halves, then quarters, until each one that is left is needed
                for first in reversed(range(0, min(len(blocking), chunk * _MOST_PARKED), chunk)):
                    if not reaches(fewer := blocking[:first] + blocking[first + chunk :]):
                        blocking = fewer
            names = [instance.given_names[row] for row in blocking]
            verb = "is" if len(names) == 1 else "are"
            message = f"{cut_off}: {listed(names)} {verb} parked in the way{margins_in_force(instance)}"
            raise InfeasibleError(message, [agent.name, *names])
        wide = instance.graph._replace(clearance=np.full(len(instance.graph.clearance), math.inf))
        if cost_alone(wide, instance.agents[number], distances.on(wide, number)) < math.inf:
            narrow = narrow_edges(instance, [number])
            raise InfeasibleError(f"{cut_off}: every way there has an edge that is too narrow{narrow}", [agent.name])
        raise InfeasibleError(f"{cut_off}: no edges lead there", [agent.name])
