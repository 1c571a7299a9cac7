"""Proved bounds on groups of agents, and the best bound on the fleet that follows from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.sparse import csc_array

Group = frozenset[int]


class GroupBounds:
    """A bound on a group holds for its share of the fleet's best plan. It may be more than the group pays alone."""

    def __init__(self, alone: NDArray[np.float64], makespan: bool) -> None:
        self._alone, self._makespan = alone, makespan
        self._fleet = frozenset(range(len(alone)))
        self._excess: dict[Group, float] = {}  # of a recorded bound over the group's shortest paths
        self._derived: dict[Group, float] = {}
        self._charged = alone.copy()  # each agent's part of the fleet's bound, when that was last worked out

    def combine(self, costs: NDArray[np.float64], group: Iterable[int]) -> float:
        """Return a group's cost, given the cost of each agent of the fleet."""
        own = costs[sorted(group)]
        return float(own.max() if self._makespan else own.sum())

    def record(self, group: Group, bound: float) -> None:
        excess = bound - self.combine(self._alone, group)
        if excess > self._excess.get(group, 0.0) + 1e-9 * bound:
            self._excess[group] = excess
            self._derived = {whole: known for whole, known in self._derived.items() if not group <= whole}

    def parts(self, group: Group) -> Iterator[tuple[Group, float]]:
        """Yield the recorded bounds within a group."""
        for part, excess in self._excess.items():
            if part <= group:
                yield part, self.combine(self._alone, part) + excess

    def accounted(self, group: Group) -> float:
        """Return about how high a group's bound must be before it adds to the fleet's."""
        return self.fleet_bound() if self._makespan else self.combine(self._charged, group)

    def fleet_bound(self) -> float:
        return self.bound(self._fleet)

    def bound(self, group: Group) -> float:
        """Return the best bound on a group that follows from those recorded."""
        if group not in self._derived:
            alone = self.combine(self._alone, group)
            if self._makespan:
                self._derived[group] = max([alone, *(bound for _, bound in self.parts(group))])
            else:
                self._derived[group] = alone + self._best_partition(group)
        return self._derived[group]

    def _best_partition(self, group: Group) -> float:
        """Return the most excess that a fractional partition of the group proves.

        Each part's excess counts with a weight, and the weights on one agent add up to one at most. Disjoint parts are
        the special case of whole weights.
        """
        parts = [part for part in self._excess if part <= group]
        excess = np.array([self._excess[part] for part in parts])
        if len(parts) < 2 and (group != self._fleet or not parts):
            return float(excess.sum())
        members, starts = [agent for part in parts for agent in sorted(part)], np.cumsum([0, *map(len, parts)])
        uses = csc_array((np.ones(len(members)), members, starts), shape=(len(self._alone), len(parts)))
        solved = linprog(-excess / excess.max(), A_ub=uses, b_ub=np.ones(len(self._alone)), options={"presolve": False})
        if solved.x is None:
            return float(excess.max())
        if group == self._fleet:
            self._charged = self._alone - solved.ineqlin.marginals * excess.max()
        weights = np.maximum(solved.x, 0.0)
        proved = float(excess @ weights / max((uses @ weights).max(), 1.0))  # undoes the solver's tolerance
        return max(proved, float(excess.max()))
