"""A bound from all the fleet's conflicts at once, by Lazy CBS."""

from __future__ import annotations

from ...search.lazy_cbs.lazy_cbs import LazyCbs
from ...search.model.instance import Path
from .subproblems import Subproblems

_MOST_AGENTS = 64  # every decision looks at all paths, so on a larger fleet it makes too few
_MOST_TIMINGS = 400_000  # agents × moves, for each of which it holds a duration
_SET_UP_WORK, _MOVE_WORK, _TIMING_WORK = 1e6, 1000, 50  # measured
_ROOM = 1 + 1e-6  # above the plan's cost, so that rounding does not cut the plan itself off


class WholeFleet:
    """`bound` is the search's own. What it proves is also recorded for the groups, where it may add to theirs."""

    def __init__(self, subproblems: Subproblems) -> None:
        self._subproblems = subproblems
        self._search: LazyCbs | None = None
        agents, moves = len(subproblems.fleet), len(subproblems.instance.graph.moves)
        self._set_up_work = _SET_UP_WORK + (_MOVE_WORK + _TIMING_WORK * agents) * moves
        self.is_open = agents <= _MOST_AGENTS and agents * moves <= _MOST_TIMINGS
        self.bound = subproblems.bounds.fleet_bound()
        self._saved = 0.0  # work put by for the set-up

    def work(self, work: float, enough: float) -> tuple[float, list[Path] | None]:
        """Go on for about this much work. Return the work done, and the paths of a relaxed plan if one is found."""
        subproblems, done = self._subproblems, 0.0
        ceiling = subproblems.share(subproblems.fleet) * _ROOM
        if self._search is None or self._search.scale.is_coarse_for(ceiling):
            self._saved += work
            if self._saved < self._set_up_work:
                return 0.0, None
            self._search, done = LazyCbs.of(subproblems.instance, subproblems.distances, ceiling), self._set_up_work
        if (search := self._search) is None:
            self.is_open = False
            return done, None
        before = search.work
        relaxed = search.raise_bound(work, enough)
        self.is_open, self.bound = not search.finished, max(self.bound, search.bound)
        for group, bound in (*search.group_bounds(), (subproblems.fleet, search.bound)):
            subproblems.bounds.record(group, bound)
        if search.finished:
            self._search = None
        return done + search.work - before, relaxed
