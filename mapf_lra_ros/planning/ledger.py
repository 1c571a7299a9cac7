"""Proved bounds on groups of agents, and the best bound on the fleet that follows from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.sparse import csc_array

Group = frozenset[int]


class Ledger:
    """A bound on a group holds for its share of every plan, since the other agents can only be in its way."""

    def __init__(self, alone: NDArray[np.float64], makespan: bool) -> None:
        self._alone, self._makespan = alone, makespan
        self._bounds: dict[Group, float] = {}
        self._fleet: float | None = None

    def combine(self, costs: NDArray[np.float64], group: Iterable[int]) -> float:
        """Return a group's cost, given the cost of each agent of the fleet."""
        own = costs[sorted(group)]
        return float(own.max() if self._makespan else own.sum())

    def record(self, group: Group, bound: float) -> None:
        if bound > self._bounds.get(group, self.combine(self._alone, group)) * (1 + 1e-9):
            self._bounds[group], self._fleet = bound, None

    def parts(self, group: Group) -> Iterator[tuple[Group, float]]:
        """Yield the recorded bounds within a group."""
        return ((part, bound) for part, bound in self._bounds.items() if part <= group)

    def fleet_bound(self) -> float:
        if self._fleet is None:
            self._fleet = self.bound(frozenset(range(len(self._alone))))
        return self._fleet

    def bound(self, group: Group) -> float:
        """Return the best bound on a group that follows from those recorded.

        For a sum, that is a fractional partition: each part's excess over its shortest paths counts with a weight, and
        the weights on one agent add up to one at most. Disjoint parts are the special case of whole weights.
        """
        alone, parts = self.combine(self._alone, group), dict(self.parts(group))
        if self._makespan:
            return max([alone, *parts.values()])
        excess = np.array([bound - self.combine(self._alone, part) for part, bound in parts.items()])
        members = [agent for part in parts for agent in part]
        if len(set(members)) == len(members):
            return alone + float(excess.sum())
        starts = np.cumsum([0, *map(len, parts)])
        uses = csc_array((np.ones(len(members)), members, starts), shape=(len(self._alone), len(parts)))
        weights = linprog(-excess / excess.max(), A_ub=uses, b_ub=np.ones(len(self._alone))).x
        if weights is None:
            return alone + float(excess.max())
        weights = np.maximum(weights, 0.0)
        return alone + float(excess @ weights / max((uses @ weights).max(), 1.0))  # undoes the solver's tolerance
