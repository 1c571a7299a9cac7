"""Look for a small group of agents that has no plan, even with all others taken away."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NoReturn
from weakref import WeakValueDictionary

import numpy as np

from ...core.errors import InfeasibleError, listed
from ...search.exact.exact_search import ExactSearch
from ...search.heuristic.path_search import PathSearch
from ...search.model.distances import Distances
from ...search.model.encounters import Encounters
from ...search.model.graph import ANYWHERE
from ...search.model.instance import STEP, Instance
from .corridors import out_of_order
from .feasibility import margins_in_force, narrow_edges

LARGEST_GROUP = 5  # that the exact search is asked about
_MOST_GROUPS = 24  # of one size in one examination
_MOST_LATE = 64  # disks that come to rest after the start, and are taken into account
_TABLE_MEGABYTES = 16
_SHARES = 0.01, 0.49  # of the work, for each end in turn: a trap shows at once from one, and slowly from the other


class GroupRefuter:
    """Looks for a small group with no plan, among agents that the engines are slow to place."""

    def __init__(self, instance: Instance, distances: Distances) -> None:
        self._instance, self._distances = instance, distances
        self._cleared: set[tuple[int, ...]] = set()
        self._unfinished: dict[tuple[int, ...], list[ExactSearch]] = {}
        self._forward: WeakValueDictionary[tuple[int, ...], ExactSearch] = WeakValueDictionary()

    def forward_search(self, group: Sequence[int]) -> ExactSearch:
        """Return the search for any plan of a sorted group. Whoever wants that plan shares it with `examine`."""
        search = self._forward.get(tuple(group)) or ExactSearch(*self._forwards, group, "any")
        return self._forward.setdefault(tuple(group), search)

    def check_at_once(self) -> None:
        """Refuse an agent that cannot get past the given motion, and agents that cannot change their order."""
        instance = self._instance
        if not instance.is_static:
            search = PathSearch(instance, self._distances, 0)
            for agent in filter(search.has_no_path, range(len(instance.agents))):
                self.refuse([agent])
        narrowed = self._forwards[0]
        if group := instance.in_bulk(lambda: out_of_order(narrowed)):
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
            for share in _SHARES:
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
        agents, searches = self._instance.agents[list(group)], [self.forward_search(group)]
        if not agents["since"].any() and ANYWHERE not in agents["goal"]:
            searches.append(ExactSearch(*self._backwards, group, "any"))
        return searches

    @cached_property
    def _forwards(self) -> tuple[Instance, Distances]:
        """The problem less the arcs that a disk comes to rest on for good before any agent can get there."""
        instance, given = self._instance, self._instance.given
        late = np.flatnonzero((given["begin"] > 0) & (given["end"] == math.inf))[:_MOST_LATE]
        if not len(late):
            return instance, self._distances
        graph, roadmap = instance.graph, instance.problem.roadmap
        soonest, clearance = np.full(len(roadmap.ids), math.inf), graph.clearance
        for agent in range(len(instance.agents)):
            np.minimum.at(soonest, graph.states["vertex"], self._distances.earliest(agent))
        for row in late:
            too_late = soonest[roadmap._arcs["start"]] >= given["begin"][row]
            clearance = np.minimum(
                clearance, np.where(too_late, instance.with_clearance(graph, row[None]).clearance, math.inf)
            )
        narrowed = copy.copy(instance)
        narrowed.graph = graph._replace(clearance=clearance)
        return narrowed, Distances(narrowed, _TABLE_MEGABYTES)

    @cached_property
    def _backwards(self) -> tuple[Instance, Distances]:
        instance = self._instance.in_bulk(self._forwards[0].backwards)
        return instance, Distances(instance, _TABLE_MEGABYTES)

    def refuse(self, group: Sequence[int]) -> NoReturn:
        """Raise the error for a group that is proved to have no plan."""
        instance = self._instance
        names = [instance.movers[agent].name for agent in sorted(group)]
        if len(names) == 1:
            agent = instance.movers[group[0]]
            task = "make its stops" if agent.stops else "make way" if agent.goal is None else "reach its goal"
            message = f"{names[0]} cannot {task}"
        else:
            message = f"{listed(names)} can never pass each other to reach their goals"
            message += ", one at a time in each zone" if instance.problem.roadmap._zones else ""
        fixed = self._fixed_nearby(group)
        past = f", with {listed(fixed)} in the way" if fixed else ""
        raise InfeasibleError(
            message + past + margins_in_force(instance) + narrow_edges(instance, group), [*names, *fixed]
        )

    def _fixed_nearby(self, group: Sequence[int]) -> list[str]:
        """Name the given disks that touch an edge which the group could otherwise reach."""
        instance = self._instance
        graph, names = instance.graph, {}
        for agent in group if len(instance.given) else ():
            reached = self._distances.earliest(agent)[graph.moves["source"]] < math.inf
            path = np.zeros(int(reached.sum()), STEP)
            path["move"] = np.flatnonzero(reached)
            rows = Encounters(instance, [agent], [path], instance.given).rows
            names.update(dict.fromkeys(instance.given_names[row] for row in np.unique(rows["other"]).tolist()))
        return [name for name in names if name not in {instance.movers[agent].name for agent in group}]
