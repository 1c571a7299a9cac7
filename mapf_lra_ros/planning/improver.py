"""Lowers the cost of a plan: by neighbourhood search, and where that stalls by retiming and by Z3."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.plan import Source
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.encounters import GIVEN, Encounters
from ..search.model.fixed_paths import FixedPaths
from ..search.model.instance import Instance, Path
from ..smt.formula import Formula, Verdict
from .updates import Z3_UNIT

_MOST_RETIMED = 3000  # moves; retiming compares every pair of them
_STALL = 3e8  # work with no gain, after which Z3 gets a turn
_Z3_WORK = 6e7
_LARGEST_GROUP = 6
_HEAT = 1.5  # the temperature at the start of a cooling, as a share of the mean delay
_PATIENCE, _LITTLE = 1e6, 0.03  # cold search has stalled if this much work an agent removes less of the delay


class Improver:
    """Call `adopt` with the first plan and with any better one from elsewhere, and `work` to go on."""

    def __init__(self, instance: Instance, distances: Distances, search: PathSearch, seed: int) -> None:
        self._instance, self._distances, self._search, self._seed = instance, distances, search, seed
        self._rng = np.random.default_rng(seed % 2**64)
        self._alone = distances.alone()
        self._paths: list[Path] = []
        self._costs = np.zeros(0)
        self._stalled, self._retimed = 0.0, False
        self._cooling, self._cooled, self._checked = 0.0, 0.0, (0.0, np.inf)

    def adopt(self, paths: Sequence[Path], *, restart: bool = False) -> None:
        self._paths, self._stalled, self._retimed = list(paths), 0.0, False
        self._costs = self._instance.costs(paths)
        if restart:
            self._search.restart(paths)

    def _is_better(self, paths: Sequence[Path]) -> bool:
        return self._instance.cost_of(paths) < self._instance.total(self._costs) * (1 - 1e-7)

    def work(
        self, work: float, enough: float, proposals: Sequence[Mapping[int, Path]]
    ) -> tuple[list[Path], Source] | None:
        """Go on for about this much work, or until the cost is `enough`. Return a better plan if one turns up."""
        if self._stalled and not self._retimed:
            self._retimed = True
            if paths := self._retime():
                self.adopt(paths, restart=True)
                return paths, "search"
        if self._stalled > _STALL:
            self._stalled = 1.0
            if paths := self._by_z3():
                self.adopt(paths, restart=True)
                return paths, "smt"
            work -= _Z3_WORK
        if paths := self._search.improve(work, self._temperature(work), enough, proposals):
            self.adopt(paths)
            return paths, "search"
        self._stalled += work
        return None

    def _temperature(self, work: float) -> float:
        """Stay cold while that pays. Then cool again and again, each time more slowly, as the time left is unknown."""
        delay = float((self._costs - self._alone).mean())
        self._cooled += work
        if not self._cooling and self._cooled > self._checked[0] + _PATIENCE * len(self._alone):
            if delay > (1 - _LITTLE) * self._checked[1]:
                self._cooling = self._cooled
            self._checked = self._cooled, delay
        if not self._cooling or self._instance.prices.is_makespan:
            return 0.0
        if self._cooled >= self._cooling + work:
            self._cooling, self._cooled = 2 * self._cooling, work
        return _HEAT * delay * max(1 - self._cooled / self._cooling, 0.0)

    def _retime(self) -> list[Path] | None:
        """Keep the routes and the order at each place, and cut every wait to the least."""
        if sum(map(len, self._paths)) > _MOST_RETIMED:
            return None
        encounters = Encounters(self._instance, range(len(self._paths)), self._paths, self._instance.given)
        paths = encounters.earliest(encounters.order())
        return paths if paths and self._is_better(paths) else None

    def _draw_group(self, fixed: FixedPaths) -> list[int]:
        """Draw a delayed agent, those in the way of its shortest path, those in their way, and so on."""
        delays = np.maximum(self._costs - self._alone, 1e-12)
        drawn = self._rng.choice(len(delays), p=delays / delays.sum())
        group = [int(self._costs.argmax() if self._instance.prices.is_makespan else drawn)]
        size = self._rng.integers(2, _LARGEST_GROUP + 1)
        for agent in group:
            others = fixed.hit_by({agent: self._distances.shortest_path(agent)})
            group += [other for other in self._rng.permutation(others).tolist() if other not in (GIVEN, *group)]
            del group[size:]
        return sorted(group)

    def _by_z3(self) -> list[Path] | None:
        """Let Z3 choose a group's order and waits on its present routes, then its routes too, among the others."""
        instance, fixed = self._instance, FixedPaths(self._instance, self._paths)
        group = self._draw_group(fixed)
        formula = Formula(instance, self._distances, group, self._seed, fixed.without(group))
        formula.include([self._paths[agent] for agent in group])
        cost = instance.prices.total(self._costs[group])
        limit = cost - max(1e-3 * (cost - instance.prices.total(self._alone[group])), 1e-6 * cost)
        for widen in (False, True):
            found = formula.findplan(limit, int(_Z3_WORK / 2 / Z3_UNIT), hopeful=True, widen=widen)
            if not isinstance(found, Verdict):
                replanned = dict(zip(group, found))
                paths = [replanned.get(agent, path) for agent, path in enumerate(self._paths)]
                return paths if self._is_better(paths) else None
        return None
