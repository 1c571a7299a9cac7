"""Lowers the cost of a plan.

A crowd's plan is first made again from scratch, by prioritised search if that gets through and else by the guided
configuration search. Then comes neighbourhood search, and where that stalls retiming and the crowd's search again.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..core.options import Options
from ..search.heuristic.crowd_search import CrowdSearch
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.encounters import Encounters
from ..search.model.instance import Instance, Path
from .contributions import Contributions
from .crowd_improver import CrowdImprover

_MOST_RETIMED = 3000  # moves; retiming compares every pair of them
_HEAT = 1.5  # the temperature at the start of a cooling, as a share of the mean delay
_PATIENCE, _LITTLE = 1e6, 0.03  # cold search has stalled if this much work an agent removes less of the delay
_SAME_COST = 1e-7  # share of the cost that is no gain
_PLACING_BUDGET = 8000  # work a move, beyond which prioritised search will not get through
_ROOMY = 1.15  # cost over that of the shortest paths, below which the configuration search cannot compete
_LITTLE_BY_SEARCH = 0.01  # share of the cost


class Improver:
    """Call `adopt` with the first plan and with any better one from elsewhere, and `work` to go on."""

    def __init__(
        self,
        instance: Instance,
        distances: Distances,
        search: PathSearch,
        crowd: CrowdSearch | None,
        options: Options,
        contributions: Contributions,
    ) -> None:
        self._instance, self._search = instance, search
        self._alone = distances.alone()
        self._timing = contributions.timing
        self._paths: list[Path] = []
        self._costs = np.zeros(0)
        self._stalled, self._retimed, self._is_stale = False, False, False
        self._cooling, self._cooled, self._checked = 0.0, 0.0, (0.0, np.inf)
        self._placing = search.has_begun and not search.is_complete
        self._crowd = CrowdImprover(instance, distances, crowd, options.seed) if crowd else None
        self._crowd_work, self._since_crowd = 0.0, (0.0, np.inf)

    def adopt(self, paths: Sequence[Path], *, restart: bool = False) -> None:
        """Take a new best plan. Neighbourhood search must `restart` from one that it did not make."""
        self._paths, self._stalled, self._retimed = list(paths), False, False
        self._costs = self._instance.costs(paths)
        self._is_stale |= restart

    def work(self, work: float, enough: float, proposals: Sequence[Mapping[int, Path]]) -> list[Path] | None:
        """Go on for about this much work, or until the cost is `enough`. Return a better plan if one turns up."""
        if self._placing:
            return self._try("prioritised search", lambda: self._place_on(work))
        if self._is_crowds_turn():
            return self._try("configuration search", lambda: self._by_crowd(work))
        self._since_crowd = self._since_crowd[0] + work, self._since_crowd[1]
        if self._stalled and not self._retimed:
            self._retimed = True
            if found := self._try("retiming", self._retime):
                return found
        with self._timing("neighbourhood search") as credit:
            if self._is_stale:
                self._search.restart(self._paths)
                self._is_stale = False
            if paths := self._search.improve(work, self._temperature(work), enough, proposals):
                credit.cost += self._instance.total(self._costs) - self._instance.cost_of(paths)
                self.adopt(paths)
                return paths
        self._stalled = True
        return None

    def _try(self, method: str, find: Callable[[], list[Path] | None]) -> list[Path] | None:
        """Adopt the plan that a method other than neighbourhood search finds, if it is cheaper."""
        with self._timing(method) as credit:
            cost = self._instance.total(self._costs)
            if not (paths := find()) or (gain := cost - self._instance.cost_of(paths)) <= _SAME_COST * cost:
                return None
            credit.cost += gain
            self.adopt(paths, restart=True)
            return paths

    def _is_crowds_turn(self) -> bool:
        """The crowd's search goes on while it is promising, and again when as much other work has gained little."""
        cost, (work, then) = self._instance.total(self._costs), self._since_crowd
        if self._crowd is None or cost < _ROOMY * self._instance.total(self._alone):
            return False
        if work > self._crowd_work:
            if cost > (1 - _LITTLE_BY_SEARCH) * then:
                self._crowd.renew()
            self._since_crowd = 0.0, cost
        return self._crowd.is_promising

    def _place_on(self, work: float) -> list[Path] | None:
        complete = self._search.place_within_budget(work, _PLACING_BUDGET)
        self._placing = not (complete or self._search.is_over_budget)
        return list(self._search.placed().values()) if complete else None

    def _by_crowd(self, work: float) -> list[Path] | None:
        assert self._crowd
        paths = self._crowd.work(work, self._paths)
        cost = min(self._instance.cost_of(paths) if paths else np.inf, self._instance.total(self._costs))
        self._crowd_work, self._since_crowd = self._crowd_work + work, (0.0, cost)
        return paths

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
        return encounters.earliest(encounters.order())
