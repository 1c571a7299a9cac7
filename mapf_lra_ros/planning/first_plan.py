"""The hybrid engine's first plan: prioritised search, and exact methods for the agents that it cannot place.

Agents that keep pushing each other out are planned together, alone on the roadmap, and then pinned. Groups whose
plans collide are joined, in the limit into the whole fleet, so a problem that has a plan gets one in the end.
"""

from __future__ import annotations

import math
from collections.abc import Generator

from ..core.plan import Source
from ..search.exact.exact_search import ExactSearch
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.encounters import Encounters
from ..search.model.instance import Instance, Path
from ..smt.formula import Formula, Verdict
from .bounds.group_bounds import Group
from .refusals.feasibility import LARGEST_GROUP, GroupRefuter
from .updates import Z3_UNIT, Update

_LARGEST_IN_TURN = 12
_FIRST_WORK, _MOST_WORK = 4e6, 1e9
_LARGE = 2e6  # agents × states from which a hasty search pays


class _StuckGroup:
    """The exact methods at work on one group. Each goes on where it stopped."""

    def __init__(self, instance: Instance, distances: Distances, group: Group, seed: int) -> None:
        self._instance, self._distances, self._agents, self._seed = instance, distances, sorted(group), seed
        self._searches: list[ExactSearch] = []
        if len(group) <= _LARGEST_IN_TURN:
            self._searches.append(ExactSearch(instance, distances, self._agents, "in_turn"))
        if len(group) <= LARGEST_GROUP:
            self._searches.append(ExactSearch(instance, distances, self._agents, "any"))
        self._routes: list[list[Path]] = []
        self._formula: Formula | None = None

    def by_search(self, work: float) -> list[Path] | None:
        for search in list(self._searches):
            if search.run(work / len(self._searches)):
                self._searches.remove(search)
                if search.solved:
                    self._routes.append(search.routes())
                    if paths := search.paths():
                        return paths
        return None

    def by_z3(self, work: float) -> list[Path] | Verdict:
        self._formula = self._formula or Formula(self._instance, self._distances, self._agents, self._seed)
        while self._routes:
            self._formula.include(self._routes.pop())
        return self._formula.findplan(math.inf, int(work * (1 if self._searches else 3) / Z3_UNIT), hopeful=True)


class FirstPlan:
    """Run `find` once. `source` then says whether Z3 had a part in the plan."""

    def __init__(self, instance: Instance, distances: Distances, search: PathSearch, seed: int) -> None:
        self._instance, self._distances, self._searches, self._seed = instance, distances, [search], seed
        self._refuter = GroupRefuter(instance, distances)
        self._open: dict[Group, _StuckGroup] = {}
        self._pinned: dict[Group, list[Path]] = {}
        self.source: Source = "search"

    def find(self) -> Generator[Update, None, list[Path]]:
        """Return a path for every agent, or raise `InfeasibleError`."""
        count, work = len(self._instance.agents), _FIRST_WORK
        haste = 1.2 if count * len(self._instance.graph.states) > _LARGE else 1.0
        while True:
            for search in self._searches[::-1]:
                if search.place(work * (1 + count / 16), haste):
                    paths = list(search.placed().values())
                    if search is self._searches[0]:
                        self.source = "search"
                    else:
                        self._searches[0].restart(paths)
                    return paths
            if work == _FIRST_WORK:
                self._refuter.check_corridors()
            yield Update()
            work = min(1.5 * work, _MOST_WORK)
            groups = self._with_known(self._searches[-1].stuck())
            self._open = {group: stuck for group, stuck in self._open.items() if group in groups}
            for group in groups:
                self._solve(group, work / len(groups))

    def _pin(self, group: Group, paths: list[Path]) -> None:
        """Pin paths in a second search. In an open crowd pins only get in the way, so the first goes on without."""
        self._pinned = {other: kept for other, kept in self._pinned.items() if not other & group} | {group: paths}
        if len(self._searches) == 1:
            self._searches.append(PathSearch(self._instance, self._distances, self._seed + 1))
            self._searches[1].impose(self._searches[0].placed(), pin=False)
        self._searches[1].impose(dict(zip(sorted(group), paths)), pin=True)

    def _with_known(self, stuck: list[set[int]]) -> list[Group]:
        """Return the stuck groups, joined with each other and with the earlier ones where they share an agent."""
        groups: list[Group] = []
        for agents in stuck:
            group = frozenset(agents)
            for known in [*self._open, *self._pinned, *groups]:
                group |= known if known & group else group
            groups = [other for other in groups if not other & group] + [group]
        return groups

    def _solve(self, group: Group, work: float) -> None:
        while paths := self._paths_for(group, work):
            del self._open[group]
            clashing = [other for other in self._pinned if not other & group and self._clash(group, paths, other)]
            if not clashing:
                self._pin(group, paths)
                return
            group = group.union(*clashing)

    def _paths_for(self, group: Group, work: float) -> list[Path] | None:
        if group not in self._open:
            self._open[group] = _StuckGroup(self._instance, self._distances, group, self._seed)
        if paths := self._open[group].by_search(work):
            return paths
        self._refuter.examine(sorted(group), work)
        found = self._open[group].by_z3(work)
        if found is Verdict.REFUTED:
            self._refuter.refuse(sorted(group))
        if isinstance(found, Verdict):
            return None
        self.source = "smt"
        return found

    def _clash(self, group: Group, paths: list[Path], other: Group) -> bool:
        agents, instance = [*sorted(group), *sorted(other)], self._instance
        return bool(len(Encounters(instance, agents, paths + self._pinned[other], instance.given[:0]).colliding()))
