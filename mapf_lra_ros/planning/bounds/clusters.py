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
class Cluster:
    """`paths` is the group's best plan alone, at `cost`, if one beats its share of the fleet's plan."""

    group: Group
    paths: dict[int, Path] = field(default_factory=dict)
    cost: float = math.inf
    search: ExactSearch | None = None
    formula: Formula | None = None
    step: float = 0.5  # share of the gap that Z3's next refutation aims at
    spent: float = 0.0
    closed: bool = False  # no more work on it can pay


class Clusters:
    """All groups so far, the bounds proved on them, and the fleet's plan that they are held against.

    `improved` names who has made that plan cheaper, and `proposals` collects groups' plans that hit someone.
    """

    def __init__(self, instance: Instance, distances: Distances) -> None:
        self.instance, self.distances = instance, distances
        self.bounds = GroupBounds(distances.alone(), instance.prices.is_makespan)
        self.fleet = frozenset(range(len(instance.agents)))
        self.known: dict[Group, Cluster] = {}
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

    def of(self, group: Group) -> Cluster:
        if group not in self.known:
            self.known[group] = Cluster(group)
        return self.known[group]

    def share(self, group: Group) -> float:
        """Return the group's cost in the fleet's plan."""
        return self.bounds.combine(self.costs, group)

    def held_up(self, cluster: Cluster) -> float:
        """Return how much of the gap a larger group around this one could close."""
        floor = max(cluster.cost, self.bounds.fleet_bound()) if self.instance.prices.is_makespan else cluster.cost
        share = self.share(cluster.group)
        return share - floor if share > floor * (1 + 1e-7) else 0.0

    def hit_by(self, paths: dict[int, Path]) -> list[int]:
        self.instance.stop.check()
        self._fixed = self._fixed or FixedPaths(self.instance, self.paths)
        return self._fixed.hit_by(paths)

    def in_the_way(self, cluster: Cluster) -> list[int]:
        """Return whom a held-up cluster's own plan would hit. If that is no one, it becomes part of the fleet's."""
        found = self.hit_by(cluster.paths)
        if not found:
            self.adopt([cluster.paths.get(agent, path) for agent, path in enumerate(self.paths)])
            self.improved = "smt" if cluster.formula else "search"
        return [agent for agent in found if agent != GIVEN]

    def keep(self, cluster: Cluster, paths: list[Path]) -> None:
        """Note a plan for the cluster alone."""
        own = dict(zip(sorted(cluster.group), paths))
        cost = self.instance.prices.total(np.array([self.instance.cost(agent, path) for agent, path in own.items()]))
        if cost < cluster.cost:
            cluster.paths, cluster.cost = own, cost
            if self.held_up(cluster):
                self.proposals.append(own)

    def search(self, cluster: Cluster, work: float, megabytes: float) -> float:
        """Go on with the exact search for the cluster's optimum. Return the work done."""
        group, share = sorted(cluster.group), self.share(cluster.group)
        limit = share * (1 - 1e-8)
        search = cluster.search or ExactSearch(self.instance, self.distances, group, "cheapest", limit, megabytes)
        before, cluster.search = search.work, search
        over = search.run(work)
        self.bounds.record(cluster.group, min(search.bound, share))
        if search.solved and (paths := search.paths()):
            self.keep(cluster, paths)
        cluster.closed = (over and cluster.cost <= search.bound * (1 + 1e-7)) or share <= search.bound * (1 + 1e-7)
        spent = search.work - before + OVERHEAD
        cluster.spent += spent
        if cluster.closed:
            cluster.search = None
        return spent
