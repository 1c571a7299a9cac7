"""Raises the global bound, sharing its work between small groups and a partition by what each has lately gained."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.plan import Source
from ...search.model.distances import Distances
from ...search.model.encounters import GIVEN
from ...search.model.instance import Instance, Path
from .partition import Partition
from .queueing import queue_bounds
from .small_groups import SmallGroups
from .subproblems import Subproblems

_MEMORY = 0.8  # share of a side's record that survives each round
_LEAST_SHARE = 0.15


class Prover:
    """Call `adopt` with each new plan of the fleet, and `work` to go on. `source` names who last raised the bound."""

    def __init__(self, instance: Instance, distances: Distances, delta: float, seed: int) -> None:
        self._subproblems = Subproblems(instance, distances)
        self._small, self._partition = SmallGroups(self._subproblems), Partition(self._subproblems, delta, seed)
        self._rates = [0.0, 0.0]
        self._begun = False
        self.source: Source = "search"

    @property
    def bound(self) -> float:
        """The bound on the agents that move."""
        return self._subproblems.bounds.fleet_bound()

    def adopt(self, paths: Sequence[Path]) -> None:
        self._subproblems.adopt(paths)

    def take_proposals(self) -> list[dict[int, Path]]:
        """Return the groups' plans that were found since the last call and are cheaper than in the fleet's plan."""
        proposals, self._subproblems.proposals = self._subproblems.proposals, []
        return proposals

    def work(self, work: float) -> tuple[list[Path], Source] | None:
        """Go on for about this much work. Return a cheaper plan for the fleet if one turns up."""
        subproblems, rates = self._subproblems, self._rates
        subproblems.improved = None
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
        if done < rest / 2 and not subproblems.improved:
            self._small.work(rest - done, self._partition.searched())
        return (subproblems.paths, subproblems.improved) if subproblems.improved else None

    def _begin(self) -> None:
        """Settle each agent whose shortest path avoids all given motion, and bound the queues."""
        subproblems, instance, distances = self._subproblems, self._subproblems.instance, self._subproblems.distances
        shortest = [distances.shortest_path(agent) for agent in sorted(subproblems.fleet)]
        for agent, path in enumerate(shortest):
            if instance.is_static or GIVEN not in subproblems.hit_by({agent: path}):
                sub = subproblems.of(frozenset([agent]))
                sub.paths, sub.cost, sub.closed = {agent: path}, instance.cost(agent, path), True
        for group, bound in queue_bounds(instance, distances, shortest):
            subproblems.bounds.record(group, bound)
        self._begun = True
