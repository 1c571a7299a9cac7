"""Groups of agents that are solved with everyone else taken away, and what is known about each.

A group whose own best plan is cheaper than its share of the fleet's plan is held up by someone: an agent whose path
that plan would hit. The two together make the next group. A group's plan that hits no one improves the fleet's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.plan import Source
from ...search.exact.exact_search import ExactSearch
from ...search.model.distances import Distances
from ...search.model.encounters import GIVEN
from ...search.model.fixed_paths import FixedPaths
from ...search.model.instance import Instance, Path
from ...smt.formula import Formula
from .group_bounds import Group, GroupBounds

OVERHEAD = 4e5  # the work of setting up a group


@dataclass(eq=False)
class Subproblem:
    """`paths` is the group's best plan alone, at `cost`, if one beats its share of the fleet's plan."""

    group: Group
    paths: dict[int, Path] = field(default_factory=dict)
    cost: float = math.inf
    search: ExactSearch | None = None
    formula: Formula | None = None
    step: float = 0.5  # share of the gap that Z3's next refutation aims at
    spent: float = 0.0
    closed: bool = False  # no more work on it can pay


class Subproblems:
    """All groups so far, the bounds proved on them, and the fleet's plan that they are held against.

    `improved` names who has made that plan cheaper, and `proposals` collects groups' plans that hit someone.
    """

    def __init__(self, instance: Instance, distances: Distances) -> None:
        self.instance, self.distances = instance, distances
        self.bounds = GroupBounds(distances.alone(), instance.prices.is_makespan)
        self.fleet = frozenset(range(len(instance.agents)))
        self.known: dict[Group, Subproblem] = {}
        self.paths: list[Path] = []
        self.costs = np.zeros(0)
        self.version = 0
        self.improved: Source | None = None
        self.proposals: list[dict[int, Path]] = []
        self._fixed: FixedPaths | None = None

    def adopt(self, paths: Sequence[Path]) -> None:
        """Take a new plan of the fleet."""
        self.paths, self._fixed = list(paths), None
        self.costs = self.instance.costs(paths)
        self.version += 1

    def of(self, group: Group) -> Subproblem:
        if group not in self.known:
            self.known[group] = Subproblem(group)
        return self.known[group]

    def share(self, group: Group) -> float:
        """Return the group's cost in the fleet's plan."""
        return self.bounds.combine(self.costs, group)

    def saving(self, paths: Sequence[Path]) -> float:
        """Return the share of the plan's cost that these paths for the fleet would save."""
        cost = self.instance.total(self.costs)
        return 1 - self.instance.cost_of(paths) / cost if cost else 0.0

    def held_up(self, sub: Subproblem) -> float:
        """Return how much of the gap a larger group around this one could close."""
        floor = max(sub.cost, self.bounds.fleet_bound()) if self.instance.prices.is_makespan else sub.cost
        share = self.share(sub.group)
        return share - floor if share > floor * (1 + 1e-7) else 0.0

    def hit_by(self, paths: dict[int, Path]) -> list[int]:
        self.instance.stop.check()
        self._fixed = self._fixed or FixedPaths(self.instance, self.paths)
        return self._fixed.hit_by(paths)

    def in_the_way(self, sub: Subproblem) -> list[int]:
        """Return whom a held-up subproblem's own plan would hit. If that is no one, it becomes part of the fleet's."""
        found = self.hit_by(sub.paths)
        if not found:
            self.adopt([sub.paths.get(agent, path) for agent, path in enumerate(self.paths)])
            self.improved = "smt" if sub.formula else "search"
        return [agent for agent in found if agent != GIVEN]

    def keep(self, sub: Subproblem, paths: list[Path]) -> None:
        """Note a plan for the subproblem alone."""
        own = dict(zip(sorted(sub.group), paths))
        cost = self.instance.prices.total(np.array([self.instance.cost(agent, path) for agent, path in own.items()]))
        if cost < sub.cost:
            sub.paths, sub.cost = own, cost
            if self.held_up(sub):
                self.proposals.append(own)

    def search(self, sub: Subproblem, work: float, megabytes: float) -> float:
        """Go on with the exact search for the subproblem's optimum. Return the work done."""
        group, share = sorted(sub.group), self.share(sub.group)
        limit = share * (1 - 1e-8)
        search = sub.search or ExactSearch(self.instance, self.distances, group, "cheapest", limit, megabytes)
        before, sub.search = search.work, search
        over = search.run(work)
        self.bounds.record(sub.group, min(search.bound, share))
        if search.solved and (paths := search.paths()):
            self.keep(sub, paths)
        sub.closed = (over and sub.cost <= search.bound * (1 + 1e-7)) or share <= search.bound * (1 + 1e-7)
        spent = search.work - before + OVERHEAD
        sub.spent += spent
        if sub.closed:
            sub.search = None
        return spent
