"""Raises the global bound, sharing its work between small groups and a partition by what each has lately gained."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.plan import Source
from ...search.model.distances import Distances
from ...search.model.encounters import GIVEN
from ...search.model.instance import Instance, Path
from .clusters import Clusters
from .partition import Partition
from .queueing import queue_bounds
from .small_groups import SmallGroups

_MEMORY = 0.8  # share of a side's record that survives each round
_LEAST_SHARE = 0.15


class Prover:
    """Call `adopt` with each new plan of the fleet, and `work` to go on. `source` names who last raised the bound."""

    def __init__(self, instance: Instance, distances: Distances, delta: float, seed: int) -> None:
        self._clusters = Clusters(instance, distances)
        self._small, self._partition = SmallGroups(self._clusters), Partition(self._clusters, delta, seed)
        self._rates = [0.0, 0.0]
        self._begun = False
        self.source: Source = "search"

    @property
    def bound(self) -> float:
        """The bound on the agents that move."""
        return self._clusters.bounds.fleet_bound()

    def adopt(self, paths: Sequence[Path]) -> None:
        self._clusters.adopt(paths)

    def take_proposals(self) -> list[dict[int, Path]]:
        """Return the groups' plans that were found since the last call and are cheaper than in the fleet's plan."""
        proposals, self._clusters.proposals = self._clusters.proposals, []
        return proposals

    def work(self, work: float) -> tuple[list[Path], Source] | None:
        """Go on for about this much work. Return a cheaper plan for the fleet if one turns up."""
        clusters, rates = self._clusters, self._rates
        clusters.improved = None
        if not self._begun:
            self._begin()
            return None
        share = min(max(rates[0] / sum(rates), _LEAST_SHARE), 1 - _LEAST_SHARE) if any(rates) else 0.5
        before = self.bound
        done = self._small.work(share * work, self._partition.searched())
        between = self.bound
        rates[0] = _MEMORY * rates[0] + max(between - before, 0.0) / max(done, share * work)
        rest = max(work - done, _LEAST_SHARE * work)
        done = self._partition.work(rest)
        rates[1] = _MEMORY * rates[1] + max(self.bound - between, 0.0) / max(done, rest)
        self.source = self._partition.source if self.bound > between else "search"
        if done < rest / 2 and not clusters.improved:
            self._small.work(rest - done, self._partition.searched())
        return (clusters.paths, clusters.improved) if clusters.improved else None

    def _begin(self) -> None:
        """Settle each agent whose shortest path avoids all given motion, and bound the queues."""
        clusters, instance, distances = self._clusters, self._clusters.instance, self._clusters.distances
        shortest = [distances.shortest_path(agent) for agent in sorted(clusters.fleet)]
        for agent, path in enumerate(shortest):
            if instance.is_static or GIVEN not in clusters.hit_by({agent: path}):
                cluster = clusters.of(frozenset([agent]))
                cluster.paths, cluster.cost, cluster.closed = {agent: path}, instance.cost(agent, path), True
        for group, bound in queue_bounds(instance, distances, shortest):
            clusters.bounds.record(group, bound)
        self._begun = True
