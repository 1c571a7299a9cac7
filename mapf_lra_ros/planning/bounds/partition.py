"""Bounds from disjoint clusters that merge as they are settled, in the limit into the whole fleet.

Z3 raises a cluster's bound as in the paper's bisection: a cost limit that it refutes is a proof.
"""

from __future__ import annotations

import math

from ...core.plan import Source
from ...smt.formula import Formula, Verdict
from ..updates import Z3_UNIT
from .clusters import OVERHEAD, Cluster, Clusters
from .group_bounds import Group

_LARGEST_SEARCHED = 4  # up to here the exact search is many times faster than Z3, so it goes first
_MOST_AT_ONCE = 6  # clusters that hold a search or a formula
_MEGABYTES = 600  # for all their searches
_MOST_MOVES = 60_000  # in one formula


class Partition:
    """`source` names who last raised a bound here."""

    def __init__(self, clusters: Clusters, delta: float, seed: int) -> None:
        self._clusters, self._delta, self._seed = clusters, delta, seed
        self._parts = [clusters.of(frozenset([agent])) for agent in sorted(clusters.fleet)]
        self.source: Source = "search"

    def searched(self) -> set[Group]:
        """Return the groups on which the exact search runs here."""
        return {cluster.group for cluster in self._parts if len(cluster.group) <= _LARGEST_SEARCHED}

    def work(self, work: float) -> float:
        """Work on the open cluster that has had least, or merge two that have had less. Return the work done."""
        clusters, done = self._clusters, 0.0
        while done < work and not clusters.improved:
            unsettled = self._neediest()
            patience = unsettled.spent if unsettled else math.inf
            if patience and self._merge(patience):
                done += OVERHEAD * (1 + len(self._parts) / 100)
            elif unsettled is None:
                break
            else:
                done += self._narrow(unsettled, work - done)
                if clusters.held_up(unsettled):
                    clusters.in_the_way(unsettled)
        return done

    def _neediest(self) -> Cluster | None:
        """Return the open cluster that has had least work, and free the memory of those that are settled."""
        begun = []
        for cluster in self._parts:
            if (cluster.search or cluster.formula) and self._is_open(cluster):
                begun.append(cluster)
            else:
                cluster.search = cluster.formula = None
        candidates = begun if len(begun) >= _MOST_AT_ONCE else self._parts
        return next(filter(self._is_open, sorted(candidates, key=lambda cluster: cluster.spent)), None)

    def _open_gap(self, cluster: Cluster) -> tuple[float, float]:
        """Return the bounds between which work on a cluster can still pay; equal if it cannot."""
        clusters = self._clusters
        if cluster.closed:
            return 0.0, 0.0
        high = min(cluster.cost, clusters.share(cluster.group))
        low = clusters.bounds.bound(clusters.fleet if clusters.instance.prices.is_makespan else cluster.group)
        tolerance = max(self._delta / 4 * (cluster.group != clusters.fleet), 5e-8) * high
        return (low, high) if high - low > tolerance else (high, high)

    def _is_open(self, cluster: Cluster) -> bool:
        low, high = self._open_gap(cluster)
        return low < high

    def _merge(self, patience: float) -> bool:
        """Join a settled cluster and its blocker into the smallest group, if their work is within `patience`."""
        clusters = self._clusters
        owner = {agent: cluster for cluster in self._parts for agent in cluster.group}
        best: tuple[tuple[int, float], Group] | None = None
        for cluster in sorted(self._parts, key=lambda cluster: (len(cluster.group), -clusters.held_up(cluster))):
            if clusters.improved or (best and best[0][0] <= len(cluster.group) + 1):
                break
            if (gap := clusters.held_up(cluster)) and not self._is_open(cluster):
                for other in map(owner.__getitem__, clusters.in_the_way(cluster)):
                    rank = len(cluster.group) + len(other.group), -gap - clusters.held_up(other)
                    if cluster.spent + other.spent <= patience and (best is None or rank < best[0]):
                        best = rank, cluster.group | other.group
        if best is None and patience == math.inf and len(self._parts) > 1 and not clusters.improved:
            best = (0, 0.0), clusters.fleet  # tolerances have added up, so only the whole fleet can do better
        if best:
            for cluster in self._parts:
                if cluster.group & best[1]:
                    cluster.search = cluster.formula = None
            self._parts = [cluster for cluster in self._parts if not cluster.group & best[1]] + [clusters.of(best[1])]
        return best is not None

    def _narrow(self, cluster: Cluster, work: float) -> float:
        """Bring a cluster's bounds closer together: by exact search while that can go on, else by Z3."""
        if len(cluster.group) <= _LARGEST_SEARCHED and not (
            cluster.formula or (cluster.search and cluster.search.run(0))
        ):
            self.source = "search"
            return self._clusters.search(cluster, work, _MEGABYTES / min(len(self._parts), _MOST_AT_ONCE))
        clusters, instance, group = self._clusters, self._clusters.instance, sorted(cluster.group)
        if cluster.formula is None:
            cluster.formula = Formula(instance, clusters.distances, group, self._seed)
            if cluster.search and cluster.search.solved:
                cluster.formula.include(cluster.search.routes())
            cluster.search = None
        formula, before, (low, high) = cluster.formula, cluster.formula.work, self._open_gap(cluster)
        for part, bound in clusters.bounds.parts(cluster.group):
            formula.know(sorted(part), bound)
        wanted = instance.total(clusters.costs) / (1 + self._delta) * (1 + 1e-9) - instance.fixed_sum
        enough, limit = low + wanted - clusters.bounds.fleet_bound(), low + cluster.step * (high - low)
        limit = min(limit, enough) if enough > low else limit
        found = formula.findplan(limit, int(work / Z3_UNIT) + 1, hopeful=False)
        if found is Verdict.REFUTED:
            clusters.bounds.record(cluster.group, limit)
            cluster.step, self.source = min(1.5 * cluster.step, 0.9), "smt"
        elif found is Verdict.UNDECIDED:
            cluster.step, cluster.closed = max(0.8 * cluster.step, 0.05), formula.size > _MOST_MOVES
        else:
            clusters.keep(cluster, found)
            cluster.closed = cluster.cost >= high
        spent = (formula.work - before) * Z3_UNIT + OVERHEAD
        cluster.spent += spent
        return spent
