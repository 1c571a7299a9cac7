"""Bounds from many small groups, which may overlap, each solved by the exact search.

The next group is the one that could raise the fleet's bound most for its work. One that is not solved within its
allowance comes back later with a larger one.
"""

from __future__ import annotations

import heapq
from collections.abc import Container

from .group_bounds import Group
from .subproblems import Subproblem, Subproblems

LARGEST_GROUP = 6
_FIRST_ALLOWANCE = 1e6  # for a pair
_PER_AGENT, _PER_TRY = 3, 8  # factors by which the allowance grows
_MOST_ALLOWANCE = 4e9
_ENOUGH_WAITING = 16
_MEGABYTES = 200


class SmallGroups:
    def __init__(self, subproblems: Subproblems) -> None:
        self._subproblems = subproblems
        self._waiting: list[tuple[float, int, Group]] = []
        self._allowance: dict[Group, float] = {}
        self._offered = 0
        self._grown: dict[Group, int] = {}
        self._current: Subproblem | None = None

    def _rank(self, group: Group) -> float:
        """Return the work for each unit of bound that the group could add."""
        share = self._subproblems.share(group)
        return self._allowance[group] / max(share - self._subproblems.bounds.accounted(group), 1e-9 * share, 1e-300)

    def _queue(self, group: Group, allowance: float) -> None:
        self._allowance[group] = allowance
        self._offered += 1
        if allowance <= _MOST_ALLOWANCE:
            heapq.heappush(self._waiting, (self._rank(group), self._offered, group))

    def _grow(self, sub: Subproblem) -> int:
        """Queue the subproblem with each agent in its way. Return how many groups are new."""
        self._grown[sub.group], before = self._subproblems.version, len(self._allowance)
        if len(sub.group) < LARGEST_GROUP and self._subproblems.held_up(sub):
            least = _FIRST_ALLOWANCE * _PER_AGENT ** (len(sub.group) - 1)
            for other in self._subproblems.in_the_way(sub):
                if (group := sub.group | {other}) not in self._allowance:
                    parts = (self._subproblems.known.get(group - {agent}) for agent in group)
                    self._queue(group, max(least, _PER_AGENT * max(part.spent for part in parts if part)))
        return len(self._allowance) - before

    def _look_again(self) -> None:
        """See who is in the way now that the plan has changed, starting with the groups looked at longest ago."""
        subproblems, new = self._subproblems, 0
        solved = [sub for sub in subproblems.known.values() if sub.paths]
        for sub in sorted(solved, key=lambda sub: self._grown.get(sub.group, 0))[: 4 * _ENOUGH_WAITING]:
            if new < _ENOUGH_WAITING and self._grown.get(sub.group) != subproblems.version:
                new += self._grow(sub)

    def _next(self, taken: Container[Group]) -> Subproblem | None:
        while self._waiting:
            rank, _, group = heapq.heappop(self._waiting)
            if self._rank(group) > 2 * rank:
                self._queue(group, self._allowance[group])
            elif group not in taken and not (sub := self._subproblems.of(group)).closed:
                sub.spent = 0.0
                return sub
        return None

    def work(self, work: float, taken: Container[Group]) -> float:
        """Go on for about this much work, leaving alone the groups that are `taken`. Return the work done."""
        subproblems, done = self._subproblems, 0.0
        self._look_again()
        while done < work and not subproblems.improved:
            if self._current is None or self._current.group in taken:
                self._current = self._next(taken)
            if (sub := self._current) is None:
                break
            allowance = self._allowance[sub.group]
            done += subproblems.search(sub, min(work - done, allowance - sub.spent), _MEGABYTES)
            over = sub.search is None or sub.search.run(0)
            if over or sub.spent >= allowance:
                self._current = sub.search = None
                if over:
                    self._grow(sub)
                else:
                    self._queue(sub.group, _PER_TRY * allowance)
        return done
