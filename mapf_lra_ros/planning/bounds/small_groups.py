"""Bounds from many small groups, which may overlap, each solved by the exact search.

The next group is the one that could raise the fleet's bound most for its work. One that is not solved within its
allowance comes back later with a larger one.
"""

from __future__ import annotations

import heapq
from collections.abc import Container

from .clusters import Cluster, Clusters
from .group_bounds import Group

LARGEST_GROUP = 6
_FIRST_ALLOWANCE = 1e6  # for a pair
_PER_AGENT, _PER_TRY = 3, 8  # factors by which the allowance grows
_MOST_ALLOWANCE = 4e9
_ENOUGH_WAITING = 16
_MEGABYTES = 200


class SmallGroups:
    def __init__(self, clusters: Clusters) -> None:
        self._clusters = clusters
        self._waiting: list[tuple[float, int, Group]] = []
        self._allowance: dict[Group, float] = {}
        self._offered = 0
        self._grown: dict[Group, int] = {}
        self._current: Cluster | None = None

    def _rank(self, group: Group) -> float:
        """Return the work for each unit of bound that the group could add."""
        share = self._clusters.share(group)
        return self._allowance[group] / max(share - self._clusters.bounds.accounted(group), 1e-9 * share, 1e-300)

    def _queue(self, group: Group, allowance: float) -> None:
        self._allowance[group] = allowance
        self._offered += 1
        if allowance <= _MOST_ALLOWANCE:
            heapq.heappush(self._waiting, (self._rank(group), self._offered, group))

    def _grow(self, cluster: Cluster) -> int:
        """Queue the cluster with each agent in its way. Return how many groups are new."""
        self._grown[cluster.group], before = self._clusters.version, len(self._allowance)
        if len(cluster.group) < LARGEST_GROUP and self._clusters.held_up(cluster):
            least = _FIRST_ALLOWANCE * _PER_AGENT ** (len(cluster.group) - 1)
            for other in self._clusters.in_the_way(cluster):
                if (group := cluster.group | {other}) not in self._allowance:
                    parts = (self._clusters.known.get(group - {agent}) for agent in group)
                    self._queue(group, max(least, _PER_AGENT * max(part.spent for part in parts if part)))
        return len(self._allowance) - before

    def _look_again(self) -> None:
        """See who is in the way now that the plan has changed, starting with the groups looked at longest ago."""
        clusters, new = self._clusters, 0
        solved = [cluster for cluster in clusters.known.values() if cluster.paths]
        for cluster in sorted(solved, key=lambda cluster: self._grown.get(cluster.group, 0))[: 4 * _ENOUGH_WAITING]:
            if new < _ENOUGH_WAITING and self._grown.get(cluster.group) != clusters.version:
                new += self._grow(cluster)

    def _next(self, taken: Container[Group]) -> Cluster | None:
        while self._waiting:
            rank, _, group = heapq.heappop(self._waiting)
            if self._rank(group) > 2 * rank:
                self._queue(group, self._allowance[group])
            elif group not in taken and not (cluster := self._clusters.of(group)).closed:
                cluster.spent = 0.0
                return cluster
        return None

    def work(self, work: float, taken: Container[Group]) -> float:
        """Go on for about this much work, leaving alone the groups that are `taken`. Return the work done."""
        clusters, done = self._clusters, 0.0
        self._look_again()
        while done < work and not clusters.improved:
            if self._current is None or self._current.group in taken:
                self._current = self._next(taken)
            if (cluster := self._current) is None:
                break
            allowance = self._allowance[cluster.group]
            done += clusters.search(cluster, min(work - done, allowance - cluster.spent), _MEGABYTES)
            over = cluster.search is None or cluster.search.run(0)
            if over or cluster.spent >= allowance:
                self._current = cluster.search = None
                if over:
                    self._grow(cluster)
                else:
                    self._queue(cluster.group, _PER_TRY * allowance)
        return done
