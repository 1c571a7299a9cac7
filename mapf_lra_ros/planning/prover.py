"""Raises the global bound by solving groups of agents with everyone else taken away.

A group whose own best plan is cheaper than its share of the fleet's plan is held up by someone: an agent whose path
that plan would hit. The two together make the next group. Small groups, which may overlap, go to the exact search.
Disjoint clusters of any size, in the limit the whole fleet, go to Z3. A group's plan that hits no one improves the
fleet's.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.plan import Source
from ..search.distances import Distances
from ..search.instance import Instance, Path
from ..search.joint import JointSearch
from ..search.surroundings import Surroundings
from ..search.timing import GIVEN
from ..smt.formula import Formula, Verdict
from .ledger import Group, Ledger
from .progress import Z3_UNIT
from .queueing import queue_bounds

_LARGEST_SEARCHED = 4
_SEARCH_WORK = 3e6  # for a small group's first try
_OVERHEAD = 4e5  # the work of setting up a group
_MOST_MOVES = 60_000  # in one formula


@dataclass
class _Cluster:
    """The state of the work on one group. `paths` is its best plan alone, if that beats its share of the fleet's."""

    group: Group
    paths: dict[int, Path] = field(default_factory=dict)
    cost: float = np.inf
    search: JointSearch | None = None
    formula: Formula | None = None
    step: float = 0.5  # share of the gap that the next refutation aims at
    spent: float = 0.0
    closed: bool = False  # no more work on it can pay


class Prover:
    """Call `adopt` with each new plan of the fleet, and `work` to go on."""

    def __init__(self, instance: Instance, distances: Distances, delta: float, seed: int) -> None:
        self._instance, self._distances, self._delta, self._seed = instance, distances, delta, seed
        self._alone, self._makespan = distances.alone(), instance.prices.is_makespan
        self._fleet = frozenset(range(len(self._alone)))
        self._ledger = Ledger(self._alone, self._makespan)
        self._paths: list[Path] = []
        self._costs = np.zeros(0)
        self._surroundings: Surroundings | None = None
        self._solved: dict[Group, _Cluster] = {}
        self._partition: list[_Cluster] = []
        self._small: list[tuple[int, float, int, Group]] = []
        self._offered: set[Group] = set()
        self._grown: dict[Group, int] = {}
        self._improved: Source | None = None
        self._balance = 0.0  # work on small groups less work on clusters
        self._version = 0
        self.proposals: list[dict[int, Path]] = []
        self.source: Source = "search"

    @property
    def bound(self) -> float:
        """The bound on the agents that move."""
        return self._ledger.fleet_bound()

    def adopt(self, paths: Sequence[Path]) -> None:
        self._paths, self._version = list(paths), self._version + 1
        self._surroundings = None
        self._costs = np.array([self._instance.cost(agent, path) for agent, path in enumerate(paths)])

    def work(self, work: float) -> tuple[list[Path], Source] | None:
        """Go on for about this much work. Return a cheaper plan for the fleet if one turns up."""
        self._improved = None
        if not self._partition:
            self._begin()
            return None
        self._look_for_small_groups()
        while work > 0 and not self._improved:
            if self._small and self._balance <= 0:
                spent = self._solve_small(heapq.heappop(self._small)[-1])
                self._balance += spent
            elif spent := self._advance_partition(work):
                self._balance = max(self._balance - spent, -work)
            elif self._small:
                self._balance = -work
            else:
                break
            work -= spent
        return (self._paths, self._improved) if self._improved else None

    def _begin(self) -> None:
        shortest = [self._distances.shortest_path(agent) for agent in sorted(self._fleet)]
        for agent, path in enumerate(shortest):
            group = frozenset([agent])
            self._solved[group] = _Cluster(group, {agent: path}, self._instance.cost(agent, path), closed=True)
            if len(self._instance.given) > len(self._instance.parked) and GIVEN in self._hit_by({agent: path}):
                self._solved[group] = _Cluster(group)
        self._partition = list(self._solved.values())
        for group, bound in queue_bounds(self._instance, self._distances, shortest):
            self._ledger.record(group, bound)

    def _share(self, group: Group) -> float:
        """Return the group's cost in the fleet's plan."""
        return self._ledger.combine(self._costs, group)

    def _held_up(self, cluster: _Cluster) -> float:
        """Return how much of the gap a larger group around this one could close."""
        floor = max(cluster.cost, self.bound) if self._makespan else cluster.cost
        share = self._share(cluster.group)
        return share - floor if share > floor * (1 + 1e-7) else 0.0

    def _hit_by(self, paths: dict[int, Path]) -> list[int]:
        self._surroundings = self._surroundings or Surroundings(self._instance, self._paths)
        return self._surroundings.hit_by(paths)

    def _in_the_way(self, cluster: _Cluster) -> list[int]:
        """Return whom the cluster's own plan would hit. If that is no one, it becomes part of the fleet's."""
        found = self._hit_by(cluster.paths)
        if not found:
            self.adopt([cluster.paths.get(agent, path) for agent, path in enumerate(self._paths)])
            self._improved = "smt" if cluster.formula else "search"
        return [agent for agent in found if agent != GIVEN]

    def _offer(self, cluster: _Cluster) -> None:
        if len(cluster.group) < _LARGEST_SEARCHED and (gap := self._held_up(cluster)):
            self._grown[cluster.group] = self._version
            for other in self._in_the_way(cluster):
                if (group := cluster.group | {other}) not in self._offered:
                    self._offered.add(group)
                    heapq.heappush(self._small, (len(group), -gap, len(self._offered), group))

    def _look_for_small_groups(self) -> None:
        """Once the queue is empty, see who is in the way now that the plan has changed."""
        for group, cluster in list(self._solved.items()):
            if len(self._small) < 8 and self._grown.get(group) != self._version:
                self._offer(cluster)

    def _solve_small(self, group: Group) -> float:
        cluster = _Cluster(group)
        spent = self._search(cluster, _SEARCH_WORK * len(group))
        if cluster.paths:
            self._solved[group] = cluster
            self._offer(cluster)
        cluster.search = None
        return spent

    def _search(self, cluster: _Cluster, work: float) -> float:
        group, share = sorted(cluster.group), self._share(cluster.group)
        search = cluster.search or JointSearch(self._instance, self._distances, group, "cheapest", share * (1 - 1e-8))
        before, cluster.search = search.work, search
        over = search.run(work)
        self._ledger.record(cluster.group, min(search.bound, share))
        self.source = "search"
        if search.solved and (paths := search.paths()):
            self._keep(cluster, paths)
        cluster.closed = over and min(cluster.cost, share) <= search.bound * (1 + 1e-7)
        return search.work - before + _OVERHEAD

    def _keep(self, cluster: _Cluster, paths: list[Path]) -> None:
        own = dict(zip(sorted(cluster.group), paths))
        costs = np.zeros(len(self._fleet))
        costs[list(own)] = [self._instance.cost(agent, path) for agent, path in own.items()]
        if (cost := self._ledger.combine(costs, own)) < cluster.cost:
            cluster.paths, cluster.cost = own, cost
            if self._held_up(cluster):
                self.proposals.append(own)

    def _open_gap(self, cluster: _Cluster) -> tuple[float, float]:
        """Return the bounds between which work on a cluster can still pay; equal if it cannot."""
        high = min(cluster.cost, self._share(cluster.group))
        if cluster.closed:
            return high, high
        low = self.bound if self._makespan else self._ledger.bound(cluster.group)
        tolerance = max(self._delta / 4, 5e-8) * high if cluster.group != self._fleet else 5e-8 * high
        return (low, high) if high - low > tolerance else (high, high)

    def _advance_partition(self, work: float) -> float:
        """Work on the cluster that has had least, or merge two. Return the work done: zero if nothing is left."""
        unsettled = next((c for c in sorted(self._partition, key=lambda c: c.spent) if self._is_open(c)), None)
        patience = unsettled.spent if unsettled else np.inf
        if patience and (self._merge(patience) or self._improved):
            return _OVERHEAD
        if unsettled is None:
            return 0.0
        spent = self._narrow(unsettled, work)
        unsettled.spent += spent
        if self._held_up(unsettled):
            self._in_the_way(unsettled)
        return spent

    def _is_open(self, cluster: _Cluster) -> bool:
        low, high = self._open_gap(cluster)
        return low < high

    def _merge(self, patience: float) -> bool:
        """Join the settled cluster and the blocker that make the smallest group, if that is likely to be no harder."""
        owner = {agent: cluster for cluster in self._partition for agent in cluster.group}
        best: tuple[tuple[int, float], _Cluster, _Cluster] | None = None
        for cluster in sorted(self._partition, key=lambda c: (len(c.group), -self._held_up(c))):
            if best and best[0][0] <= len(cluster.group) + 1:
                break
            if (gap := self._held_up(cluster)) and not self._is_open(cluster):
                for other in map(owner.__getitem__, self._in_the_way(cluster)):
                    rank = len(cluster.group) + len(other.group), -gap - self._held_up(other)
                    if cluster.spent + other.spent <= patience and (best is None or rank < best[0]):
                        best = rank, cluster, other
                if self._improved:
                    return False
        if best is None and patience == np.inf and len(self._partition) > 1:
            self._partition = [_Cluster(self._fleet)]  # tolerances have added up, so only the whole fleet can do better
            return True
        if best:
            group = best[1].group | best[2].group
            self._partition = [cluster for cluster in self._partition if not cluster.group & group]
            self._partition.append(self._solved.get(group) or _Cluster(group))
        return best is not None

    def _narrow(self, cluster: _Cluster, work: float) -> float:
        """Bring a cluster's bounds closer together: by exact search while that can go on, else by Z3."""
        search = cluster.search
        if len(cluster.group) <= _LARGEST_SEARCHED and not (search and search.run(0)):
            return self._search(cluster, work)
        low, high = self._open_gap(cluster)
        group = sorted(cluster.group)
        if cluster.formula is None:
            cluster.formula = Formula(self._instance, self._distances, group, self._seed)
            for part, bound in self._ledger.parts(cluster.group):
                cluster.formula.know(sorted(part), bound)
            if search and search.solved:
                cluster.formula.include(search.routes())
        formula, before = cluster.formula, cluster.formula.work
        cost = self._instance.total(self._costs)
        enough = low + cost / (1 + self._delta) * (1 + 1e-9) - self._instance.fixed_sum - self.bound
        limit = low + cluster.step * (high - low)
        limit = min(limit, enough) if enough > low else limit
        found = formula.findplan(limit, int(work / Z3_UNIT), hopeful=False)
        if found is Verdict.REFUTED:
            self._ledger.record(cluster.group, limit)
            formula.know(group, limit)
            cluster.step, self.source = min(1.5 * cluster.step, 0.9), "smt"
        elif found is Verdict.UNDECIDED:
            cluster.step, cluster.closed = max(0.8 * cluster.step, 0.05), formula.size > _MOST_MOVES
        else:
            self._keep(cluster, found)
            cluster.closed = cluster.cost >= high
        return (formula.work - before) * Z3_UNIT + _OVERHEAD
