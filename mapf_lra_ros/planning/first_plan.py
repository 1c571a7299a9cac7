"""The hybrid engine's first plan, from whichever of three methods finds one first.

Prioritised search is quickest and cheapest while agents have room. The configuration search takes over in crowds and
corridors. Neither is complete, so agents that keep pushing each other out are also planned together, alone on the
roadmap, by the exact search or Z3, and then pinned. Groups whose plans collide are joined, in the limit into the whole
fleet, so a problem that has a plan gets one in the end.
"""

from __future__ import annotations

import math
from collections.abc import Generator

from ..core.options import Options
from ..core.plan import Source
from ..search.exact.exact_search import ExactSearch
from ..search.heuristic.crowd_search import CrowdSearch
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.encounters import Encounters
from ..search.model.instance import Instance, Path
from ..smt.formula import Formula, Verdict
from .bounds.group_bounds import Group
from .contributions import Contributions
from .refusals.groups import LARGEST_GROUP, GroupRefuter
from .updates import Z3_UNIT, Update

_LARGEST_IN_TURN = 12  # agents
_FIRST_WORK, _MOST_WORK, _GROWTH = 4e6, 1e9, 1.5
_AGENTS_A_SHARE = 16  # the searches of the whole fleet get a round's work once more for so many agents
_FIRST_BUDGET = 2000  # work a move; about what the configuration search takes
_CROWD, _FILLED = 80, 0.08  # agents, and their share of the vertices, from which that search goes first
_CROWD_SHARE = 4  # times the work of prioritised search, for its first run
_Z3_ALONE = 3  # times its usual work, once it takes over that of the searches


class _StuckGroup:
    """The exact methods at work on one group. Each goes on where it stopped."""

    def __init__(
        self, instance: Instance, distances: Distances, refuter: GroupRefuter, group: Group, seed: int
    ) -> None:
        self._instance, self._distances, self._agents, self._seed = instance, distances, sorted(group), seed
        self._searches: list[ExactSearch] = []
        if len(group) <= _LARGEST_IN_TURN:
            self._searches.append(ExactSearch(instance, distances, self._agents, "in_turn"))
        if len(group) <= LARGEST_GROUP:
            self._shared = refuter.forward_search(self._agents)  # held even once it is over, for the refuter to read
            self._searches.append(self._shared)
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
        return self._formula.findplan(
            math.inf, int(work * (1 if self._searches else _Z3_ALONE) / Z3_UNIT), hopeful=True
        )


class FirstPlan:
    """Run `find` once. `source` then says whether Z3 had a part in the plan, and `crowd` is there if it was needed."""

    def __init__(
        self,
        instance: Instance,
        distances: Distances,
        search: PathSearch,
        options: Options,
        contributions: Contributions,
    ) -> None:
        self._instance, self._distances, self._searches, self._options = instance, distances, [search], options
        self._seed, self._refuter = options.seed, GroupRefuter(instance, distances)
        self._timing = contributions.timing
        self._open: dict[Group, _StuckGroup] = {}
        self._pinned: dict[Group, list[Path]] = {}
        self.crowd: CrowdSearch | None = None
        self.source: Source = "search"

    def find(self) -> Generator[Update, None, list[Path]]:
        """Return a path for every agent, or raise `InfeasibleError`."""
        instance, search, work = self._instance, self._searches[0], _FIRST_WORK
        count = len(instance.agents)
        shares = 1 + count / _AGENTS_A_SHARE
        with self._timing("prioritised search") as credit:
            if search.has_begun:  # routes from a hint are worth keeping, and the configuration search would not
                search.place(work * shares)
            elif count < max(_CROWD, _FILLED * len(instance.problem.roadmap.ids)):
                search.place_within_budget(math.inf, _FIRST_BUDGET)
            if search.is_complete:
                credit.first_plans += 1
                return list(search.placed().values())
        with self._timing("configuration search"):
            self.crowd = CrowdSearch.of(instance, self._distances, self._seed, self._options.table_memory_mb)
        while not (paths := self._by_crowd(work * shares)):
            if work == _FIRST_WORK:
                self._refuter.check_at_once()
            if paths := self._by_priorities(work * shares):
                break
            yield Update()
            work = min(_GROWTH * work, _MOST_WORK)
            groups = self._with_known(self._searches[-1].stuck())
            self._open = {group: stuck for group, stuck in self._open.items() if group in groups}
            with self._timing("stuck groups"):
                for group in groups:
                    self._solve(group, work / len(groups))
        return paths

    def _by_crowd(self, work: float) -> list[Path] | None:
        if self.crowd is None:
            return None
        with self._timing("configuration search") as credit:
            if paths := self.crowd.first_plan(work * (_CROWD_SHARE if self.crowd.runs == 1 else 1)):
                self.source, credit.first_plans = "search", 1
        return paths

    def _by_priorities(self, work: float) -> list[Path] | None:
        for search in self._searches[::-1]:
            is_pinned = search is not self._searches[0]
            with self._timing("stuck groups" if is_pinned else "prioritised search") as credit:
                if search.place(work):
                    self.source, credit.first_plans = self.source if is_pinned else "search", 1
                    return list(search.placed().values())
        return None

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
            self._open[group] = _StuckGroup(self._instance, self._distances, self._refuter, group, self._seed)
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
