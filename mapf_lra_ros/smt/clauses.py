"""The collision clauses of MAPF-LRA (Kolárik, Ratschan and Surynek, arXiv 2312.08051), one function for each kind.

Here the unsafe intervals have a closed form, are widened by the time margin, and also cover given motion. Interval
ends are rounded outward by at most `coarse` seconds, which moves a disk by less than the slack taken off its radius.
One clause is then both safe for plans and sound for bounds. Zones add a third kind of clause, for two waits.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..core.geometry import Interval
from ..search.model.agents import HANDOVER
from ..search.model.graph import Graph, reach, share_a_zone
from ..search.model.motion import unsafe_lags, unsafe_passing, unsafe_start, unsafe_stay
from .rationals import above, below
from .solver import Solver
from .unrolling import Link, Node, Unrolling


class Visit(NamedTuple):
    """An agent at one of its nodes."""

    agent: Unrolling
    node: Node

    @property
    def arrive(self) -> str:
        return self.agent.arrive[self.node.step]

    @property
    def depart(self) -> str:
        return self.agent.depart[self.node.step]


class Clauses:
    """Adds each clause once."""

    def __init__(self, solver: Solver, graph: Graph, lag: float, coarse: float, fine: float) -> None:
        self._solver, self._lag, self._coarse, self._fine = solver, lag, coarse, fine
        self._relief, self._zones = graph.relief, graph.zones
        self._known: set[tuple[Any, ...]] = set()

    def __len__(self) -> int:
        return len(self._known)

    def _is_new(self, *key: Any) -> bool:
        size = len(self._known)
        self._known.add(key)
        return len(self._known) > size

    def _reach(self, a: Visit, in_a: int, other: Any, in_other: int) -> float:
        if in_a and share_a_zone(self._zones, in_a, in_other):
            return math.inf
        return reach(self._relief, a.agent.agent, other)

    def _keep_clear(self, literals: list[str], begin: str, end: str | None, other: str, unsafe: Interval) -> None:
        """Assert that what lasts from `begin` to `end` lies outside an interval that is counted from `other`."""
        low, high = unsafe[0] - self._lag - self._fine, unsafe[1] + self._lag + self._fine
        if unsafe[0] <= unsafe[1]:
            after = f"(>= (- {begin} {other}) {above(high, self._coarse)})" if high < math.inf else ""
            before = f"(<= (- {end} {other}) {below(low, self._coarse)})" if end else ""
            self._solver.forbid(literals, after, before)

    def move_move(self, a: Visit, mine: Link, b: Visit, theirs: Link) -> None:
        """Two moves must depart far enough apart, in either order."""
        if self._is_new(*sorted((mine.literal, theirs.literal))):
            unsafe = unsafe_lags(mine.motion, theirs.motion, self._reach(a, mine.zones, b.agent.agent, theirs.zones))
            self._keep_clear([mine.literal, theirs.literal], a.depart, a.depart, b.depart, unsafe)

    def wait_move(self, a: Visit, b: Visit, theirs: Link) -> None:
        """A waiting agent must come after a move has passed, or leave before. At rest on its goal it cannot leave."""
        if self._is_new(a.node.at, theirs.literal):
            unsafe = unsafe_passing(
                a.node.point, theirs.motion, self._reach(a, a.node.zones, b.agent.agent, theirs.zones)
            )
            self._wait(a, [theirs.literal], b.depart, unsafe)

    def wait_wait(self, a: Visit, b: Visit) -> None:
        """Of two agents that wait in one zone, one must leave before the other comes. At rest it cannot leave."""
        if self._is_new(*sorted((a.node.at, b.node.at))):
            gap = above(self._lag + HANDOVER + self._fine, self._coarse)
            a_after, b_after = (f"(>= (- {self._begin(x)} {y.depart}) {gap})" for x, y in ((a, b), (b, a)))
            self._solver.forbid([a.node.at, b.node.at], a_after, b_after)
            for resting, other, after in ((a, b, a_after), (b, a, b_after)):
                if resting.node.rest:
                    self._solver.forbid([resting.node.rest, other.node.at], after)
            if a.node.rest and b.node.rest:
                self._solver.forbid([a.node.rest, b.node.rest])

    def _begin(self, a: Visit) -> str:
        return a.arrive if a.node.step else above(a.agent.agent["ready"], self._fine)

    def _wait(self, a: Visit, literals: list[str], other: str, unsafe: Interval) -> None:
        begin = self._begin(a)
        self._keep_clear([a.node.at, *literals], begin, a.depart, other, unsafe)
        if a.node.rest:
            self._keep_clear([a.node.rest, *literals], begin, None, other, unsafe)

    def between(self, a: Visit, b: Visit) -> None:
        """Generalise a collision to every way in which the two agents can wait at these nodes or leave them."""
        for mine in a.node.links:
            self.wait_move(b, a, mine)
            for theirs in b.node.links:
                self.move_move(a, mine, b, theirs)
        for theirs in b.node.links:
            self.wait_move(a, b, theirs)
        if self._reach(a, a.node.zones, b.agent.agent, b.node.zones) == math.inf:
            self.wait_wait(a, b)

    def with_given(self, a: Visit, number: int, segment: Any) -> None:
        """Keep an agent, as it waits at a node or leaves it, clear of a segment of given motion."""
        zones = int(segment["zones"])
        if self._is_new(a.node.at, number):
            apart = self._reach(a, a.node.zones, segment, zones)
            self._wait(a, [], "0.0", unsafe_stay(a.node.point, apart, segment))
        for link in a.node.links:
            if self._is_new(link.literal, number):
                apart = self._reach(a, link.zones, segment, zones)
                self._keep_clear([link.literal], a.depart, a.depart, "0.0", unsafe_start(link.motion, apart, segment))
