"""Bounds from disjoint subproblems that merge as they are settled, in the limit into the whole fleet.

Z3 raises a subproblem's bound as in the paper's bisection: a cost limit that it refutes is a proof.
"""

from __future__ import annotations

import math

from ...core.plan import Source
from ...smt.formula import Formula, Verdict
from ..contributions import Contributions
from ..updates import Z3_UNIT
from .group_bounds import Group
from .subproblems import OVERHEAD, Subproblem, Subproblems

EXACT_SEARCH, Z3_ON_GROUPS = "exact search", "Z3 on groups alone"  # as their contributions are named
_LARGEST_SEARCHED = 4  # up to here the exact search is many times faster than Z3, so it goes first
_MOST_AT_ONCE = 6  # subproblems that hold a search or a formula
_MEGABYTES = 600  # for all their searches
_MOST_MOVES = 60_000  # in one formula


class Partition:
    """`source` names who last raised a bound here, and `in_vain` is Z3's work since it last did."""

    def __init__(self, subproblems: Subproblems, delta: float, seed: int, contributions: Contributions) -> None:
        self._timing = contributions.timing
        self._subproblems, self._delta, self._seed = subproblems, delta, seed
        self._parts = [subproblems.of(frozenset([agent])) for agent in sorted(subproblems.fleet)]
        self.source: Source = "search"
        self.in_vain = 0.0

    def searched(self) -> set[Group]:
        """Return the groups on which the exact search runs here."""
        return {sub.group for sub in self._parts if len(sub.group) <= _LARGEST_SEARCHED}

    def work(self, work: float) -> float:
        """Work on the open subproblem that has had least, or merge two that have had less. Return the work done."""
        subproblems, done = self._subproblems, 0.0
        while done < work and not subproblems.improved:
            unsettled = self._neediest()
            patience = unsettled.spent if unsettled else math.inf
            if patience and self._merge(patience):
                done += OVERHEAD * (1 + len(self._parts) / 100)
            elif unsettled is None:
                break
            else:
                done += self._narrow(unsettled, work - done)
                if subproblems.held_up(unsettled):
                    subproblems.in_the_way(unsettled)
        return done

    def _neediest(self) -> Subproblem | None:
        """Return the open subproblem that has had least work, and free the memory of those that are settled."""
        begun = []
        for sub in self._parts:
            if (sub.search or sub.formula) and self._is_open(sub):
                begun.append(sub)
            else:
                sub.search = sub.formula = None
        candidates = begun if len(begun) >= _MOST_AT_ONCE else self._parts
        return next(filter(self._is_open, sorted(candidates, key=lambda sub: sub.spent)), None)

    def _open_gap(self, sub: Subproblem) -> tuple[float, float]:
        """Return the bounds between which work on a subproblem can still pay; equal if it cannot."""
        subproblems = self._subproblems
        if sub.closed:
            return 0.0, 0.0
        high = min(sub.cost, subproblems.share(sub.group))
        low = subproblems.bounds.bound(subproblems.fleet if subproblems.instance.prices.is_makespan else sub.group)
        tolerance = max(self._delta / 4 * (sub.group != subproblems.fleet), 5e-8) * high
        return (low, high) if high - low > tolerance else (high, high)

    def _is_open(self, sub: Subproblem) -> bool:
        low, high = self._open_gap(sub)
        return low < high

    def _merge(self, patience: float) -> bool:
        """Join a settled subproblem and its blocker into the smallest group, if their work is within `patience`."""
        subproblems = self._subproblems
        owner = {agent: sub for sub in self._parts for agent in sub.group}
        best: tuple[tuple[int, float], Group] | None = None
        for sub in sorted(self._parts, key=lambda sub: (len(sub.group), -subproblems.held_up(sub))):
            if subproblems.improved or (best and best[0][0] <= len(sub.group) + 1):
                break
            if (gap := subproblems.held_up(sub)) and not self._is_open(sub):
                for other in map(owner.__getitem__, subproblems.in_the_way(sub)):
                    rank = len(sub.group) + len(other.group), -gap - subproblems.held_up(other)
                    if sub.spent + other.spent <= patience and (best is None or rank < best[0]):
                        best = rank, sub.group | other.group
        if best is None and patience == math.inf and len(self._parts) > 1 and not subproblems.improved:
            best = (0, 0.0), subproblems.fleet  # tolerances have added up, so only the whole fleet can do better
        if best:
            for sub in self._parts:
                if sub.group & best[1]:
                    sub.search = sub.formula = None
            self._parts = [sub for sub in self._parts if not sub.group & best[1]] + [subproblems.of(best[1])]
        return best is not None

    def _narrow(self, sub: Subproblem, work: float) -> float:
        """Bring a subproblem's bounds closer together: by exact search while that can go on, else by Z3."""
        if len(sub.group) <= _LARGEST_SEARCHED and not (sub.formula or (sub.search and sub.search.run(0))):
            self.source = "search"
            with self._timing(EXACT_SEARCH):
                return self._subproblems.search(sub, work, _MEGABYTES / min(len(self._parts), _MOST_AT_ONCE))
        with self._timing(Z3_ON_GROUPS):
            return self._narrow_by_z3(sub, work)

    def _narrow_by_z3(self, sub: Subproblem, work: float) -> float:
        subproblems, instance, group = self._subproblems, self._subproblems.instance, sorted(sub.group)
        if sub.formula is None:
            sub.formula = Formula(instance, subproblems.distances, group, self._seed)
            if sub.search and sub.search.solved:
                sub.formula.include(sub.search.routes())
            sub.search = None
        formula, before, (low, high) = sub.formula, sub.formula.work, self._open_gap(sub)
        for part, bound in subproblems.bounds.parts(sub.group):
            formula.know(sorted(part), bound)
        wanted = instance.total(subproblems.costs) / (1 + self._delta) * (1 + 1e-9) - instance.fixed_sum
        enough, limit = low + wanted - subproblems.bounds.fleet_bound(), low + sub.step * (high - low)
        limit = min(limit, enough) if enough > low else limit
        found = formula.findplan(limit, int(work / Z3_UNIT) + 1, hopeful=False)
        if found is Verdict.REFUTED:
            subproblems.bounds.record(sub.group, limit)
            sub.step, self.source = min(1.5 * sub.step, 0.9), "smt"
        elif found is Verdict.UNDECIDED:
            sub.step, sub.closed = max(0.8 * sub.step, 0.05), formula.size > _MOST_MOVES
        else:
            subproblems.keep(sub, found)
            sub.closed = sub.cost >= high
        spent = (formula.work - before) * Z3_UNIT + OVERHEAD
        sub.spent += spent
        self.in_vain = 0.0 if found is Verdict.REFUTED else self.in_vain + spent
        return spent
