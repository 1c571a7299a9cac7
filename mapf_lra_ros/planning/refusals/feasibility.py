"""Refuse what provably has no plan, and name the smallest group that is to blame."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NoReturn

import numpy as np

from ...core.errors import InfeasibleError, listed
from ...core.validator import given_collisions, resting_collisions
from ...search.exact.exact_search import ExactSearch
from ...search.model.distances import Distances, cost_alone
from ...search.model.encounters import Encounters
from ...search.model.graph import ANYWHERE
from ...search.model.instance import STEP, Instance
from .corridors import out_of_order

LARGEST_GROUP = 5  # that the exact search is asked about
_MOST_GROUPS = 24  # of one size in one examination
_TABLE_MEGABYTES = 16
_MOST_PARKED = 64  # that are cleared of blame one by one


def _margins(instance: Instance) -> str:
    problem = instance.problem
    if not (problem.margin_m or problem.margin_s):
        return ""
    return f", with margins of {problem.margin_m:g} m and {problem.margin_s:g} s"


def _narrow_edges(instance: Instance, group: Sequence[int]) -> str:
    """Name the edges that the widest agent of a group does not fit along, nearest to its start first."""
    agent, roadmap = (
        max((instance.movers[number] for number in group), key=lambda a: a.radius),
        instance.problem.roadmap,
    )
    rows = roadmap._edge_rows
    rows = rows[(rows["max_radius"] > 0) & (rows["max_radius"] < agent.radius)]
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
        if all(name in agents and not agents[name]._lead_in for name in fault.agents):
            starts = listed([agents[name].start for name in fault.agents])
            message = f"{listed(fault.agents)} overlap at their starts ({starts}){_margins(instance)}"
            raise InfeasibleError(message, fault.agents)
        raise InfeasibleError(f"{fault.message}, before either can give way", fault.agents)
    for fault in resting_collisions(instance.problem)[:1]:
        a, b = sorted(fault.agents, key=lambda name: name not in agents or agents[name].goal is None)
        if b in agents and agents[b].goal is not None:
            message = f"{a} and {b} would overlap at their goals ({agents[a].goal} and {agents[b].goal})"
        else:
            message = f"the goal {agents[a].goal} of {a} lies under {b}, which stays there"
        raise InfeasibleError(message + _margins(instance), (a, b))


def check_reachable(instance: Instance, distances: Distances) -> None:
    """Refuse an agent that cannot reach its goal even with no other agent moving."""
    for number in np.flatnonzero(distances.alone() == math.inf)[:1].tolist():
        agent = instance.movers[number]
        cut_off = f"{agent.name} cannot reach its goal {agent.goal} from {agent.start}"

        def reaches(parked: Sequence[int], number: int = number) -> bool:
            graph = instance.past(instance.graph, np.array(parked, dtype=np.intp))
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
            message = f"{cut_off}: {listed(names)} {verb} parked in the way{_margins(instance)}"
            raise InfeasibleError(message, [agent.name, *names])
        wide = instance.graph._replace(clearance=np.full(len(instance.graph.clearance), math.inf))
        if cost_alone(wide, instance.agents[number], distances.on(wide, number)) < math.inf:
            narrow = _narrow_edges(instance, [number])
            raise InfeasibleError(f"{cut_off}: every way there has an edge that is too narrow{narrow}", [agent.name])
        raise InfeasibleError(f"{cut_off}: no edges lead there", [agent.name])


class GroupRefuter:
    """Looks for a small group with no plan, among agents that the engines are slow to place."""

    def __init__(self, instance: Instance, distances: Distances) -> None:
        self._instance, self._distances = instance, distances
        self._cleared: set[tuple[int, ...]] = set()
        self._unfinished: dict[tuple[int, ...], list[ExactSearch]] = {}

    def check_corridors(self) -> None:
        """Refuse agents that would have to change their order in a bare corridor or ring."""
        if group := self._instance.in_bulk(lambda: out_of_order(self._instance)):
            self.refuse(group)

    def examine(self, suspects: Sequence[int], work: float) -> None:
        """Search the groups among the suspects, smallest first, each size for about this much work."""
        for size in range(2, min(len(suspects), LARGEST_GROUP) + 1):
            # Groups of the earliest suspects come first.
            groups = (
                tuple(sorted((*others, last)))
                for i, last in enumerate(suspects)
                for others in itertools.combinations(suspects[:i], size - 1)
            )
            if not self._clear((group for group in groups if group not in self._cleared), work):
                return

    def _clear(self, groups: Iterable[tuple[int, ...]], work: float) -> bool:
        for group in itertools.islice(groups, _MOST_GROUPS):
            searches = self._unfinished.pop(group, None) or self._searches(group)
            before, over = sum(search.work for search in searches), False
            for share in (0.01, 0.49):  # a trap shows at once from one end, and only after a flood from the other
                for search in searches:
                    over = over or search.run(share * work)
                    if search.exhausted:
                        self.refuse(group)
            if not over:
                self._unfinished = {group: searches}
                return False
            self._cleared.add(group)
            work -= sum(search.work for search in searches) - before
        return True

    def _searches(self, group: tuple[int, ...]) -> list[ExactSearch]:
        ends = [(self._instance, self._distances)]
        agents = self._instance.agents[list(group)]
        if not agents["since"].any() and ANYWHERE not in agents["goal"]:
            ends.append(self._backwards)
        return [ExactSearch(instance, distances, group, "any") for instance, distances in ends]

    @cached_property
    def _backwards(self) -> tuple[Instance, Distances]:
        instance = self._instance.in_bulk(self._instance.backwards)
        return instance, Distances(instance, _TABLE_MEGABYTES)

    def refuse(self, group: Sequence[int]) -> NoReturn:
        """Raise the error for a group that is proved to have no plan."""
        instance = self._instance
        names = [instance.movers[agent].name for agent in sorted(group)]
        if len(names) == 1:
            message = f"{names[0]} cannot {'make way' if instance.movers[group[0]].makes_way else 'reach its goal'}"
        else:
            message = f"{listed(names)} can never pass each other to reach their goals"
        fixed = self._fixed_nearby(group)
        past = f", with {listed(fixed)} in the way" if fixed else ""
        raise InfeasibleError(message + past + _margins(instance) + _narrow_edges(instance, group), [*names, *fixed])

    def _fixed_nearby(self, group: Sequence[int]) -> list[str]:
        """Name the given disks that touch an edge which the group could otherwise reach."""
        instance = self._instance
        graph, names = instance.graph, {}
        for agent in group if len(instance.given) else ():
            reached = self._distances.earliest(agent)[graph.moves["source"]] < math.inf
            path = np.zeros(int(reached.sum()), STEP)
            path["move"] = np.flatnonzero(reached)
            rows = Encounters(instance, [agent], [path], instance.given).rows
            names.update(dict.fromkeys(instance.given_names[row] for row in np.unique(rows["step"]).tolist()))
        return [name for name in names if name not in {instance.movers[agent].name for agent in group}]
